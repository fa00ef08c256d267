"""The chip's own errors. Commands and sweeps apply them to the device, by `with_errors`."""

import re
from collections.abc import Mapping
from typing import Any

from qnnc import names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

_MEANINGS = {
    "two_qubit_error": "the median error of a two-qubit gate, such as 0.003",
    "one_qubit_error": "the median error of a one-qubit gate",
    "readout_error": "the median probability of a misreading, as the mean of both kinds",
    "t1_us": "the median relaxation time T1, in microseconds",
    "tphi_us": "the median pure dephasing time, in microseconds",
}
ERRORS = tuple(_MEANINGS)
_ON_A_CHIP = (needs.GATES_RUN, needs.DEVICE)


def with_chip_errors(keywords: Mapping[str, Any], default_device: Any = None) -> dict[str, Any]:
    """The keywords without the five `ERRORS`, which `device` and any `run_on` then have.

    `default_device` is the one that runs if the keywords name none.
    """
    rest = {name: value for name, value in keywords.items() if name not in ERRORS}
    errors = {name: _BY_NAME[name].read(keywords.get(name)) for name in ERRORS}
    if all(value is None for value in errors.values()):
        return rest
    chips = {"device": rest.get("device", default_device), "run_on": rest.get("run_on")}
    for name, chip in chips.items():
        if chip is not None and str(chip).lower() != "none":
            rest[name] = readers.device(name, chip).with_errors(**errors)
    return rest


def source_factors(value: Any) -> dict[str, float]:
    """The factor on each noise source, from a noise scale or from text such as "t1=2+readout=0"."""
    from qnnc.hardware.noise import NoiseScale

    if isinstance(value, str) and "=" in value:
        pairs = [part.partition("=") for part in re.split(r"\+(?=\s*[A-Za-z])", value)]
        try:
            factors = {source.strip(): float(factor) for source, _, factor in pairs}
        except ValueError:
            factors = {}
        if len(factors) != len(pairs):
            raise ValueError(f"{value!r} must give each source one factor, as in t1=2+readout=0")
        value = factors
    return dict(vars(NoiseScale.of(value)))


def source_scales(name: str, value: Any) -> str | None:
    """The factors that are not 1, as text, or None if there are none."""
    if not isinstance(value, Mapping) and "=" not in str(value):
        raise ValueError(
            f"{name} must map noise sources to factors, as in t1=2+readout=0, not {value!r}"
        )
    factors = source_factors(value)
    parts = [f"{s}={factors[s] + 0.0}" for s in names.NOISE_SOURCES if factors[s] != 1]
    return "+".join(part.removesuffix(".0") for part in parts) or None


def _median(name: str, value: Any) -> float:
    from qnnc.hardware.medians import check_median

    return check_median(name, value)


_BY_NAME = {
    name: Option(
        name,
        "chip",
        None,
        _median,
        f"give the chip this as {meaning}",
        _ON_A_CHIP,
        float,
        "US" if name.endswith("_us") else "P",
        empty="none",
        shown_default="the device's own",
    )
    for name, meaning in _MEANINGS.items()
}
OPTIONS = (
    *_BY_NAME.values(),
    Option(
        "source_scales",
        "study",
        None,
        source_scales,
        "further factors on single sources of noise, as in t1=2+readout=0",
        _ON_A_CHIP,
        empty="none",
        in_commands=False,
    ),
)
