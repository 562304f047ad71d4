"""Let figures show themselves in a notebook, with no need of pyplot."""

import base64
import html
from collections.abc import Sequence

from matplotlib.figure import Figure as Canvas

from hcvjax.report.chart import Figure
from hcvjax.report.figures import canvas_of, svg_of


class Plots(dict[str, Canvas]):
    """This holds matplotlib figures by name, and a notebook shows them all."""

    def __init__(self, figures: Sequence[Figure]) -> None:
        super().__init__({x.name: canvas_of(x) for x in figures})

    def _repr_html_(self) -> str:
        return "".join(
            f'<img alt="{html.escape(name)}" style="max-width: 100%" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(svg_of(canvas)).decode()}">'
            for name, canvas in self.items()
        )
