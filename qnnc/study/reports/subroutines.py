"""The report of the subroutines' scores: its sentences, its tables and its page."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.names import NOISE_SOURCES
from qnnc.study.experiments.subroutine_point import INSTANCE, SETTINGS
from qnnc.study.experiments.subroutine_ranking import (
    CONDITIONS,
    HALF,
    in_budget,
    rank_subroutines,
    source_losses,
)
from qnnc.study.figures.style import COLORS
from qnnc.study.figures.subroutines import budget_figure, ranking_figure, success_figure
from qnnc.study.labels import (
    SOURCE_NAMES,
    axis_label,
    describe,
    exact_number,
    number,
    percent,
    unusual,
    varying,
)
from qnnc.study.reports.page import Page
from qnnc.study.reports.tables import Cells, setting_cells
from qnnc.study.stats.axes import NOISE_AXES
from qnnc.study.sweeps.rows import finished, groups

_MOST_PANELS = 48


def answer(ranking: pd.DataFrame) -> list[str]:
    """How many subroutines work, which breaks first, and what breaks them."""
    if ranking.empty:
        return ["No point has finished."]
    settings = _by_setting(ranking)
    leads = {name: part.groupby(part.apply(_label, axis=1)) for name, part in settings.items()}
    shared = pd.DataFrame({name: own["lead_kept"].mean() for name, own in leads.items()}).dropna()
    names = list(shared.mean().sort_values(kind="stable").index)
    told = [_how_many(name, settings[name]) for name in dict.fromkeys([names[-1], names[0]])]
    worst, where = settings[names[0]], ""
    if len(names) > 1 and shared.empty:
        told.append(f"The {len(names):,} settings share no subroutine, so they are not ranked.")
        where = " in the latter"
    elif len(names) > 1:
        ends = ("best", "worst") if len(names) > 2 else ("better", "worse")
        basis = ", by the subroutines that they share" * (shared.size < len(ranking))
        told.append(f"Those are the {' and the '.join(ends)} of {len(names):,} settings{basis}.")
        where = f" in the {ends[1]}"
    if _is_by_scale(worst) and pd.notna((weakest := worst.iloc[0])["fails_at"]):
        subject = f"The first to break{where} is {_label(weakest)}, which" * (len(worst) > 1)
        scale = _half_lead_scale(weakest, "of about ")
        told.append(f"{subject or 'It'} loses half of its lead at a noise scale {scale}")
        told[-1] += "." if subject else f"{where}."
    if counts := Counter(worst["costliest_error"].dropna()).most_common():
        parts = [_sources(sources) + f" for {n}" * (len(worst) > 1) for sources, n in counts]
        told.append(f"The costliest error{where} is {', '.join(parts)}.")
    return told


def ranking_table(ranking: pd.DataFrame) -> Cells:
    """The rows of `rank_subroutines`, beside the settings that vary."""
    columns, table = _varying(ranking), []
    for row in ranking.to_dict("records"):
        line = setting_cells(row, columns) | {"rank": str(row["rank"]), "subroutine": _label(row)}
        line |= {"qubits": number(row["qubits"]), "two-qubit gates": number(row["two_qubit_gates"])}
        if _is_by_scale(ranking):
            line["half of the lead lost at scale"] = _half_lead_scale(row)
        line |= _scores(row)
        if ranking["repeats"].max() > 1:
            low, high = (percent(row[f"lead_kept_{end}"]) for end in ("low", "high"))
            line |= {"kept at least": low, "kept at most": high}
        if ranking["costliest_error"].notna().any():
            line["costliest error"] = _sources(row["costliest_error"])
        table.append(line)
    return table


def subroutines_page(rows: pd.DataFrame) -> Page:
    """The page up to the sections that every report ends with."""
    done, ranking = finished(rows), rank_subroutines(rows)
    count = f"{len(done):,} point{'s' * (len(done) != 1)}"
    page = Page("The subroutines under noise", f"{count} · {', '.join(rows['device'].unique())}")
    page.answer(answer(ranking))
    if len(done):
        done, ranking = (part.assign(label=part.apply(_label, axis=1)) for part in (done, ranking))
        budget = done[in_budget(done)]
        _ranking(page, ranking, done)
        _curves(page, ranking, done.drop(budget.index))
        _budget(page, ranking, budget)
        _every_score(page, done)
    return page


def _ranking(page: Page, ranking: pd.DataFrame, rows: pd.DataFrame) -> None:
    shown, note = _first_few(_by_setting(ranking))
    caption = f"The subroutines, from the one that breaks first.{note}"
    page.figure(ranking_figure(shown, _is_by_scale(ranking)), "answer", caption)
    page.section("Ranking")
    page.text(
        "Each subroutine runs on inputs whose right outcomes follow from its definition. Success "
        "is the probability of a right outcome. A dead chip scores the better of all zeros and "
        "random bits, and keeps none of the lead that a chip without noise has over it. A "
        "name without a size stands for the default one, which is tiny. The circuits are simulated "
        "on qsim; none ran on hardware."
    )
    about = "The scores are those at the swept noise scale nearest to 1, the chip as calibrated."
    if _is_by_scale(ranking):
        about += (
            " The scale at which half of the lead is lost is interpolated between the swept ones "
            "and 0, where the whole lead is kept."
        )
    if ranking["repeats"].max() > 1:
        about += " They are means over the repeats, and the lead kept has its 95% interval."
    if len(sampled := rows[rows["shots_spent"] > 0]):
        about += (
            f" Trajectories scored {', '.join(sampled['label'].unique())}, with a standard error "
            f"of at most {100 * sampled['success_se'].max():.1f} points. All else is exact."
        )
    page.text(about)
    page.table(ranking_table(ranking), "The ranking in every setting")


def _curves(page: Page, ranking: pd.DataFrame, rows: pd.DataFrame) -> None:
    swept = (x for x in (*NOISE_AXES, "drift") if x in rows and rows[x].nunique() > 1)
    if (x := next(swept, None)) is None:
        return
    order = list(ranking["label"].unique()[:_MOST_PANELS])
    rows = rows[rows["label"].isin(order) & rows[x].notna()]
    rows = rows.sort_values("label", key=lambda labels: labels.map(order.index), kind="stable")
    shown, note = _first_few(_by_setting(rows, x))
    page.section("Success under noise")
    caption = f"Each subroutine's mean success against {axis_label(x)}, by rank.{note}"
    page.figure(success_figure(shown, x), "overview", caption)


def _budget(page: Page, ranking: pd.DataFrame, budget: pd.DataFrame) -> None:
    page.section("Error budget")
    maps = dict(_losses(ranking, budget))
    if not maps:
        page.text("Run the command again with `--budget` to find each one's costliest error.")
        return
    page.text(
        "Each source of noise runs alone. The two gate sources are only the depolarising part of "
        "the gate error, which is what decay, dephasing and coherent angles leave unexplained. "
        "The losses need not add up to that of all sources together. One of over 100% leaves "
        "the subroutine below the better of a dead chip's two scores."
    )
    shown, note = _first_few(maps)
    for name, lost in shown.items():
        caption = f"The share of its lead that each subroutine loses to each source.{note}"
        page.figure(budget_figure(lost, name), "budget", caption)


def _losses(ranking: pd.DataFrame, budget: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, part in _by_setting(ranking).items():
        rows = part[part["noise_source"].isin(["all"])].to_dict("records")
        lost = pd.DataFrame({row["label"]: source_losses(budget, row)["lost"] for row in rows})
        if len(lost := lost.T.dropna()) and len(lost.columns):
            yield f"{name}, {describe(rows[0], ['noise_scale'])}", lost[list(NOISE_SOURCES)]


def _every_score(page: Page, rows: pd.DataFrame) -> None:
    page.section("Every score")
    page.text(
        "Fidelity is the classical fidelity of the outcomes to those without noise. The gates are "
        "those of the subroutine's longest circuit. `results.csv` also has the qubits that it ran "
        "on, and the chip's errors as they were simulated."
    )
    columns, table = _varying(rows), []
    for part in groups(rows, SETTINGS):
        row = {**part.iloc[0], **part.select_dtypes("float").mean()}
        line = {"subroutine": row["label"], **setting_cells(row, columns), **_scores(row)}
        table.append(line | {"fidelity": number(row["fidelity"])})
    page.table(table, "Means over the repeats")


def _scores(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        "noise scale": exact_number(row["noise_scale"]),
        "success": percent(row["success"]),
        "without noise": percent(row["ideal_success"]),
        "dead chip": percent(row["dead_chip_success"]),
        "lead kept": percent(row["lead_kept"]),
    }


def _how_many(name: str, ranking: pd.DataFrame) -> str:
    scales = " or ".join(map(exact_number, ranking["noise_scale"].dropna().unique()))
    where = f"On {name}" + f" at noise scale {scales}" * bool(scales)
    if len(ranking) == 1:
        kept = percent(ranking["lead_kept"].iloc[0], 0)
        return f"{where}, {_label(ranking.iloc[0])} keeps {kept} of its lead over a dead chip."
    working = (ranking["lead_kept"] >= HALF).sum()
    verb = "keeps at least half of its" if working == 1 else "keep at least half of their"
    return f"{where}, {working} of {len(ranking)} subroutines {verb} lead over a dead chip."


def _label(row: Mapping[str, Any]) -> str:
    """A subroutine's name, with any size that is not its default."""
    name = row["subroutine"]
    defaults = SUBROUTINES[name].sizes if name in SUBROUTINES else {}
    sizes = [f"{size} {row[size]:.0f}" for size in defaults if row[size] != defaults[size]]
    return f"{name} ({', '.join(sizes)})" if sizes else str(name)


def _half_lead_scale(row: Mapping[str, Any], about: str = "") -> str:
    if pd.notna(row["half_lead_scale"]):
        return about + number(float(f"{row['half_lead_scale']:.2g}"))
    if pd.isna(row["fails_at"]):
        return f"above {exact_number(row['holds_to'])}"
    return f"below {exact_number(row['fails_at'])}"


def _sources(joined: Any) -> str:
    return "-" if pd.isna(joined) else " or ".join(map(SOURCE_NAMES.__getitem__, joined.split("/")))


def _is_by_scale(ranking: pd.DataFrame) -> bool:
    """Whether enough noise scales ran to look for the one at which half of the lead is lost."""
    return bool(ranking["noise_scales"].max() > 1)


def _varying(rows: pd.DataFrame) -> list[str]:
    """The settings that tell these rows apart, besides the subroutine and the noise scale."""
    shared = varying(rows, *INSTANCE, "noise_scale")
    return shared + ["trajectories"] * (rows["trajectories"].nunique() > 1)


def _by_setting(rows: pd.DataFrame, *but: str) -> dict[str, pd.DataFrame]:
    """The rows of each chip and way of running on it, under its description."""
    apart = [name for name in CONDITIONS if name not in but]
    telling = {"device", *unusual(rows), *_varying(rows)}
    columns = [name for name in apart if name in telling]
    return {describe(part.iloc[0], columns): part for part in groups(rows, apart)}


def _first_few(parts: dict[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], str]:
    """As many as a figure has colours, and the words that admit it."""
    few = dict(list(parts.items())[: len(COLORS)])
    note = f" Only the first {len(few)} of {len(parts):,} settings are drawn."
    return few, note if len(few) < len(parts) else ""
