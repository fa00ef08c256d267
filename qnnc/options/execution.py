"""The options that decide where circuits run, how often, and with which mitigation."""

from functools import partial

from qnnc import checks, limits, names
from qnnc.options import needs, readers
from qnnc.options.declaration import Option

_NOISE = (needs.GATES_RUN, needs.DEVICE, needs.NOISE_IS_READ)
_STALE = (needs.GATES_RUN, needs.DEVICE, needs.QSIM)

OPTIONS = (
    Option(
        "device",
        "circuit",
        "willow_pink",
        readers.device,
        "the chip to compile for: a name, a device file, or none for the logical circuit "
        "without noise",
        (needs.GATES_RUN,),
        empty="none",
        axis="devices",
        other_defaults={"centroid": None, "search": None},
    ),
    Option(
        "noise_scale",
        "estimate",
        1.0,
        readers.noise_scale,
        "the factor on the device's errors: 0 is no noise and 1 is the calibration",
        _NOISE,
        float,
        "S",
        axis="noise_scales",
    ),
    Option(
        "noise_sources",
        "estimate",
        None,
        readers.noise_sources,
        f"the sources of noise to keep, joined by +, from {', '.join(names.NOISE_SOURCES)}",
        _NOISE,
        metavar="LIST",
        empty="all",
        order=("all", *names.NOISE_SOURCES, "shots"),
        axis="noise_sources",
        column="noise_source",
    ),
    Option(
        "shots",
        "estimate",
        1000,
        partial(checks.whole_number, high=limits.MAX_SHOTS),
        "how often each circuit is measured, or exact for its exact probability",
        (needs.SAMPLED,),
        int,
        empty="exact",
        other_defaults={"centroid": None},
    ),
    Option(
        "mitigation",
        "estimate",
        None,
        readers.mitigation,
        f"the steps of error mitigation, joined by +, from {', '.join(names.MITIGATION_STEPS)}; "
        f"all means {'+'.join(names.MITIGATIONS)}",
        (needs.SAMPLED,),
        metavar="LIST",
        empty="none",
        order=("none", *names.MITIGATION_STEPS),
        axis="mitigations",
    ),
    Option(
        "simulator",
        "estimate",
        "auto",
        readers.simulator,
        "how qsim simulates noise: exact, trajectories, or auto for the faster of the two",
        (needs.GATES_RUN,),
    ),
    Option(
        "placement",
        "circuit",
        "best",
        readers.placement,
        "the qubits to run on: best, random, or those that may be used, joined as in 3_9+4_9+5_9",
        (needs.GATES_RUN, needs.DEVICE),
        metavar="WHERE",
        order=("best", "random"),
    ),
    Option(
        "twirls",
        "estimate",
        64,
        partial(checks.whole_number, low=2, high=4096),
        "how many twirled instances of a circuit share its shots",
        (needs.SAMPLED, needs.TWIRL),
        int,
    ),
    Option(
        "run_on",
        "estimate",
        None,
        readers.device,
        "the chip whose noise runs, if not the one that the compiler sees: a name or a device file",
        _STALE,
        metavar="DEVICE",
        empty="none",
    ),
    Option(
        "drift",
        "estimate",
        0.0,
        readers.real,
        "how far the chip has drifted from its calibration, in a model: 0.3 moves each figure by "
        "about 30 per cent",
        _STALE,
        float,
        "SIGMA",
    ),
    Option(
        "checkpoint",
        "estimate",
        None,
        readers.folder,
        "a folder that keeps a sampler's counts, so that a rerun pays for no job twice",
        (needs.GATES_RUN, needs.SAMPLER),
        empty="unset",
        in_commands=False,
        in_sweeps=False,
    ),
    Option(
        "n_jobs",
        "estimate",
        None,
        readers.cores,
        "how many cores to use, or -1 for all",
        shown_default="1",
        kind=int,
        empty="unset",
        in_sweeps=False,
    ),
)
