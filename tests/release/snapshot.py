"""What a release offers, computes and stores.

To freeze a release, run `python snapshot.py FOLDER` with a checkout of it on the path.
"""

import argparse
import inspect
import json
import os
import pickle
import pkgutil
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import qnnc
from qnnc.cli.main import COMMANDS

X, Y = np.split(np.random.default_rng(0).normal(size=(11, 3)), [3])
LABELS = np.arange(len(Y)) % 2
DISTANCES = [
    {},
    {"method": "swap_test"},
    {"method": "euclidean"},
    {"encoding": "rotation", "device": "weber"},
    {"mitigation": ["readout", "rescale", "zne"]},
    {"estimation": "likelihood", "precision_bits": 1},
    {"method": "euclidean", "encoding": "oracle", "value_bits": 3, "device": None},
]
SWEEP = {"noise_scales": [0, 2], "repeats": 2, "n_train": 9, "n_test": 6, "pca": 2}
POINTS = [
    {},
    {"device": None, "mitigation": "zne", "noise_scale": 2},
    {"classifier": "centroid", "n_neighbors": 3, "n_train": 9},
    {"noise_source": "t1", "simulator": "trajectories", "mitigation": "zne+readout"},
    {"noise_source": "shots", "encoding": "oracle", "estimation": "phase"},
    {"distance_source": "coherent", "engine": "circuit", "copies": 3, "precision_bits": 2},
    {"distance_source": "coherent", "encoding": "oracle"},
    {"distance_source": "gaussian", "classifier": "plain_centroid", "centroid": "mean"},
    {"distance_source": "amplitude_model", "copies": 3},
]


def arguments(function):
    """Each argument as it is written in a signature, with its default where that is plain."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        star = {"KEYWORD_ONLY": "*, ", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
        text = star.get(parameter.kind.name, "") + parameter.name
        if parameter.default is not parameter.empty:
            plain = isinstance(parameter.default, str | int | float | tuple | None)
            text += f"={parameter.default!r}" if plain else "=..."
        written.append(text)
    return written


def interface():
    """Every function, class, method and property without a leading underscore."""
    found = {}
    for module in pkgutil.walk_packages(qnnc.__path__, "qnnc."):
        if module.name.endswith("__main__"):
            continue
        for name, thing in vars(import_module(module.name)).items():
            if name.startswith("_") or getattr(thing, "__module__", None) != module.name:
                continue
            if inspect.isroutine(thing) or inspect.isclass(thing):
                found[f"{module.name}:{name}"] = arguments(thing)
            for member in vars(thing) if inspect.isclass(thing) else ():
                if not member.startswith(("_", "set_")):
                    value = getattr(thing, member)
                    is_function = inspect.isfunction(value) or inspect.ismethod(value)
                    found[f"{module.name}:{name}.{member}"] = is_function and arguments(value)
    return found


def flags():
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"qnnc.cli.{command}").add_arguments(parser)
        found[command] = " ".join(sorted(parser._option_string_actions))
    return found


def estimators():
    return [
        qnnc.QuantumKNeighborsClassifier(3, device="rainbow", mitigation="readout", random_state=0),
        qnnc.QuantumKNeighborsClassifier(source="gaussian", device=None, random_state=0),
        qnnc.QuantumNearestCentroid(random_state=0),
        qnnc.QuantumKMeans(2, random_state=0),
    ]


def results():
    measured = [qnnc.estimate_distances(X[:2], Y[:2], random_state=0, **o) for o in DISTANCES]
    found = qnnc.find_nearest(X[0], Y, random_state=0)
    return {
        "distances": [result.squared_distances.tolist() for result in measured],
        "default_errors": measured[0].std_errors.tolist(),
        "spent": [[r.spent.circuits, r.spent.shots, r.spent.queries] for r in measured],
        "search": [found.index, found.queries, found.shots],
        "labels": [model.fit(Y, LABELS).predict(X).tolist() for model in estimators()],
    }


def freeze(folder):
    from qnnc.study.point import Point

    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    for path in (Path(qnnc.__file__).parents[1] / "devices").glob("example_*"):
        shutil.copy(path, folder)
    frozen = {
        "exports": qnnc.__all__,
        "interface": interface(),
        "flags": flags(),
        "results": results(),
        "points": [Point("iris", **settings).settings for settings in POINTS],
        "devices": {p.name: qnnc.load_device(p).fingerprint for p in folder.glob("*.toml")},
    }
    # One entry to a line.
    text = json.dumps(frozen).replace('"qnnc.', '\n"qnnc.').replace(" \n", "\n")
    Path("frozen.json").write_text(text + "\n")
    fitted = [model.fit(Y, LABELS) for model in estimators()]
    Path("estimators.pickle").write_bytes(pickle.dumps(fitted))
    qnnc.sweep("iris", devices="rainbow", out="sweep", **SWEEP)
    shutil.rmtree("sweep/figures")
    for name in ("report.html", ".lock"):
        Path("sweep", name).unlink(missing_ok=True)


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).resolve())
