"""Draw a figure with matplotlib, for a file or a notebook, and leave its global state alone."""

import base64
import html
import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hcvjax.report import maps
from hcvjax.report.chart import Figure, Panel, Series

# Colour-blind readers can tell Okabe and Ito's colours apart, and the markers differ too.
_COLOURS = ("#555555", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_UNCOLOURED_LAND = "#e3e3e3"
_MAP_INCHES = 3.9
_MARKERS = "osD^vPX*<"
_WIDTH_INCHES = 9.0
_SMALL_WIDTH_INCHES = 3.7
_SMALL_PANEL_INCHES = 1.45
_DOTS_PER_INCH = 150
# The sizes below suit the font size in `_STYLE`.
_CHARACTER_INCHES = 0.076  # The width of an average character.
_LABEL_CHARACTERS = 34  # A line of the y axis's label holds this many.
_ROW_NAME_CHARACTERS = 60
_LEGEND_KEY_CHARACTERS = 5  # A key and its gaps are as wide as this many characters.
_LEGEND_LINE_INCHES = 0.23
_TITLE_INCHES = 0.35
_X_AXIS_INCHES = 0.55  # This holds the ticks and the label below a panel.
_Y_TICK_INCHES = 0.25  # This holds the ticks left of a panel, without their text.
_Y_LABEL_LINE_INCHES = 0.17
_PANEL_GAP_INCHES = 0.1
_RIGHT_MARGIN_INCHES = 0.15
_ROW_INCHES = 0.25
_ROW_PADDING_INCHES = 0.3
# Panels side by side are narrower, so each one takes a little off the height of all.
_TALLEST_PANEL_INCHES = 3.2
_SHORTER_PER_PANEL_INCHES = 0.3
_MOST_TICK_INTERVALS = 5
_TICK_STEPS = (1, 2, 5, 10)
_NOTE_SIDEWAYS_POINTS = 14
_NOTE_UP_POINTS = 9
# Matplotlib leaves a label that starts with "_" out of a legend. Such a label hides behind this
# invisible character until the legend has been made.
_LABEL_SHIELD = "\N{WORD JOINER}"
_NOTE: Any = {
    "textcoords": "offset points",
    "fontsize": 8.5,
    "arrowprops": {"arrowstyle": "-", "linewidth": 0.7},
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
}
_STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "text.parse_math": False,  # A name from a user's file stays text.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hcvjax",
}


_one_at_a_time = threading.Lock()  # The style is global while it is applied.


@contextmanager
def _styled() -> Iterator[None]:
    """Apply our style within the block, and silence warnings of glyphs that the font lacks."""
    with _one_at_a_time, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def canvas_of(figure: Figure) -> Canvas:
    """Return the figure as a new matplotlib figure."""
    with _styled():
        return _lay_out(figure)


def svg_of(canvas: Canvas) -> bytes:
    """Return the canvas as SVG, with no date, so that the same figure gives the same bytes."""
    svg = io.BytesIO()
    with _styled():
        canvas.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def draw(figure: Figure) -> dict[str, bytes]:
    """Return the figure's PNG and SVG files, by name."""
    canvas = canvas_of(figure)
    png = io.BytesIO()
    with _styled():
        FigureCanvasAgg(canvas).print_png(png, pil_kwargs={"compress_level": 1})
    return {f"{figure.name}.png": png.getvalue(), f"{figure.name}.svg": svg_of(canvas)}


def _lay_out(figure: Figure) -> Canvas:
    """Return a canvas with the figure's panels in one row, above their legend.

    Margins come from counting characters, because measuring them doubles the time.
    """
    panels = figure.panels
    labels = list(dict.fromkeys(series.label for panel in panels for series in panel.series))
    entry_inches = _CHARACTER_INCHES * (max(map(len, labels)) + _LEGEND_KEY_CHARACTERS)
    legend_columns = min(max(int(_WIDTH_INCHES / entry_inches), 1), len(labels))
    legend_lines = math.ceil(len(labels) / legend_columns) if len(labels) > 1 else 0
    if panels[0].is_map:
        return _map(panels[0], legend_columns)
    below_inches = _X_AXIS_INCHES + _LEGEND_LINE_INCHES * legend_lines
    width_inches = _SMALL_WIDTH_INCHES if figure.is_small else _WIDTH_INCHES
    if not panels[0].x_label:
        below_inches -= _LEGEND_LINE_INCHES
    if panels[0].rows:
        panel_inches = _ROW_INCHES * len(panels[0].rows) + _ROW_PADDING_INCHES
    elif figure.is_small:
        panel_inches = _SMALL_PANEL_INCHES
    else:
        panel_inches = _TALLEST_PANEL_INCHES - _SHORTER_PER_PANEL_INCHES * len(panels)
    height_inches = below_inches + panel_inches + _TITLE_INCHES
    canvas = Canvas((width_inches, height_inches), _DOTS_PER_INCH)
    handles: dict[str, Any] = {}
    column_inches = (width_inches - _RIGHT_MARGIN_INCHES) / len(panels)
    for index, panel in enumerate(panels):
        axes = canvas.add_axes((0, 0, 1, 1))
        _draw_panel(axes, panel)
        names = _row_names(panel) or [_tick(y, 0) for y in axes.yaxis.get_majorticklocs()]
        left_inches = _Y_TICK_INCHES + _CHARACTER_INCHES * max(map(len, names))
        left_inches += _Y_LABEL_LINE_INCHES * len(axes.get_ylabel().splitlines())
        # Matplotlib takes a position as shares of the canvas.
        left = (index * column_inches + left_inches) / width_inches
        width = (column_inches - left_inches - _PANEL_GAP_INCHES) / width_inches
        axes.set_position((left, below_inches / height_inches, width, panel_inches / height_inches))
        handles |= {x: handle for handle, x in zip(*axes.get_legend_handles_labels(), strict=True)}
    if len(handles) > 1:
        _add_legend(canvas, handles, legend_columns)
    return canvas


def _map(panel: Panel, legend_columns: int) -> Canvas:
    """Return a canvas with the world, on which each series colours its countries."""
    below_inches = _LEGEND_LINE_INCHES * (math.ceil(len(panel.series) / legend_columns) + 0.5)
    height_inches = below_inches + _MAP_INCHES + _TITLE_INCHES
    canvas = Canvas((_WIDTH_INCHES, height_inches), _DOTS_PER_INCH)
    axes = canvas.add_axes((0.01, below_inches / height_inches, 0.98, _MAP_INCHES / height_inches))
    colours = {x.label: _COLOURS[x.colour or 0] for x in panel.series}
    coloured = {code: colours[x.label] for x in panel.series for code in x.notes}
    by_country = dict.fromkeys(maps.outlined(), _UNCOLOURED_LAND) | coloured
    shapes = [(ring, x) for code, x in by_country.items() for ring in maps.outlines_of([code])]
    # The widest go first, so that none hides a country which it surrounds.
    rings, fills = zip(*sorted(shapes, key=lambda x: -np.ptp(x[0][:, 0])), strict=True)
    axes.add_collection(PolyCollection(rings, facecolors=fills, edgecolors="white", linewidths=0.3))
    for series in panel.series:
        x, y = maps.dots_of(series.notes).T
        axes.scatter(x, y, s=14, color=colours[series.label], edgecolors="white", linewidths=0.4)
    axes.set(title=panel.title, aspect="equal")
    axes.margins(0.01)
    axes.set_axis_off()
    _add_legend(canvas, {label: Patch(color=x) for label, x in colours.items()}, legend_columns)
    return canvas


def _add_legend(canvas: Canvas, handles: dict[str, Any], columns: int) -> None:
    """Add a legend of these artists, by label, with keys that show even for a faint cloud."""
    legend = canvas.legend(
        list(handles.values()),
        handles,
        loc="lower center",
        ncols=columns,
        frameon=False,
        borderaxespad=0,
    )
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(_LABEL_SHIELD))
    for handle in filter(None, legend.legend_handles):
        handle.set_alpha(1)
        if isinstance(handle, Line2D):
            handle.set_markersize(5)


def _row_names(panel: Panel) -> list[str]:
    """Return the names of the panel's rows, shortened to fit beside it."""
    return [textwrap.shorten(row, _ROW_NAME_CHARACTERS, placeholder="...") for row in panel.rows]


def _wrapped(label: str) -> str:
    """Return the label in lines that fit beside a panel. A long label's unit starts a new line."""
    parts = [label] if len(label) <= _LABEL_CHARACTERS else re.split(r" (?=\()", label, maxsplit=1)
    return "\n".join(textwrap.fill(part, _LABEL_CHARACTERS) for part in parts)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw the panel's series, notes and lines, and label its axes."""
    for place, series in enumerate(panel.series):
        _draw_series(
            axes, series, place if series.colour is None else series.colour, bool(panel.rows)
        )
    for series in panel.series:
        for note, x, y in zip(series.notes, series.x, series.y, strict=False):
            if note:
                is_left = x < sum(axes.get_xlim()) / 2
                side = "left" if is_left else "right"
                sideways = _NOTE_SIDEWAYS_POINTS if is_left else -_NOTE_SIDEWAYS_POINTS
                axes.annotate(note, (x, y), (sideways, _NOTE_UP_POINTS), ha=side, **_NOTE)
    for position, line in ((panel.x_line, axes.axvline), (panel.y_line, axes.axhline)):
        if position is not None:
            line(position, color="#333333", linewidth=1.1, linestyle=":")
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=_wrapped(panel.y_label))
    whole_x = all(np.all(np.mod(series.x, 1) == 0) for series in panel.series)
    for axis, whole in ((axes.xaxis, whole_x), (axes.yaxis, False)):
        axis.set_major_locator(MaxNLocator(_MOST_TICK_INTERVALS, steps=_TICK_STEPS, integer=whole))
        axis.set_major_formatter(FuncFormatter(_tick))
    if panel.x_is_year:
        axes.xaxis.set_major_locator(
            MaxNLocator(_MOST_TICK_INTERVALS, steps=_TICK_STEPS, integer=True)
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _tick(x, 0).replace(",", "")))
    if panel.rows:
        axes.set_yticks(range(len(panel.rows)), _row_names(panel))
        axes.set_ylim(len(panel.rows) - 0.4, -0.6)
    if panel.from_zero:
        axes.set_ylim(0, panel.y_top)


def _tick(value: float, _: int) -> str:
    """Return a tick's text, without rounding error. Adding 0.0 turns a negative zero into zero."""
    return f"{round(value, 10) + 0.0:,.12g}".replace("-", "\N{MINUS SIGN}")


def _draw_series(axes: Axes, series: Series, place: int, has_rows: bool) -> None:
    """Draw one series in its style, with the colour and marker at `place` in the palette."""
    colour = _COLOURS[place % len(_COLOURS)]
    marker = _MARKERS[place % len(_MARKERS)]
    x = series.x
    y = series.y
    low = series.low
    high = series.high
    label = _LABEL_SHIELD + series.label if series.label.startswith("_") else series.label
    if series.style == "bars":
        assert low is not None
        axes.barh(y, x - low, left=low, height=0.62, color=colour, label=label)
    elif series.style == "columns":
        axes.bar(x, y, width=0.7, color=colour, label=label)
        if low is not None and high is not None:
            axes.vlines(x, low, high, color=_COLOURS[0], linewidth=0.8, alpha=0.6)
    elif series.style == "cloud":
        axes.plot(
            x,
            y,
            marker,
            color=colour,
            markersize=2.5,
            alpha=0.3,
            markeredgewidth=0,
            label=label,
            rasterized=True,
        )
    elif series.style == "points":
        axes.plot(x, y, marker, color=colour, markersize=5.5, label=label)
        if low is not None and high is not None:
            if has_rows:
                axes.hlines(y, low, high, color=colour)
            else:
                axes.vlines(x, low, high, color=colour)
    elif series.style == "outline":
        axes.plot(x, y, color="#000000", linewidth=1, label=label, zorder=1)
    else:
        dashes = "--" if series.style == "dashed" else "-"
        marks = "" if series.style == "line" else marker
        # Larger markers let a series show from behind a later one that equals it.
        size = 6.5 if place == 1 else 4
        axes.plot(
            x, y, dashes, marker=marks, color=colour, markersize=size, linewidth=1.5, label=label
        )
        if low is not None and high is not None:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)


class Plots(dict[str, Canvas]):
    """Matplotlib figures by name, and a notebook shows them all."""

    def __init__(self, figures: Sequence[Figure]) -> None:
        super().__init__({x.name: canvas_of(x) for x in figures})

    def _repr_html_(self) -> str:
        return "".join(
            f'<img alt="{html.escape(name)}" style="max-width: 100%" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(svg_of(canvas)).decode()}">'
            for name, canvas in self.items()
        )
