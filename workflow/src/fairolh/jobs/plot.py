"""Draws one figure from its table."""

import warnings

from fairolh.figures.style import house_style, save_figure
from fairolh.jobs.specs import LayoutSpec
from fairolh.tables.csv_files import read_table


def run(spec: LayoutSpec, inputs: list[str], outputs: list[str]) -> list[str]:
    with house_style(), warnings.catch_warnings(record=True) as caught:
        figure = spec.experiment.load().draw(read_table(inputs[0]), spec.titles)
        for path in outputs:
            save_figure(figure, path)
    no_glyph = "The figures' font lacks some characters of a title. Change the title, or the style's font."
    return [no_glyph if "missing from font" in str(notice.message) else str(notice.message) for notice in caught]
