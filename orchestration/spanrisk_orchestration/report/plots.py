"""Plots as SVG images that a page can hold inside itself."""

import base64
import io
import logging
import threading
import warnings
from typing import Any

from spanrisk_orchestration.report.layout import Plot

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spanrisk",
    "text.parse_math": False,  # a name with dollar signs is still text
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "0.92",
    "font.size": 9,
}
_style_lock = threading.Lock()  # matplotlib's style is global


def image_of(plot: Plot, *, small: bool) -> str:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib as mpl
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, NullFormatter

    buffer = io.BytesIO()
    with _style_lock, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the browser has, though matplotlib's font does not
        figure = Figure(figsize=(3.4, 2.5) if small else (6.4, 3.9), layout="constrained")
        axes = figure.add_subplot()
        plot.draw(axes)
        axes.set_title(plot.title[:70], loc="left")
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                low, high = sorted(axis.get_view_interval())
                plain = FuncFormatter(lambda value, _: f"{value:.3g}".replace("e-0", "e-").replace("0.0001", "1e-4"))
                axis.set_major_formatter(plain)
                axis.set_minor_formatter(plain if high < 8 * low else NullFormatter())
        drawn: tuple[Any, ...] = (*axes.collections, *axes.lines, *axes.containers)
        # matplotlib's own labels start with _child or _container. A user's may start with _ too, hence the space.
        named = [
            a for a in drawn if (text := str(a.get_label())) and not text.startswith(("_child", "_contain", "_nole"))
        ]
        if len(named) > 1 or (named and not small):
            labels = [f" {artist.get_label()}"[:50] for artist in named]
            figure.legend(named, labels, loc="outside lower center", ncols=2 if small else 4, frameon=False, fontsize=8)
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
