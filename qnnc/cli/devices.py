"""`qnnc devices`: a table of the known devices, or the calibration and layout of one."""

import argparse
from typing import TYPE_CHECKING, Any

from qnnc import guard
from qnnc.cli import flags
from qnnc.cli.printing import print_json, print_record, print_table
from qnnc.options.chip import with_chip_errors

if TYPE_CHECKING:
    from qnnc.hardware.device import Device

_HEADINGS = {
    "name": "name",
    "qubits": "qubits",
    "two_qubit_gate": "gate",
    "t1_us": "T1/us",
    "tphi_us": "Tphi/us",
    "one_qubit_error": "1q error",
    "two_qubit_error": "2q error",
    "readout_error_0": "misread 0",
    "readout_error_1": "misread 1",
    "description": "description",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "device",
        nargs="?",
        metavar="NAME",
        help="the name or TOML file of the device to describe (default: list all named devices)",
    )
    parser.add_argument(
        "--two-qubit-gate",
        metavar="GATE",
        help="describe the device with this gate: cz, sqrt_iswap or sycamore (default: the one "
        "that its file chooses)",
    )
    parser.add_argument(
        "--save",
        metavar="FILE",
        help="write the device, with any errors given below, as a device file (default: no file)",
    )
    flags.add_options(parser, "the chip's errors", "chip")


def run(args: argparse.Namespace) -> None:
    from qnnc.hardware.device_file import device_names, load_device

    errors = flags.given_options(args, "chip")
    if args.device is not None:
        device = load_device(args.device, two_qubit_gate=args.two_qubit_gate)
        device = with_chip_errors(errors, device).get("device", device)
        if args.save is not None:
            guard.check_not_input(args.save)
            device.save(args.save)
        _describe(device, args.json)
        return
    for name in ("two_qubit_gate", "save", *errors):
        if getattr(args, name) is not None:
            raise ValueError(f"{flags.flag(name)} needs the NAME of a device")
    summaries = [load_device(name).summary() for name in device_names()]
    if args.json:
        print_json(summaries)
        return
    print_table(
        [{title: _short(row, key) for key, title in _HEADINGS.items()} for row in summaries]
    )
    print(
        "\nValues are medians. T1 and Tphi are a qubit's times of relaxation and pure dephasing."
        "\nThe 1q and 2q errors are those of one gate on one or two qubits. Misread 0 is the"
        "\nprobability that a 0 is read as 1, and --readout-error sets the mean of both kinds."
        "\n`qnnc devices NAME` shows one device and its grid."
    )


def _short(summary: dict[str, Any], key: str) -> Any:
    return f"{summary[key]:.3%}" if "error" in key else summary[key]


def _describe(device: "Device", as_json: bool) -> None:
    from qnnc.hardware.calibration import label

    record = device.summary() | {
        "calibrated_gates": list(device.calibration.couplers),
        "fingerprint": device.fingerprint,
    }
    if not as_json:
        print_record(record, as_json=False)
        print(f"\nLifetimes and errors are medians. Qubits are row_column.\n\n{device.diagram()}")
        return
    record["qubit_figures"] = {
        label(qubit): entry._asdict() for qubit, entry in device.calibration.qubits.items()
    }
    record["coupler_figures"] = {
        label(*key): entry._asdict()
        for key, entry in device.calibration.couplers[device.gate_name].items()
    }
    print_json(record)
