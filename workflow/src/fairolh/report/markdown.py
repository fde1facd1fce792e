"""The scorecard and captions as a Markdown page that sits beside a `figures` folder."""

from fairolh.files.escaping import for_markdown
from fairolh.report.content import MGA_CAVEAT, Content, Score
from fairolh.tables.typeset import as_markdown as blocks_as_markdown


def as_markdown(content: Content) -> str:
    config = content.config
    parts = [
        "# Findings",
        f"The workflow writes this page from the tables of the run `{config['name']}`, with {len(config['seeds'])} "
        f"seeds. Timings are from {for_markdown(content.provenance['Timed on'])}. Ranges run over datasets and cases.",
        *(["This run uses only synthetic data, so it says nothing of the paper."] if content.all_synthetic else []),
        "## Scorecard",
        f"{content.overview} By case, which is one dataset at one setting: {_tally(content.tally)}. "
        "Comparisons are measured as ratios. `tables/claims.csv` has every case with its interval and rule.",
        "\n".join(
            ["| Claim | Section | Paper | Measured | Verdicts |", "|---|---|---|---|---|", *map(_row, content.scores)]
        ),
        f"† {MGA_CAVEAT}",
    ]
    for exhibit in content.exhibits:
        shown = (
            f"![{exhibit.heading}](figures/{exhibit.name}.png)" if exhibit.image else blocks_as_markdown(exhibit.blocks)
        )
        parts += [f"## {exhibit.heading}", shown.rstrip(), for_markdown(exhibit.caption)]
    return "\n\n".join(parts) + "\n"


def _tally(tally: dict[str, int]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in tally.items())


def _row(score: Score) -> str:
    cells = [score.statement + " †" * bool(score.mga), score.section, score.paper, score.measured, _tally(score.tally)]
    return f"| {' | '.join(cells)} |"
