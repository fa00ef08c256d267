"""What a pickle holds in the place of a sampler."""

from typing import Any, NoReturn

import cirq


class AbsentSampler(cirq.Sampler):
    """Stands where a pickle left a sampler out, so that nothing else runs in its place."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __repr__(self) -> str:
        return f"<{self.kind}, left out of a pickle>"

    def run_sweep(self, *args: Any, **keywords: Any) -> NoReturn:
        raise ValueError(
            f"this estimator was pickled without its {self.kind}; give it back with "
            "set_params(simulator=...), or cross-validate in one process (n_jobs=None)"
        )
