"""Writes the page, the figures and the tables of a reproduction."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from qnnc.study.files import write_csv
from qnnc.study.paper.claims import KINDS_RULE, NOT_REPRODUCED, RULE, tallies
from qnnc.study.paper.folder import check_destination, drop_other_tables
from qnnc.study.paper.protocol import COPIES, Protocol
from qnnc.study.paper.section import Section
from qnnc.study.paper.statements import TARGETS
from qnnc.study.reports.page import Page
from qnnc.study.sweeps.base import library_versions

SHOWN = ["quantity", "paper", "ours", "verdict", "kind"]
QUICK_WARNING = "This is a quick run: with so few repeats, spreads and verdicts are rough."


def claims_table(sections: Mapping[str, Section]) -> pd.DataFrame:
    """A row for each statement of the paper."""
    return pd.DataFrame(
        {"experiment": name} | asdict(claim)
        for name, section in sections.items()
        for claim in section.claims
    )


def write_report(
    folder: Path,
    sections: Mapping[str, Section],
    protocol: Protocol,
    notes: list[str],
    command: str,
) -> Path:
    """Write report.html, claims.csv, tables/ and figures/, and return the page's path."""
    ran = [name for name, section in sections.items() if section.tables]
    # A file may have come while the experiments ran.
    check_destination(folder, ran)
    claims = claims_table(sections)
    page = Page(
        "The paper's experiments, reproduced",
        "Wiebe, Kapoor and Svore, Quantum Algorithms for Nearest-Neighbor Methods for Supervised "
        "and Unsupervised Learning",
    )
    page.findings([*tallies(claims["kind"], claims["verdict"]), *notes])
    page.text(KINDS_RULE)
    page.text(RULE)
    failed = claims[claims["verdict"] == NOT_REPRODUCED]
    if len(failed):
        page.section("What does not reproduce")
        shown = failed[["experiment", *SHOWN]].drop(columns="verdict")
        page.table(shown.to_dict("records"), "Statements")
    if any(section.shown for section in sections.values()):
        page.section("How the classifiers are run")
        for paragraph in _method(protocol):
            page.text(paragraph)
    for name, section in sections.items():
        page.section(section.title)
        page.text(section.text)
        page.table(claims.loc[claims["experiment"] == name, SHOWN].to_dict("records"), "Statements")
        if section.draw:
            page.figure(section.draw(), name, section.caption)
        for text, cells in (*section.shown, *section.beyond):
            page.text(text)
            page.table(cells)
        for stem, table in section.tables.items():
            write_csv(folder / "tables" / f"{stem}.csv", table)
    page.section("To run this again")
    page.code(command)
    page.text(", ".join(f"{name} {version}" for name, version in library_versions().items()))
    write_csv(folder / "claims.csv", claims)
    page.save(folder / "report.html")
    # The page drops the figures of an earlier run's other experiments; their tables go too.
    drop_other_tables(folder, ran)
    return folder / "report.html"


def _method(protocol: Protocol) -> list[str]:
    target = TARGETS[protocol.gaussian_on]
    return [
        f"Each figure is a mean ± standard deviation over {protocol.repeats} random splits (fewer "
        "in the share sweep of the digits), half for training unless stated. Low noise is "
        "ε = 1e-5, and high noise ε = 10, the top of the paper's high-noise regime. The centroid "
        "classifier divides d² by the class's variance, which it measures with the same error as "
        "d²; the plain one does not divide.",
        f"The Gaussian model is the paper's: an error of deviation ε, here on {target}, clipped at "
        "0, with ties broken at random. The paper adds it to the distance d, while amplitude "
        "estimation errs on d², so statements made at ε = 0.1, 1 or 10 are tested both ways. The "
        "dashed curves draw from the exact outcome distribution of amplitude estimation, on the "
        f"coarsest grid that resolves d² to ε, and take the median of {COPIES} copies "
        f"(splits: {protocol.amplitude_repeats}). There ε is a worst case, and the error of a near "
        "pair is far smaller, which is why they fall later. Both are models, and run no circuit.",
        "The device curves simulate the compiled inversion test for every pair under the device's "
        f"noise, without mitigation (splits: {protocol.device_repeats}). Centroids are averaged "
        f"classically. A device's effective ε is the RMS error of {target} over its pairs. That "
        "error is partly a bias, and grows with the vectors' lengths, so a device need not score "
        "what the Gaussian curve shows at its ε.",
    ]
