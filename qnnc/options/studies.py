"""The options that decide what a study scores, and on which split of the data."""

from qnnc import checks, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

_SCORED = (*names.CLASSIFIERS, "kmeans")

OPTIONS = (
    Option(
        "classifier",
        "study",
        "neighbors",
        readers.word(_SCORED),
        "the classifier: neighbors, centroid, kmeans, or plain_centroid, which ignores a class's "
        "variance",
        order=_SCORED,
        axis="classifiers",
    ),
    Option(
        "pca",
        "split",
        None,
        checks.whole_number,
        "how many principal components of the features to keep",
        kind=int,
        empty="none",
    ),
    Option(
        "train_share",
        "split",
        0.5,
        readers.share,
        "the share of the rows to train on",
        (needs.NO_FIXED_SIZE,),
        float,
        "SHARE",
        axis="train_shares",
    ),
    Option(
        "n_train",
        "split",
        None,
        checks.whole_number,
        "the number of training rows, instead of a share",
        kind=int,
        empty="none",
    ),
    Option(
        "n_test",
        "split",
        None,
        checks.whole_number,
        "the number of test rows, instead of all the rest",
        kind=int,
        empty="none",
    ),
    Option(
        "standardize",
        "split",
        True,
        readers.switch,
        "scale each feature to mean 0 and variance 1",
        kind=bool,
    ),
    Option(
        "unit_length", "split", False, readers.switch, "scale each vector to length 1", kind=bool
    ),
    Option(
        "stratify",
        "split",
        True,
        readers.switch,
        "give both parts the same shares of the classes",
        kind=bool,
    ),
)
