"""What a release offers, computes and stores.

To freeze a release, run `python snapshot.py FOLDER` with a checkout of it on the path.
"""

import argparse
import inspect
import json
import os
import pickle
import pkgutil
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import cirq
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
RETURNED = (
    "Found",
    "Spent",
    "Template",
    "SavedJob",
    "Resources",
    "Circuit",
    "Split",
    "Reproduction",
)
RECIPE = "records Method Encoding register shape Shape DistanceCircuit slots fresh_slots"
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


def modules():
    found = (module.name for module in pkgutil.walk_packages(qnnc.__path__, "qnnc."))
    return [name for name in found if not name.endswith("__main__") and "._compat" not in name]


def shown_words(root):
    """For each page of a checkout's manual, the words that it sets as code.

    architecture.md tells how to edit the source. All that it offers to a program is `RECIPE`.
    """
    pages = [root / "README.md", *set(root.glob("docs/*.md")) - {root / "docs/architecture.md"}]
    code = [re.findall(r"```.*?```|`.*?`", page.read_text("utf-8"), re.S) for page in pages]
    whole = [*root.glob("examples/*.ipynb"), root / "scripts" / "sweep_noise.py"]
    code += [[path.read_text("utf-8")] for path in whole]
    return [set(re.findall(r"\w+", " ".join(spans))) for spans in [*code, [RECIPE]]]


def offered():
    """The arguments of each offered name, or False if it has none.

    A name is offered if `qnnc` exports it, or if a page shows it and names its module. So is each
    member of an exported class, and each member that the manual shows of a class that it offers or
    that a function returns.
    """
    pages, found = shown_words(Path(qnnc.__file__).parents[1]), {}
    exported, anywhere = [getattr(qnnc, name) for name in qnnc.__all__], set().union(*pages)
    for module in map(import_module, modules()):
        for name, thing in vars(module).items():
            own = getattr(thing, "__module__", None) == module.__name__
            if name.startswith("_") or not own or not callable(thing) or ".cli." in module.__name__:
                continue
            is_exported = any(thing is export for export in exported)
            shown = any({name, module.__name__.split(".")[-1]} <= page for page in pages)
            if is_exported or shown:
                found[f"{module.__name__}:{name}"] = arguments(thing)
            if inspect.isclass(thing) and (is_exported or shown or name in RETURNED):
                for member in members(thing):
                    if is_exported or member in anywhere:
                        value = getattr(thing, member, None)
                        is_function = inspect.isfunction(value) or inspect.ismethod(value)
                        path = f"{module.__name__}:{name}.{member}"
                        found[path] = is_function and arguments(value)
    return found


def members(kind):
    """The methods, properties and fields that qnnc gives a class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("qnnc.")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "set_")))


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


class Chip(cirq.Simulator):
    """A sampler that counts the jobs that it is sent."""

    jobs = 0

    def run_sweep(self, program, params, repetitions=1):
        self.jobs += 1
        return super().run_sweep(program, params, repetitions)


def estimators_0_2():
    stale = {"placement": "random", "drift": 0.3, "random_state": 1}
    toy = {"source": "coherent", "precision_bits": 4, "copies": 3, "device": None}
    return [
        qnnc.QuantumKNeighborsClassifier(mitigation="twirl", twirls=2, **stale),
        qnnc.QuantumKNeighborsClassifier(allocation="adaptive", run_on="projected_willow", **stale),
        qnnc.QuantumKNeighborsClassifier(**toy, random_state=0),
        qnnc.QuantumKNeighborsClassifier(source="amplitude_model", device=None, random_state=0),
        qnnc.QuantumNearestCentroid(centroid="mean", device="weber", shots=100, **stale),
        qnnc.QuantumKMeans(2, random_state=0),
        qnnc.QuantumKernel(**stale),
    ]


def answer(model):
    return (model.predict if hasattr(model, "predict") else model.transform)(X).tolist()


def results_0_2():
    steps = [
        {"mitigation": "twirl+zne", "twirls": 2},
        {"mitigation": "compensate+readout+rescale", "device": "weber", "drift": 0.3},
        {"encoding": "shallow", "layers": 2},
        {"drift": 0.3},
        {"placement": "random", "method": "euclidean"},
        {"simulator": "trajectories", "shots": 20},
    ]
    measured = [qnnc.estimate_distances(X[:2], Y[:2], random_state=1, **o) for o in steps]
    measured.append(qnnc.estimate_centroid_distances(X[:2], Y[:3], random_state=1))
    toy = {"engine": "circuit", "precision_bits": 1, "copies": 1, "max_rounds": 5}
    stale = {"device": "willow_pink", "placement": "random", "drift": 0.3}
    V = [[-1], [1], [-0.5], [0.2]]
    found = [
        qnnc.find_nearest(X[0], Y, method="swap_test", n_neighbors=2, random_state=1),
        qnnc.find_nearest_centroid(X[0], [Y[:3], Y[3:]], random_state=1),
        qnnc.find_nearest([1], V, **toy, random_state=1),
        qnnc.find_nearest([1], V, **toy, **stale, random_state=1),
        qnnc.find_nearest([1], V, **toy, **stale, simulator="trajectories", random_state=1),
    ]
    few = {"noise_scales": 1, "precision_bits": 1, "random_state": 1}
    searches = qnnc.compare_search([1], V, trials=3, max_rounds=3, **stale, **few)
    rivals = {"estimations": "likelihood", "mitigations": "readout"}
    estimates = qnnc.compare_estimation(X[:2], Y[:2], **rivals, **few)
    return {
        "distances": [result.squared_distances.tolist() for result in measured],
        "qubits": [list(map(str, result.qubits)) for result in measured],
        "searches": [[*one.indices, one.queries, one.shots] for one in found],
        "compare_search": searches[["success", "queries", "equal_rounds_success"]].values.tolist(),
        "compare_estimation": estimates[["distance_rmse", "mitigated_rmse"]].values.tolist(),
        "answers": [answer(model.fit(Y, LABELS)) for model in estimators_0_2()],
    }


def paid_results(checkpoint):
    """What some runs on a sampler give, and how many jobs they sent."""
    chip = Chip()
    on_chip = {"simulator": chip, "checkpoint": checkpoint, "random_state": 2}
    steps = {"mitigation": "twirl+readout", "twirls": 2, "placement": "random", "shots": 50}
    distances = qnnc.estimate_distances(X[:2], Y[:2], **steps, **on_chip)
    toy = {"engine": "circuit", "precision_bits": 1, "copies": 1, "max_rounds": 3}
    found = qnnc.find_nearest([1], [[-1], [1]], **toy, **on_chip)
    model = qnnc.QuantumKNeighborsClassifier(shots=5, **on_chip).fit(Y[:2], LABELS[:2])
    neighbours = model.kneighbors(X)[0].tolist()
    return [distances.squared_distances.tolist(), [found.queries], neighbours], chip.jobs


def on_a_sampler():
    model = qnnc.QuantumKNeighborsClassifier(simulator=cirq.Simulator(seed=0), random_state=0)
    return model.fit(Y, LABELS)


def freeze(folder):
    from qnnc.study.sweeps.point import Point

    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    for path in (Path(qnnc.__file__).parents[1] / "devices").glob("example_*"):
        shutil.copy(path, folder)
    frozen = {
        "exports": qnnc.__all__,
        "modules": " ".join(modules()),
        "interface": offered(),
        "flags": flags(),
        "results": results(),
        "points": [Point("iris", **settings).settings for settings in POINTS],
        "devices": {p.name: qnnc.load_device(p).fingerprint for p in folder.glob("*.toml")},
        "results_0_2": results_0_2(),
        "paid": paid_results("checkpoint")[0],
        "on_a_sampler": answer(on_a_sampler()),
    }
    write(frozen, Path("frozen.json"))
    fitted = [model.fit(Y, LABELS) for model in estimators()]
    Path("estimators.pickle").write_bytes(pickle.dumps(fitted))
    fitted = [model.fit(Y, LABELS) for model in estimators_0_2()]
    result = qnnc.estimate_distances(X[:2], Y[:2], placement="random", drift=0.3, random_state=1)
    Path("more.pickle").write_bytes(pickle.dumps((fitted, on_a_sampler(), result)))
    qnnc.sweep("iris", devices="rainbow", out="sweep", **SWEEP)
    shutil.rmtree("sweep/figures")
    for name in ("report.html", ".lock"):
        Path("sweep", name).unlink(missing_ok=True)


def write(frozen, path):
    """One name to a line."""
    path.write_text(json.dumps(frozen).replace('"qnnc.', '\n"qnnc.').replace(" \n", "\n") + "\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).resolve())
