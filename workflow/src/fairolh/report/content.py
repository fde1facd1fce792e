"""Gathers what the report says, whatever its format."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fairolh.claims.scorecard import NOT_REPRODUCED, NOT_RUN, SAME_DIRECTION, VERDICTS
from fairolh.experiments.shared.experiment import Experiment, TableExperiment
from fairolh.jobs.specs import LayoutSpec, ReportSpec
from fairolh.report.captions import span
from fairolh.report.provenance import provenance
from fairolh.tables.csv_files import read_table
from fairolh.tables.typeset import Block

MGA_CAVEAT = (
    "The paper does not say how a subpopulation attacks. Our default reading was chosen because it best gives the "
    "paper's results, so agreement on the marked claims is not independent evidence."
)
IN_FULL, IN_DIRECTION, MIXED = "reproduced in every case run", "always in the paper's direction", "mixed"
OUTCOMES = (IN_FULL, IN_DIRECTION, MIXED, NOT_REPRODUCED, NOT_RUN)


class Score(NamedTuple):
    statement: str
    section: str
    paper: str
    measured: str
    tally: dict[str, int]
    mga: bool
    cases: pd.DataFrame


class Exhibit(NamedTuple):
    name: str
    heading: str
    caption: str
    image: Path | None
    blocks: list[Block]
    data: Path


class Content(NamedTuple):
    config: dict[str, Any]
    titles: dict[str, str]
    scores: list[Score]
    overview: str
    tally: dict[str, int]
    exhibits: list[Exhibit]
    files: dict[str, Path]
    all_synthetic: bool
    provenance: dict[str, str]


def gather(spec: ReportSpec, inputs: list[str]) -> Content:
    files = {path.name: path for path in map(Path, inputs)}
    claims = read_table(files["claims.csv"])
    experiments: list[Experiment] = [exhibit.experiment.load() for exhibit in spec.exhibits]
    timings = [read_table(files[f"{each.table}.csv"]) for each in experiments if each.runs.timed]
    scores = [_score(cases) for _, cases in claims.groupby("claim", sort=False)]
    return Content(
        config=spec.config,
        titles={name: title for exhibit in spec.exhibits for name, title in exhibit.titles.datasets},
        scores=scores,
        overview=_overview(scores),
        tally=_tally(claims),
        exhibits=[_exhibit(exhibit, files) for exhibit in spec.exhibits],
        files=files,
        all_synthetic=bool((read_table(files["datasets.csv"])["origin"] == "synthetic").all()),
        provenance=provenance(pd.concat(timings)),
    )


def _overview(scores: list[Score]) -> str:
    """Counts claims, since a count of cases favours the claims that have many."""
    counts = Counter(_outcome(set(score.tally) - {NOT_RUN}) for score in scores)
    return f"Of {len(scores)} claims: {', '.join(f'{counts[name]} {name}' for name in OUTCOMES if counts[name])}."


def _outcome(verdicts: set[str]) -> str:
    if not verdicts:
        return NOT_RUN
    if NOT_REPRODUCED in verdicts:
        return MIXED if len(verdicts) > 1 else NOT_REPRODUCED
    return IN_DIRECTION if SAME_DIRECTION in verdicts else IN_FULL


def _tally(cases: pd.DataFrame) -> dict[str, int]:
    counts = cases["verdict"].value_counts()
    return {verdict: int(counts[verdict]) for verdict in VERDICTS if verdict in counts}


def _score(cases: pd.DataFrame) -> Score:
    first, stated = cases.iloc[0], cases["paper"]
    form = ".4g" if stated.nunique() > 1 else ".2f"
    paper = span(stated.astype(float), form) if stated.nunique() > 1 else stated.iloc[0]
    measured = span(cases.loc[cases["verdict"] != NOT_RUN, "measured"], form)
    return Score(
        first["statement"], first["section"], paper, measured, _tally(cases), first["rests_on_mga_reading"], cases
    )


def _exhibit(spec: LayoutSpec, files: dict[str, Path]) -> Exhibit:
    experiment: Experiment = spec.experiment.load()
    name, data = experiment.name, files[f"{experiment.table}.csv"]
    table = read_table(data)
    numbers = experiment.caption(table, spec.titles) if len(table) else "No protocol applies on this grid."
    blocks = []
    if isinstance(experiment, TableExperiment):
        blocks = experiment.blocks(read_table(files[f"{name}.csv"]), spec.titles)
    caption = f"{experiment.description} {numbers}"
    return Exhibit(name, experiment.heading, caption, files.get(f"{name}.png"), blocks, data)
