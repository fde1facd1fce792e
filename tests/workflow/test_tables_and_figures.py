import itertools

import pandas as pd
import pytest

from checkout import TINY
from fairolh.figures.style import house_style
from fairolh.figures.titles import Titles
from fairolh.files.store import read_record, write_record
from fairolh.jobs import tabulate
from fairolh.pipeline.config import load_config
from fairolh.pipeline.plan import Plan
from fairolh.tables.csv_files import read_table, select

PLAN = Plan(load_config([TINY]))


def test_timings_from_different_cpus_draw_a_warning(built, tmp_path):
    paths = [str(path) for path in built.results.glob("timings/bell/*.run")]
    spec, outputs = PLAN.table_spec("fig6_time"), [tmp_path / "a", tmp_path / "b"]
    assert tabulate.run(spec, paths, outputs) == []
    write_record(tmp_path / "other", "run", read_record(paths[0], "run")[0] | {"cpu": "Another CPU"})
    (notice,) = tabulate.run(spec, [*paths, tmp_path / "other"], outputs)
    assert "different CPU models" in notice
    assert "Another CPU" in notice


@pytest.mark.parametrize(
    ("name", "count"),
    [("fig1_bia", 1), ("fig1_bia", 8), ("fig4_bia_folh", 8), ("ext4_verification", 1), ("ext6_protocols", 5)],
)
def test_panels_and_legend_fit_without_overlap(built, name, count):
    rows = select(read_table(built.results / f"tables/{name}.csv"), dataset="bell")
    titles = {f"d{number}": f"Dataset {number}, whose title is $far$ too long for one panel" for number in range(count)}
    with house_style():
        table = pd.concat((rows.assign(dataset=key) for key in titles), ignore_index=True)
        protocols = PLAN.layout_spec(name).titles.protocols
        figure = PLAN.experiments[name].draw(table, Titles(list(titles.items()), protocols))
        figure.draw_without_rendering()
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
    assert len(figure.axes) >= count
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
