"""The slice of a grid that an extension's one picture shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.tables.selection import fair, select

if TYPE_CHECKING:
    import pandas as pd

    from fairolh.study.figures.titles import Titles


def featured_dataset(table: pd.DataFrame, titles: Titles) -> pd.DataFrame:
    """The rows of the config's first dataset that has F-OLH results or, if none has, any."""
    present = set(fair(table)["dataset"]) or set(table["dataset"])
    first = next((name for name in titles.names if name in present), None)
    return select(table, dataset=first)


def with_threshold(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the budgets that have F-OLH results or, if none has, all."""
    budgets = fair(table)["epsilon"]
    return table[table["epsilon"].isin(budgets)] if len(budgets) else table


def at_largest_budget(table: pd.DataFrame) -> pd.DataFrame:
    return select(table, epsilon=table["epsilon"].max())


def at_smallest_budget(table: pd.DataFrame) -> pd.DataFrame:
    return select(table, epsilon=table["epsilon"].min())


def slice_title(rows: pd.DataFrame, titles: Titles) -> list[str]:
    """Names the one dataset of the rows, and their budget if they have only one."""
    budgets = rows["epsilon"].unique()
    name = titles.of(rows["dataset"].iloc[0])
    return [name, f"ε = {budgets[0]:g}"] if len(budgets) == 1 else [name]
