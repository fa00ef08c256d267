"""Logarithmic axes whose labels are plain text, since qnnc's style sets no mathematics."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Make the named axes logarithmic, with labels such as 0.01 and 1e12."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        getattr(axes, f"{name}axis").set_major_formatter(
            FuncFormatter(lambda value, _: tick(value))
        )
    axes.minorticks_off()


def tick(value: float) -> str:
    """A power of ten, briefly."""
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{mantissa}e{int(exponent)}"
