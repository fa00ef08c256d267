"""How does Willow's noise degrade distances and accuracy on iris? Copy this file and edit it.

Usage: python scripts/sweep_noise.py [FOLDER]
"""

import sys

import qnnc
from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.break_even import break_even

folder = sys.argv[1] if len(sys.argv) > 1 else "results/sweep_noise"

# One row for each setting and repeat. Finished points are kept in the folder, so running this
# again, with a wider grid or after Ctrl-C, computes only what is missing.
rows = qnnc.sweep(
    "iris",  # Or a file: qnnc.load_dataset("my_table.csv", label="diagnosis").
    devices="willow_pink",
    methods=["inversion", "swap_test", "euclidean"],
    noise_scales=[0, 0.25, 0.5, 1, 2, 4, 8],  # 1 is Google's calibration.
    shots=10_000,  # None gives exact probabilities.
    repeats=3,
    out=folder,
)

means = summarize(rows)
columns = [
    "method",
    "noise_scale",
    "accuracy",
    "accuracy_sd",
    "classical_accuracy",
    "distance_rmse",
]
print(means[columns].round(3).to_string(index=False))

print("\nThe largest noise scale that costs at most two points of accuracy:")
limits = break_even(rows, margin=0.02)
print(limits[["method", "break_even", "fails_at", "status"]].to_string(index=False))

print(f"\nThe plots are in {folder}/report.html and {folder}/figures.")
