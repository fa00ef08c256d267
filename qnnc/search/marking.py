"""Which outcomes a round marks, as patterns that are either built or counted."""

import math
from collections.abc import Sequence

from qnnc.circuits.controlled import Pattern, both
from qnnc.circuits.gates import Register
from qnnc.circuits.subroutines.durr_hoyer import one_of
from qnnc.circuits.subroutines.folding import folded_below
from qnnc.circuits.subroutines.ratio import ratio_below, ratio_bounds
from qnnc.search.schedule import Round


def marked_patterns(
    select: Register,
    values: Sequence[Register],
    count: int,
    denominators: Sequence[float | None],
    step: Round,
) -> list[Pattern]:
    """The allowed indices with a score below the threshold. See `Problem.denominators`."""
    distance, bits = values[0], len(values[0])
    allowed = [index for index in range(count) if index not in step.excluded]
    if not denominators:
        bound = math.ceil(min(step.threshold, 2**bits))
        return both(one_of(select, allowed), folded_below(distance, bound))
    estimated = one_of(select, (index for index in allowed if denominators[index] is None))
    marked = both(estimated, ratio_below(distance, values[1], step.threshold))
    for index in allowed:
        if (known := denominators[index]) is not None:
            bound = int(ratio_bounds(known, step.threshold, bits))
            marked += both(one_of(select, [index]), folded_below(distance, bound))
    return marked
