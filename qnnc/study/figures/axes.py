"""Scales and ticks. Their labels are plain text, since the reports' style sets no mathematics."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from qnnc.study import labels
from qnnc.study.figures import style
from qnnc.study.stats.axes import CHIP_AXES


def tick(value: float, _position: float = 0) -> str:
    """A number, briefly, as in 0.01, 1,000 and 1e12."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return labels.number(value)
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Make the named axes logarithmic. Where there is room, they also have ticks at 2 and 5."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        decades = np.ptp(np.log10(axis.get_view_interval()))
        width = style.characters_in(axes.bbox.width / axes.figure.dpi, "xtick.labelsize")
        most = max(width // 7, 2) if name == "x" else 7
        locator: Locator = LogLocator(subs=(1, 2, 5) if 3 * decades < most else (1,))
        if decades < 0.7:
            locator = MaxNLocator(most, steps=[1, 1.5, 2, 5, 10])
        axis.set(major_locator=locator, major_formatter=tick, minor_locator=NullLocator())


def percent_tick(most: float = np.inf) -> FuncFormatter:
    """Writes shares of 1 in per cent, and leaves those above `most` blank."""
    sign = style.literal("%")
    return FuncFormatter(lambda share, _: f"{100 * share:z.6g}{sign}" * bool(share < most + 1e-9))


def as_percent(axes: Axes, which: str = "y") -> None:
    """Label an axis in per cent, and end it at 100."""
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(percent_tick(1))
    axes.set(**{f"{which}lim": (None, min(axis.get_view_interval()[1], 1.005))})


def label_quantity(axes: Axes, name: str, means: ArrayLike, which: str = "y") -> None:
    """Name the axis of a result column, and give it the scale that suits its `means`."""
    axes.set(**{f"{which}label": style.literal(labels.quantity_name(name))})
    if labels.is_share(name):
        as_percent(axes, which)
    elif name == "distance_rmse" and which == "y":
        errors = np.asarray(means, float)
        _scale_errors(axes, errors[~np.isnan(errors)])


def scale_axis(
    axes: Axes,
    name: str,
    values: np.ndarray,
    which: str = "x",
    room: float = 0.9,
    log_from: float = 10,
) -> None:
    """Name the axis of a setting, and put ticks at as many of its sorted `values` as fit.

    The scale is logarithmic if they span a factor above `log_from`. `room` is the share of the
    panel's width that is left to the axis.
    """
    axis, set_scale = getattr(axes, f"{which}axis"), getattr(axes, f"set_{which}scale")
    positive = values[values > 0]
    if len(positive) > 1 and positive[-1] / positive[0] > log_from and name != "train_share":
        if len(positive) == len(values):
            set_scale("log")
        else:
            decades = np.log10(positive[-1] / positive[0])
            set_scale("symlog", linthresh=positive[0], linscale=decades / 5)
    unit, per_cent = labels.axis_label(name), name in CHIP_AXES and name.endswith("error")
    axis.set_label_text(style.literal(unit + " (%)" * per_cent))
    formatter = FuncFormatter(lambda value, _: tick(value * (100 if per_cent else 1)))
    axis.set(major_formatter=formatter, minor_locator=NullLocator())
    if len(values) > 1:
        spots, ticks = axis.get_transform().transform(values), [0]
        fit = style.characters_in(room * axes.bbox.width / axes.figure.dpi, "xtick.labelsize")
        # A character is about half as wide as a line is high.
        widths = [len(formatter(value)) + 1.5 if which == "x" else 3 for value in values]
        for index in range(1, len(values)):
            needed = np.ptp(spots) * (widths[index] + widths[ticks[-1]]) / (2 * fit)
            ticks += [index] * bool(spots[index] - spots[ticks[-1]] >= needed)
        axis.set_ticks(values[ticks])
        ends = spots[[0, -1]] + np.ptp(spots) * np.array([-0.04, 0.04])
        axes.set(**{f"{which}lim": axis.get_transform().inverted().transform(ends)})


def _scale_errors(axes: Axes, errors: np.ndarray) -> None:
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
