"""What each JSON file of a sweep's folder must hold to be whole.

A file may hold further fields, so that a folder from a later release with this format still opens.
"""

import sys
from collections.abc import Callable, Mapping
from typing import Any

from qnnc.options.chip import ERRORS
from qnnc.study.sweeps.base import key_of

Test = Callable[[Any], bool]


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def is_amount(value: Any) -> bool:
    return is_number(value) and value >= 0


def is_share(value: Any) -> bool:
    return is_number(value) and 0 <= value <= 1


def is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is(kind: type) -> Test:
    return lambda value: type(value) is kind


def or_null(test: Test) -> Test:
    return lambda value: value is None or test(value)


def _list_of(test: Test) -> Test:
    return lambda value: type(value) is list and all(map(test, value))


def _pair_of(test: Test) -> Test:
    return lambda value: _list_of(test)(value) and len(value) == 2


def _map_to(test: Test) -> Test:
    return lambda value: type(value) is dict and all(map(test, value.values()))


def _with(fields: Mapping[str, Test]) -> Test:
    return lambda value: type(value) is dict and fault_in(value, fields) is None


_QUBIT = _pair_of(_is(int))
_IDENTITY = {
    "format": is_count,
    "versions": lambda value: _map_to(_is(str))(value) and "qnnc" in value,
    "dataset_fingerprint": or_null(_is(str)),
    "device_fingerprint": or_null(_is(str)),
    "settings": _is(dict),
    "repeat_seed": is_count,
}
_FINISHED = {"result": _is(dict), "seconds": is_amount, "error": _is(type(None)), "code": _is(str)}
_FAILED = {"result": _is(type(None)), "seconds": or_null(is_amount), "error": _is(str)}
_RESULT = {
    **dict.fromkeys(("accuracy", "classical_accuracy", "nearest_found"), is_share),
    **dict.fromkeys(("n_train", "n_test", "pairs"), is_count),
    **dict.fromkeys(("distance_rmse", "distance_bias", "distance_spread"), or_null(is_number)),
    **dict.fromkeys(("circuits", "shots_spent", "queries"), is_amount),
    "sample": _list_of(_pair_of(or_null(is_number))),
    "costs": or_null(_is(dict)),
    "qubits": _list_of(_QUBIT),
    "ran": _is(dict),
}
# The points of the first release are whole without these.
_FIRST_RELEASE = "0.1.0"
_ADDED = {
    **dict.fromkeys(("norm_only_accuracy", "majority_accuracy", "label_agreement"), is_share),
    "chip_seconds": or_null(is_amount),
}
# An encoding that approximates its vectors gives all of these, and any other gives none.
_LOADING = {
    **dict.fromkeys(("noiseless_accuracy", "noiseless_nearest_found"), is_share),
    **dict.fromkeys(("loading_fidelity", "loading_rmse", "loading_bias"), is_number),
    **dict.fromkeys(("hardware_rmse", "hardware_bias"), or_null(is_number)),
}
# Null stands for a lifetime without end.
_MEDIANS = _with(dict.fromkeys(ERRORS, or_null(is_amount)))
# Only some points have these.
_OPTIONAL = {
    "chip": or_null(_MEDIANS),
    **dict.fromkeys(("no_grover_accuracy", "no_grover_nearest_found"), or_null(is_share)),
}
_CLUSTERING = {
    **dict.fromkeys(("inertia", "classical_inertia"), is_amount),
    "adjusted_rand": is_number,
    "iterations": is_count,
}
_COSTS = {
    **dict.fromkeys(("qubits", "two_qubit_gates", "one_qubit_gates", "moments"), is_count),
    **dict.fromkeys(("duration_ns", "predicted_error"), or_null(is_amount)),
}
_CHIP = {
    **dict.fromkeys(("name", "description", "two_qubit_gate"), _is(str)),
    "qubits": _list_of(
        _with({"at": _QUBIT, "gate_error": is_number, "readout_errors": _pair_of(is_number)})
    ),
    "couplers": _list_of(_with({"between": _pair_of(_QUBIT), "error": is_number})),
}
_SWEEP = {
    "command": _is(str),
    "versions": _map_to(_is(str)),
    **dict.fromkeys(("dataset", "device"), _map_to(_list_of(_is(str)))),
}


def point_fault(
    record: dict[str, Any], key: str, result_fault: Callable[[dict[str, Any]], str | None] | None
) -> str | None:
    """What is wrong with the record of this key, or None. A failed one has no `result_fault`."""
    if fault := fault_in(record, _IDENTITY | (_FINISHED if result_fault else _FAILED)):
        return fault
    if key_of(record) != key:
        return "its settings are not those of the point that it is named after"
    return result_fault(record) if result_fault else None


def classifier_fault(record: dict[str, Any]) -> str | None:
    """What is wrong with the result in a classifier's finished record, or None."""
    result = record["result"]
    if fault := fault_in(result, _result_fields(record)):
        return fault
    if (result["distance_rmse"] is None) != (
        None in (result["distance_bias"], result["distance_spread"])
    ):
        return "a part of its distance error is missing"
    return None if result["costs"] is None else fault_in(result["costs"], _COSTS)


def chip_fault(chip: dict[str, Any]) -> str | None:
    """What is wrong with a stored chip, or None."""
    return fault_in(chip, _CHIP)


def log_fault(log: dict[str, Any]) -> str | None:
    """What is wrong with the contents of sweeps.json, or None."""
    return fault_in(log, {"sweeps": _list_of(_with(_SWEEP))})


def _result_fields(record: dict[str, Any]) -> dict[str, Test]:
    result, settings = record["result"], record["settings"]
    is_first = record["versions"]["qnnc"] == _FIRST_RELEASE
    fields = _RESULT | {name: _ADDED[name] for name in _ADDED if name in result or not is_first}
    fields |= {name: test for name, test in _OPTIONAL.items() if name in result}
    if settings.get("classifier") == "kmeans":
        fields |= _CLUSTERING
    if result.keys() & _LOADING.keys():
        fields |= _LOADING
    if settings.get("distance_source") == "sampled":
        fields["costs"] = _is(dict)
    if settings.get("allocation") == "adaptive":
        # Several neighbours are found as a set, without an order.
        fields["nearest_found"] = or_null(is_share)
    return fields


def fault_in(value: dict[str, Any], fields: Mapping[str, Test]) -> str | None:
    """The first of these fields that is missing or fails its test, in words, or None."""
    for name, test in fields.items():
        if name not in value:
            return f"the field {name} is missing"
        if not test(value[name]):
            return f"the field {name} holds the wrong kind of value"
    return None
