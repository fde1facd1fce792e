"""Writes an experiment's table as CSV, LaTeX and Markdown."""

from fairolh.atomic import write_text
from fairolh.study.experiments.shared.experiment import TableExperiment
from fairolh.study.experiments.shared.naming import LayoutSpec
from fairolh.study.tables.csv_files import read_table, write_table
from fairolh.study.tables.typeset import as_latex, as_markdown


def run(spec: LayoutSpec, inputs: list[str], outputs: list[str]) -> None:
    experiment: TableExperiment = spec.experiment.load()
    table = experiment.arrange(read_table(inputs[0]))
    write_table(table, outputs[0])
    blocks = experiment.blocks(table, spec.titles)
    write_text(outputs[1], as_latex(blocks))
    write_text(outputs[2], as_markdown(blocks))
