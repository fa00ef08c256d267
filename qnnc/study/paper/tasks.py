"""The paper's classification tasks, with their data scaled as the paper describes."""

from dataclasses import dataclass, replace

import numpy as np

from qnnc.data.datasets import Dataset, load_dataset
from qnnc.data.split import preprocess_dataset
from qnnc.study.paper.protocol import LOW_NOISE


@dataclass(frozen=True)
class Classification:
    """`sizes` are the training and test rows of the ε sweep, if they are not half each.

    The share sweep runs at `share_epsilon`. On devices, a task with `device_pca` runs on that many
    components, and at full width on a sample alone.
    """

    name: str
    title: str
    text: str
    classifiers: tuple[str, ...] = ("neighbors", "centroid")
    share_epsilon: float = LOW_NOISE
    sizes: tuple[int, int] | None = None
    device_pca: int | None = None


_TASKS = (
    Classification(
        "digits",
        "Even and odd digits",
        "4,000 MNIST digits, area-averaged to 16x16, with each pixel z-scored and each image then "
        "scaled to unit length. The paper does not say how it reached 256 pixels. The ε sweep "
        "trains on 2,000 and tests on 100. The share sweep runs at the ε = 0.1 of the paper's "
        "text; its caption says 1e-5. The two powers come from one fit over all splits, and their "
        "± is its standard error.",
        share_epsilon=0.1,
        sizes=(2000, 100),
        # With the constant coordinate, 15 components fill 4 qubits.
        device_pca=15,
    ),
    Classification(
        "moons",
        "Half moons",
        "2,000 points, z-scored. The paper names no generator; these come from scikit-learn's "
        "`make_moons` with noise 0.05, a value chosen to resemble the paper's geometry, so the "
        "geometric figures are no independent check. Their spread is over draws of the moons.",
    ),
    Classification("breast_cancer", "Breast cancer", "The Wisconsin (Original) data, z-scored."),
    Classification("heart", "Heart disease", "The Statlog (Heart) data, z-scored."),
    Classification(
        "thyroid",
        "Thyroid",
        "The new-thyroid data, z-scored, with its two disease classes merged. The centroid "
        "classifier runs with and without dividing by each class's variance. A cross ratio is "
        "the RMS distance of one class's training rows from the other's centroid, over that of the "
        "other's own rows.",
        classifiers=("neighbors", "centroid", "plain_centroid"),
    ),
    Classification("diabetes", "Diabetes", "Your copy of the Pima diabetes data, z-scored."),
)
TASKS = {task.name: task for task in _TASKS}
_DIGITS = 4000


def load_task_data(name: str, own: Dataset | None = None) -> Dataset:
    """A task's vectors, from `own` for diabetes. Raises ValueError if the data are not at hand.

    The paper z-scores over the whole data set, where a sweep uses the training rows alone.
    """
    if name == "digits":
        data = load_raw_digits()
    elif name != "diabetes":
        data = load_dataset(name)
    elif own is None:
        raise ValueError(
            "the Pima diabetes data are withdrawn by their distributors; "
            "give your own copy with --diabetes FILE"
        )
    else:
        data = own
        _check_two_classes(data)
    X = preprocess_dataset(data, unit_length=name == "digits")
    return replace(data, name=name, X=X, imputed=None)


def load_raw_digits() -> Dataset:
    """The images of the digits task, before any scaling."""
    data = load_dataset("digits16")
    return replace(data, name="raw_digits", X=data.X[:_DIGITS], y=np.asarray(data.y)[:_DIGITS])


def _check_two_classes(data: Dataset) -> None:
    counts = np.unique([] if data.y is None else data.y, return_counts=True)[1]
    if len(counts) != 2:
        raise ValueError(
            f"the diabetes task has two classes, and {data.name} has {len(counts):,}; "
            "name the column of outcomes with --label"
        )
    if counts.min() < 10:
        raise ValueError(
            f"a class of {data.name} has {counts.min()} rows, too few to train on a tenth of "
            "them; give at least 10 of each class"
        )
