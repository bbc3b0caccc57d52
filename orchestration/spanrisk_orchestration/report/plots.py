"""Plots as SVG images that a page can hold inside itself."""

import base64
import io
import logging
import math
import textwrap
import threading
import warnings
from typing import Any

from spanrisk_orchestration.report.layout import Plot
from spanrisk_orchestration.user_text import one_line, shortened

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spanrisk",
    "text.parse_math": False,  # a name with dollar signs is still text
    "text.usetex": False,  # whatever the user's matplotlibrc says
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": "0.92",
    "font.size": 9.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.3,
    "legend.columnspacing": 1.2,
}
# In inches. A phone shows the large one at three quarters of its size, where its text can still be read.
_LARGE, _SMALL = (4.8, 3.0), (3.2, 2.4)
_LETTERS_AN_INCH, _LINE_INCHES, _LONGEST_TICK = 12.5, 0.19, 22
_style_lock = threading.Lock()  # matplotlib's style is global


def image_of(plot: Plot, *, small: bool) -> str:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib as mpl
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with _style_lock, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the browser has, though matplotlib's font does not
        width, height = _SMALL if small else _LARGE
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.add_subplot()
        plot.draw(axes)
        axes.set_title(_fitted(plot.title, width - 0.8))
        axes.set(xlabel=_fitted(axes.get_xlabel(), width - 0.8), ylabel=_fitted(axes.get_ylabel(), height - 0.2))
        for axis in (axes.xaxis, axes.yaxis):
            _write_ticks(axis)
        figure.set_figheight(height + _LINE_INCHES * _add_legend(axes, width, least=2 if small else 1))
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _fitted(text: str, inches: float) -> str:
    """In two lines at most. One control character would make the whole image invalid."""
    letters = int(inches * _LETTERS_AN_INCH)
    text = shortened(one_line(text), 2 * letters)
    lines = textwrap.wrap(text, letters)
    return "\n".join(lines if len(lines) <= 2 else (text[:letters], text[letters:]))


def _in_full(value: float) -> str:
    mantissa, exponent = f"{value:.9e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}" if value else "0"


def _write_ticks(axis: Any) -> None:
    """Each tick states its whole value: a factor in the corner is easily missed."""
    from matplotlib.ticker import FixedLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), FixedLocator):  # names
        axis.set_ticklabels([shortened(one_line(label.get_text()), _LONGEST_TICK) for label in axis.get_ticklabels()])
    elif axis.get_scale() == "log":

        def plain(value: float, _: int) -> str:
            return f"{value:g}" if 1e-3 <= value < 1e5 else _in_full(value)

        axis.set_major_formatter(plain)
        axis.set_minor_formatter(plain if high < 8 * low else NullFormatter())
    elif not 1e-3 <= (largest := max(-low, high)) < 1e5:
        axis.set_major_formatter(lambda value, _: _in_full(value if abs(value) > 1e-12 * largest else 0))
        if axis.axis_name == "x":
            axis.get_major_locator().set_params(nbins=4)


def _add_legend(axes: Any, inches: float, least: int) -> int:
    """Under the plot, in as many columns as fit. Returns how many lines it takes."""
    drawn = (*axes.collections, *axes.lines, *axes.containers)
    # matplotlib's own labels start with _child or _container. A user's may start with _ too, hence the space.
    named = [a for a in drawn if (text := str(a.get_label())) and not text.startswith(("_child", "_contain", "_nole"))]
    if len(named) < least:
        return 0
    labels = [f" {_fitted(artist.get_label(), inches - 0.5)}" for artist in named]
    widest = max(len(line) for label in labels for line in label.splitlines())
    columns = max(1, int((inches * 1.1 * _LETTERS_AN_INCH + 2) / (widest + 6)))
    axes.figure.legend(named, labels, loc="outside lower center", ncols=columns)
    return math.ceil(sum(1 + label.count("\n") for label in labels) / columns)
