"""The charts' shared style. Colours are Okabe and Ito's, and lines differ in dashes too, for print."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from simengine.files.stored.writing import printable
from simengine.report.tables import figure as written

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
_DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP*X"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "simengine",
    "text.parse_math": False,
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 10,
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _short(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:,.4g}"


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6, height), layout="constrained")
    figure.subplots(count, sharex=True)
    for axes in figure.axes:
        axes.yaxis.set_major_formatter(FuncFormatter(_short))
    return figure, figure.axes


def canvas(height: float = 3.4) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1, height)
    return figure, axes


def label_of(name: object) -> str:
    text = printable(str(name)).lstrip("_")
    return text if len(text) <= 28 else text[:27] + "…"


def add_line(axes: Axes, number: int, x: ArrayLike, y: ArrayLike, name: object, **style: Any) -> None:
    axes.plot(
        x,
        y,
        _DASHES[number % len(_DASHES)],
        color=COLOURS[number % len(COLOURS)],
        label=label_of(name),
        **style,
    )


def with_legend(figure: Figure, axes: Axes) -> Figure:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def bars(names: list[str], parts: Mapping[str, ArrayLike], title: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(1.3 + 0.36 * len(names))
    place, ends = np.arange(len(names)), np.zeros((2, len(names)))
    for number, (name, values) in enumerate(parts.items()):
        values = np.asarray(values, dtype=float)
        side = (values < 0).astype(int)
        axes.barh(
            place,
            values,
            0.65,
            ends[side, place],
            color=COLOURS[number % len(COLOURS)],
            edgecolor="white",
            label=label_of(name),
        )
        ends[side, place] += values
    axes.set_yticks(place, [label_of(name) for name in names])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda at, _: label_of(names[int(at)])))
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set_xlabel(title)
    return (with_legend(figure, axes) if len(parts) > 1 else figure), axes


def lines(table: pd.DataFrame, x: str, ys: list[str], log: bool = False) -> Figure:
    figure, axes = canvas()
    for number, y in enumerate(ys):
        add_line(
            axes,
            number,
            table[x],
            table[y],
            y.replace("_", " "),
            marker=MARKERS[number % len(MARKERS)] if len(table) < 40 else "",
            markersize=4,
        )
    if log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: written(value)))
        axes.yaxis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
    axes.set_xlabel(x.replace("_", " "))
    return with_legend(figure, axes)


def svg(draw: Callable[[], Figure]) -> str:
    """Matplotlib escapes all text, so the markup is safe to embed."""
    text = io.StringIO()
    with styled():
        draw().savefig(
            text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    markup = text.getvalue()
    return re.sub(r"font: ([\d.]+px) [^;\"]*", r"font: \1 sans-serif", markup[markup.index("<svg") :])


def standalone(draw: Callable[[], Figure]) -> Figure:
    """The figure, for a person to keep."""
    with styled():
        figure = draw()
        # Ticks are made when first drawn, and must be made while the style holds.
        figure.draw_without_rendering()
    # Jupyter shows the figure even where pyplot was never imported.
    figure._repr_svg_ = lambda: svg(lambda: figure)  # type: ignore[attr-defined]
    return figure
