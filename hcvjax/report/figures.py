"""Draws a figure with matplotlib, without touching its global state."""

import io
import math
import textwrap
import warnings

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hcvjax.report.document import Figure, Panel, Series

# Okabe and Ito's palette, which colour-blind readers can tell apart; markers differ too.
_COLOURS = ("#555555", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX*<"
_WIDTH_INCHES, _DOTS_PER_INCH = 9.0, 200
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "text.parse_math": False,  # a name from a user's file stays text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hcvjax",
}


def draw(figure: Figure) -> dict[str, bytes]:
    """The figure's files, by suffix."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        canvas, files = _lay_out(figure), {}
        for suffix in ("png", "svg"):
            content = io.BytesIO()
            if suffix == "png":
                FigureCanvasAgg(canvas).print_png(content, pil_kwargs={"compress_level": 1})
                canvas.set_layout_engine(None)  # laid out once, for both
            else:
                canvas.savefig(content, format=suffix, metadata={"Date": None, "Creator": None})
            files[suffix] = content.getvalue()
    return files


def _lay_out(figure: Figure) -> Canvas:
    count = len(figure.panels)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    height = max(3.0 if columns > 1 else 3.8, 1.2 + 0.24 * len(figure.panels[0].rows))
    canvas = Canvas((_WIDTH_INCHES, rows * height + 0.4), _DOTS_PER_INCH, layout="constrained")
    handles = {}
    for index, panel in enumerate(figure.panels):
        axes = canvas.add_subplot(rows, columns, index + 1)
        _draw_panel(axes, panel)
        handles |= {
            label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    if len(handles) > 1:
        across = max(1, min(len(handles), 110 // (max(map(len, handles)) + 7)))
        canvas.set_figheight(canvas.get_figheight() + 0.2 * (len(handles) // across))
        legend = canvas.legend(
            handles.values(), handles, loc="outside lower center", ncols=across, frameon=False
        )
        for handle in filter(None, legend.legend_handles):
            handle.set_alpha(1)
    return canvas


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for place, series in enumerate(panel.series):
        _draw_series(
            axes, series, place if series.colour is None else series.colour, bool(panel.rows)
        )
    for position, line in ((panel.x_line, axes.axvline), (panel.y_line, axes.axhline)):
        if position is not None:
            line(position, color="#888888", linewidth=0.9, linestyle=":")
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=textwrap.fill(panel.y_label, 38))
    whole_x = all(np.all(np.mod(series.x, 1) == 0) for series in panel.series)
    for axis, whole in ((axes.xaxis, whole_x), (axes.yaxis, False)):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
        axis.set_major_formatter(FuncFormatter(_tick))
    if panel.rows:
        axes.set_yticks(
            range(len(panel.rows)),
            [textwrap.shorten(row, 60, placeholder="...") for row in panel.rows],
        )
        axes.set_ylim(len(panel.rows) - 0.4, -0.6)
    if panel.from_zero:
        axes.set_ylim(bottom=0)


def _tick(value: float, _: int) -> str:
    return f"{round(value, 10) + 0.0:,.12g}".replace("-", "\N{MINUS SIGN}")


def _draw_series(axes: Axes, series: Series, place: int, across: bool) -> None:
    colour, marker = _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)]
    x, y, label = np.asarray(series.x, float), np.asarray(series.y, float), series.label
    low, high = (
        None if bound is None else np.asarray(bound, float) for bound in (series.low, series.high)
    )
    if series.style == "bars":
        assert low is not None
        axes.barh(y, x - low, left=low, height=0.62, color=colour, label=label)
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
            (axes.hlines if across else axes.vlines)(y if across else x, low, high, color=colour)
    elif series.style == "outline":
        axes.plot(x, y, color="#000000", linewidth=1, label=label, zorder=1)
    else:
        dashes, marks = (
            "--" if series.style == "dashed" else "-",
            "" if series.style == "line" else marker,
        )
        axes.plot(
            x, y, dashes, marker=marks, color=colour, markersize=4, linewidth=1.5, label=label
        )
        if low is not None and high is not None:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
