"""What each JSON file of a sweep's folder must hold to be whole.

A file may hold further fields, so that a folder from a later release with this format still opens.
"""

import sys
from collections.abc import Callable, Mapping
from typing import Any

from qnnc.study.sweeps.point import key_of

Test = Callable[[Any], bool]


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _amount(value: Any) -> bool:
    return _number(value) and value >= 0


def _share(value: Any) -> bool:
    return _number(value) and 0 <= value <= 1


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is(kind: type) -> Test:
    return lambda value: type(value) is kind


def _or_null(test: Test) -> Test:
    return lambda value: value is None or test(value)


def _list_of(test: Test) -> Test:
    return lambda value: type(value) is list and all(map(test, value))


def _pair_of(test: Test) -> Test:
    return lambda value: _list_of(test)(value) and len(value) == 2


def _map_to(test: Test) -> Test:
    return lambda value: type(value) is dict and all(map(test, value.values()))


def _with(fields: Mapping[str, Test]) -> Test:
    return lambda value: type(value) is dict and _fault(value, fields) is None


_QUBIT = _pair_of(_is(int))
_IDENTITY = {
    "format": _count,
    "versions": lambda value: _map_to(_is(str))(value) and "qnnc" in value,
    "dataset_fingerprint": _is(str),
    "device_fingerprint": _or_null(_is(str)),
    "settings": _is(dict),
    "repeat_seed": _count,
}
_FINISHED = {"result": _is(dict), "seconds": _amount, "error": _is(type(None)), "code": _is(str)}
_FAILED = {"result": _is(type(None)), "seconds": _or_null(_amount), "error": _is(str)}
_RESULT = {
    **dict.fromkeys(("accuracy", "classical_accuracy", "nearest_found"), _share),
    **dict.fromkeys(("n_train", "n_test", "pairs"), _count),
    **dict.fromkeys(("distance_rmse", "distance_bias", "distance_spread"), _or_null(_number)),
    **dict.fromkeys(("circuits", "shots_spent", "queries"), _amount),
    "sample": _list_of(_pair_of(_or_null(_number))),
    "costs": _or_null(_is(dict)),
    "qubits": _list_of(_QUBIT),
    "ran": _is(dict),
}
# The points of the first release are whole without these.
_FIRST_RELEASE = "0.1.0"
_ADDED = {
    **dict.fromkeys(("norm_only_accuracy", "majority_accuracy", "label_agreement"), _share),
    "chip_seconds": _or_null(_amount),
}
# An encoding that approximates its vectors gives all of these, and any other gives none.
_LOADING = {
    **dict.fromkeys(("noiseless_accuracy", "noiseless_nearest_found"), _share),
    **dict.fromkeys(("loading_fidelity", "loading_rmse", "loading_bias"), _number),
    **dict.fromkeys(("hardware_rmse", "hardware_bias"), _or_null(_number)),
}
_COSTS = {
    **dict.fromkeys(("qubits", "two_qubit_gates", "one_qubit_gates", "moments"), _count),
    **dict.fromkeys(("duration_ns", "predicted_error"), _or_null(_amount)),
}
_CHIP = {
    **dict.fromkeys(("name", "description", "two_qubit_gate"), _is(str)),
    "qubits": _list_of(
        _with({"at": _QUBIT, "gate_error": _number, "readout_errors": _pair_of(_number)})
    ),
    "couplers": _list_of(_with({"between": _pair_of(_QUBIT), "error": _number})),
}
_SWEEP = {
    "command": _is(str),
    "versions": _map_to(_is(str)),
    **dict.fromkeys(("dataset", "device"), _map_to(_list_of(_is(str)))),
}


def point_fault(record: dict[str, Any], key: str, failed: bool) -> str | None:
    """What is wrong with the record of the point with this key, or None if it is whole."""
    if fault := _fault(record, _IDENTITY | (_FAILED if failed else _FINISHED)):
        return fault
    if key_of(record) != key:
        return "its settings are not those of the point that it is named after"
    if failed:
        return None
    result = record["result"]
    if fault := _fault(result, _result_fields(record)):
        return fault
    if (result["distance_rmse"] is None) != (
        None in (result["distance_bias"], result["distance_spread"])
    ):
        return "a part of its distance error is missing"
    return None if result["costs"] is None else _fault(result["costs"], _COSTS)


def chip_fault(chip: dict[str, Any]) -> str | None:
    """What is wrong with a stored chip, or None."""
    return _fault(chip, _CHIP)


def log_fault(log: dict[str, Any]) -> str | None:
    """What is wrong with the contents of sweeps.json, or None."""
    return _fault(log, {"sweeps": _list_of(_with(_SWEEP))})


def _result_fields(record: dict[str, Any]) -> dict[str, Test]:
    result, settings = record["result"], record["settings"]
    is_first = record["versions"]["qnnc"] == _FIRST_RELEASE
    fields = _RESULT | {name: _ADDED[name] for name in _ADDED if name in result or not is_first}
    if result.keys() & _LOADING.keys():
        fields |= _LOADING
    if settings.get("distance_source") == "sampled":
        fields["costs"] = _is(dict)
    if settings.get("allocation") == "adaptive":
        # Several neighbours are found as a set, without an order.
        fields["nearest_found"] = _or_null(_share)
    return fields


def _fault(value: dict[str, Any], fields: Mapping[str, Test]) -> str | None:
    for name, test in fields.items():
        if name not in value:
            return f"the field {name} is missing"
        if not test(value[name]):
            return f"the field {name} holds the wrong kind of value"
    return None
