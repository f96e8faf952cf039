"""Charts as PNG and PDF. Dashes and markers tell the curves apart without colour."""

import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib.style
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from bench_qsdp.report.escaping import printable
from bench_qsdp.report.plots.charts import Chart, Curve

# Okabe and Ito's colours, less the yellow. The three lengths are coprime, so styles do not recur.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.2, 1, 1.2, 1, 1.2)))
_MARKERS = "o^sDvPX<>*h"
_STYLE = {"text.parse_math": False, "font.size": 10, "axes.titlesize": 10, "pdf.compression": 9}
_GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.8}
_SHORTEST = 1e-4  # seconds; a logarithmic axis has no zero

# In inches.
_WIDTH, _AXES_HEIGHT, _LEFT, _RIGHT, _TOP, _BELOW, _LEGEND_ROW = (
    5.2,
    2.7,
    0.75,
    0.2,
    0.45,
    0.6,
    0.22,
)
_DPI, _PALETTE_SIZE, _LINE_LENGTH = 130, 48, 56


def draw(chart: Chart) -> dict[str, bytes]:
    """The files' contents by extension."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a box shows in its place
        figure = _figure(chart)
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return {"png": _png(figure), "pdf": pdf.getvalue()}


def _figure(chart: Chart) -> Figure:
    named = [curve for curve in chart.curves if curve.label]
    labels = [_fitted(curve.label) for curve in named]
    across = max(1, min(4, _LINE_LENGTH // (max(map(len, labels), default=0) + 8)))
    bottom = _BELOW + _LEGEND_ROW * math.ceil(len(labels) / across)
    height = bottom + _AXES_HEIGHT + _TOP
    figure = Figure((_WIDTH, height), _DPI)
    axes = figure.add_axes(
        (_LEFT / _WIDTH, bottom / height, 1 - (_LEFT + _RIGHT) / _WIDTH, _AXES_HEIGHT / height)
    )
    _DRAWERS[chart.kind](axes, chart)
    title = textwrap.fill(printable(chart.title), _LINE_LENGTH, max_lines=2)
    axes.set(title=title, xlabel=printable(chart.x_label), ylabel=printable(chart.y_label))
    axes.grid(color="0.9")
    if not named:
        return figure
    dots_only = {"linestyle": ""} if chart.kind == "pairing" else {}
    handles = [Line2D([], [], **_look(curve) | dots_only) for curve in named]
    legend = figure.legend(
        handles,
        ["-"] * len(labels),
        loc="lower center",
        ncols=across,
        frameon=False,
        handlelength=3,
    )
    # Set afterwards, because a legend drops a label that begins with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return figure


def _fitted(label: str) -> str:
    label, half = printable(label), _LINE_LENGTH // 2 - 4
    return label if len(label) <= 2 * half else f"{label[:half]}…{label[-half:]}"


def _look(curve: Curve) -> dict[str, Any]:
    return {
        "color": _COLOURS[curve.style % len(_COLOURS)],
        "linestyle": _DASHES[curve.style % len(_DASHES)],
        "marker": _MARKERS[curve.style % len(_MARKERS)],
        "markerfacecolor": "white",
        "markersize": 5.5,
        "linewidth": 1.5,
    }


def _draw_profile(axes: Axes, chart: Chart) -> None:
    end = max(2.0, 1.3 * max(curve.line[-1][0] for curve in chart.curves))
    for place, curve in enumerate(chart.curves):
        ratios, shares = zip(*curve.line, (end, curve.line[-1][1]), strict=True)
        axes.step(ratios, shares, where="post", **_look(curve) | {"marker": ""})
        # Staggered, so that curves which coincide still show their markers.
        marked = [end ** ((k + (place + 0.5) / len(chart.curves)) / 5) for k in range(5)]
        heights = [max(share for ratio, share in curve.line if ratio <= x) for x in marked]
        axes.plot(marked, heights, **_look(curve) | {"linestyle": ""})
    axes.set_xscale("log", base=2 if end < 200 else 10)
    axes.set(xlim=(1, end), ylim=(-0.03, 1.03))
    _label_plainly(axes.xaxis)


def _draw_curves(axes: Axes, chart: Chart) -> None:
    axes.set(xscale="log", yscale="log")
    for curve in chart.curves:
        for points, without in ((curve.line, "marker"), (curve.dots, "linestyle")):
            if points:
                axes.plot(*zip(*points, strict=True), **_look(curve) | {without: ""})


def _draw_scaling(axes: Axes, chart: Chart) -> None:
    _draw_curves(axes, chart)
    if chart.reference is not None:
        axes.axhline(chart.reference, **_GUIDE)
    for axis, limit in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axis.get_view_interval()
        if high < 6 * low:  # wide enough for two labels
            limit(math.sqrt(low * high / 6), math.sqrt(low * high * 6))
        if high < 100 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        _label_plainly(axis)


def _draw_pairing(axes: Axes, chart: Chart) -> None:
    times = [t for curve in chart.curves for dot in curve.dots for t in dot if t < math.inf]
    first = math.floor(math.log10(max(min(times), _SHORTEST)))
    last = math.ceil(math.log10(max(*times, _SHORTEST)))
    decades = [10.0**power for power in range(first, last + 1)]
    step = 10 ** (0.14 * max(last - first, 1))
    low, edge = decades[0] / step**0.3, decades[-1] * step
    axes.set(xscale="log", yscale="log", xlim=(low, edge), ylim=(low, edge))
    axes.plot([low, edge], [low, edge], **_GUIDE)
    for curve in chart.curves:
        dots = [[min(max(time, low), edge) for time in dot] for dot in curve.dots]
        look = _look(curve) | {"linestyle": "", "markerfacecolor": "none"}
        axes.plot(*zip(*dots, strict=True), **look, clip_on=False, zorder=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([*decades, edge], [*(f"{time:g}" for time in decades), "failed"])
        axis.set_minor_locator(ticker.NullLocator())


def _draw_accuracy(axes: Axes, chart: Chart) -> None:
    _draw_curves(axes, chart)
    for axis, limit in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axis.get_view_interval()
        if high < 100 * low:  # whole decades, or the axis might have no label at all
            limit(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
        _label_plainly(axis)


_DRAWERS = {
    "profile": _draw_profile,
    "accuracy": _draw_accuracy,
    "pairing": _draw_pairing,
    "scaling": _draw_scaling,
}


def _label_plainly(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:g}".replace("e-0", "e-"))
    axis.set_minor_locator(ticker.NullLocator())


def _png(figure: Figure) -> bytes:
    """With a palette, which takes a third of the space."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    file = io.BytesIO()
    image.quantize(_PALETTE_SIZE, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return file.getvalue()
