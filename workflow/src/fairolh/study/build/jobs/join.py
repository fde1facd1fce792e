"""Joins the tables of several figures into one, with each point once."""

import pandas as pd

from fairolh.study.build.jobs.specs import NoSpec
from fairolh.study.tables.csv_files import read_table, write_table


def run(spec: NoSpec, inputs: list[str], outputs: list[str]) -> list[str]:
    table = pd.concat(map(read_table, inputs)).drop_duplicates()
    write_table(table.sort_values(["dataset", "epsilon", "rho"], kind="stable"), outputs[0])
    if "cpu" in table and table["cpu"].nunique() > 1:
        return [f"{outputs[0]} mixes timings from different CPU models. See its `cpu` column."]
    return []
