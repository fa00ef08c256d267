"""Times qnnc's table reader against pandas.read_csv, and compares their peak memory.

Each reading has a fresh process, on Linux or macOS. Time and memory are counted from after the
imports, and the figure is the median of the repeats. Run it on a quiet machine.
"""

import argparse
import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

TABLES = {
    "6 digits": {"float_format": "%.6g"},
    "17 digits": {},
    "decimal commas": {"float_format": "%.6g", "sep": ";", "decimal": ","},
    "whole numbers": {},
}


def write(path, table, rows, features):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    shape = rows, features
    X = rng.integers(256, size=shape) if table == "whole numbers" else rng.normal(size=shape)
    frame = pd.DataFrame(X).add_prefix("f").assign(label=rng.choice(["red", "green", "blue"], rows))
    frame.to_csv(path, index=False, **TABLES[table])


def peak_mib():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def read(path, table, reader, clock):
    if reader == "pandas":
        from pandas import read_csv as function

        options = {key: value for key, value in TABLES[table].items() if key != "float_format"}
    else:
        from qnnc import read_table as function

        options = {}
    timer = time.process_time if clock == "cpu" else time.perf_counter
    before, start = peak_mib(), timer()
    function(path, **options)
    return timer() - start, peak_mib() - before


def fresh(*call):
    """Call a function of this script in a new process. A child inherits its parent's peak."""
    command = [sys.executable, __file__, "--call", json.dumps(call)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="rows (default: 100,000)")
    parser.add_argument("--features", type=int, default=30, help="features (default: 30)")
    parser.add_argument("--repeats", type=int, default=5, help="readings of each (default: 5)")
    parser.add_argument(
        "--clock", choices=("wall", "cpu"), default="wall", help="what to time (default: wall)"
    )
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.call:
        print(json.dumps({"write": write, "read": read}[args.call[0]](*args.call[1:])))
        return
    print(
        "| cells | qnnc, s | pandas, s | ratio of times | qnnc, MiB | pandas, MiB "
        "| ratio of memory |\n|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "table.csv"))
        for table in TABLES:
            fresh("write", path, table, args.rows, args.features)
            runs = [
                [fresh("read", path, table, reader, args.clock) for reader in ("qnnc", "pandas")]
                for _ in range(args.repeats)
            ]
            cells = [table]
            for quantity, form in enumerate((".2f", ".0f")):
                ours, theirs = (statistics.median(run[i][quantity] for run in runs) for i in (0, 1))
                ratio = f"{ours / theirs:.1f}" if theirs else ""
                cells += [format(ours, form), format(theirs, form), ratio]
            print(f"| {' | '.join(cells)} |", flush=True)
    system = f"{platform.system()} {platform.machine()} with {os.cpu_count()} cores"
    libraries = f"NumPy {version('numpy')} and pandas {version('pandas')}"
    print(f"\nMeasured on {system}, Python {platform.python_version()}, {libraries}.")


if __name__ == "__main__":
    main()
