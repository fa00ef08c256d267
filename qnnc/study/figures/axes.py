"""Scales and ticks. Their labels are plain text, since qnnc's style sets no mathematics."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from qnnc.study.labels import number


def tick(value: float, _position: float = 0) -> str:
    """A number, briefly, as in 0.01, 1,000 and 1e12."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return number(value)
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Make the named axes logarithmic. One that spans few decades also has ticks at 2 and 5."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
        axis.set(major_formatter=FuncFormatter(tick), minor_locator=NullLocator())


def as_percent(axes: Axes, which: str = "y") -> None:
    """Label an axis in per cent, and end it at 100."""
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%" * bool(share < 1 + 1e-9))
    axes.set(**{f"{which}lim": (None, min(axis.get_view_interval()[1], 1.005))})


def scale_x(axes: Axes, x: str, values: np.ndarray) -> None:
    """Put ticks at the sorted `values` of a setting, on a log scale if they span a decade."""
    positive = values[values > 0]
    if len(positive) > 1 and positive[-1] / positive[0] > 10 and x != "train_share":
        if len(positive) == len(values):
            axes.set_xscale("log")
        else:
            decades = np.log10(positive[-1] / positive[0])
            axes.set_xscale("symlog", linthresh=positive[0], linscale=decades / 5)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(tick)
    if len(values) > 1:
        spots = axes.xaxis.get_transform().transform(values)
        ticks, last = [], -np.inf
        room = np.ptp(spots) * max(len(tick(value)) + 1 for value in values) / 42
        for value, spot in zip(values, spots, strict=True):
            if spot - last >= room:
                ticks.append(value)
                last = spot
        axes.set_xticks(ticks)
        ends = spots[[0, -1]] + np.ptp(spots) * np.array([-0.04, 0.04])
        axes.set_xlim(*axes.xaxis.get_transform().inverted().transform(ends))


def scale_errors(axes: Axes, errors: np.ndarray) -> None:
    """Start the vertical axis at 0, or make it logarithmic if the errors differ widely."""
    # A noiseless point has only rounding error, which would stretch a log scale over many decades.
    real = errors[errors > 1e-4 * errors.max(initial=0)]
    if len(real) and real.max() > 20 * real.min():
        if len(real) == len(errors):
            log_axes(axes, "y")
        else:
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(real.min())), linscale=0.4)
            axes.set_ylim(0, real.max() * 1.6)
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(tick)
    else:
        axes.set_ylim(bottom=0)
