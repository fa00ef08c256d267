"""The section of the findings on the subroutines. Run it by `python scripts/findings.py`.

It takes about eight minutes on one core. The scores are kept in results/findings, and resume.
"""

import textwrap
from pathlib import Path

import pandas as pd
from markdown_tables import table

import qnnc
from qnnc.study.labels import percent
from qnnc.study.reports.subroutines import ranking_table

OUT = Path(__file__).parents[1] / "results" / "findings" / "subroutines"
DEVICE, PLACEMENTS = "willow_pink", 10
ANYWHERE, UNSURE, BEST_ONLY, NO = "yes", "on the best qubits at least", "on the best qubits", "no"


def ranking(**settings: object) -> pd.DataFrame:
    rows = qnnc.score_subroutines(devices=DEVICE, out=OUT, n_jobs=-1, **settings)
    if rows["error"].notna().any():
        raise RuntimeError(rows["error"].dropna().iloc[0])
    return qnnc.rank_subroutines(rows)


def verdict(best: dict, random: pd.Series) -> str:
    """A subroutine runs if it keeps half of its lead; on random qubits, by its whole interval."""
    if random["lead_kept_low"] >= 0.5:
        return ANYWHERE
    if best["lead_kept"] < 0.5:
        return NO
    return BEST_ONLY if random["lead_kept_high"] < 0.5 else UNSURE


def share(value: float) -> str:
    return percent(value, 0).replace("-", "−")


def subroutines_section() -> str:
    best = ranking(budget=True)
    random = ranking(placement="random", noise_scales=1, repeats=PLACEMENTS).set_index("subroutine")
    lines = []
    for row, cells in zip(best.to_dict("records"), ranking_table(best), strict=True):
        other = random.loc[row["subroutine"]]
        mean, low, high = (share(other[f"lead_kept{end}"]) for end in ("", "_low", "_high"))
        lines.append(
            {
                "subroutine": f"`{row['subroutine']}`",
                "qubits": cells["qubits"],
                "CZ": cells["two-qubit gates"],
                "success": share(row["success"]),
                "without noise": share(row["ideal_success"]),
                "dead chip": share(row["dead_chip_success"]),
                "lead kept": share(row["lead_kept"]),
                "half lost at scale": cells["half of the lead lost at scale"],
                "costliest error": cells["costliest error"],
                "lead kept, random qubits": f"{mean} ({low[:-1]} to {high[:-1]})",
                "runs today": verdict(row, other),
            }
        )
    gates = best["two_qubit_gates"].groupby([line["runs today"] for line in lines])
    counts, searches = gates.size(), best[best["subroutine"].str.endswith("search")]
    costliest = pd.Series([line["costliest error"] for line in lines]).value_counts()
    summary = (
        f"Of the {len(lines)} subroutines, {counts[ANYWHERE]} run on random qubits of `{DEVICE}`, "
        f"and none of those has over {gates.max()[ANYWHERE]:.0f} CZ gates. On its best qubits "
        f"{len(lines) - counts[NO]} run. One iteration of the search over three vectors would need "
        f"errors of about {searches['half_lead_scale'].max():.1f} times today's. The costliest "
        f"error is {costliest.index[0]} for {costliest.iloc[0]} of the subroutines."
    )
    return f"""## Which subroutines can Willow run today?

{textwrap.fill(summary, 100)}

Each is [scored](algorithm.md#scoring-the-subroutines-under-noise) at its default size, which is
tiny: three vectors and two bits. It *runs* if, at the calibrated noise and without mitigation, it
keeps half of its lead over a dead chip. On random qubits, the whole 95% interval over
{PLACEMENTS} placements must keep that much. The other columns are for the best qubits. The scores
are exact, but for those of `w_oracle`, whose standard error is one point.

{table(lines)}"""
