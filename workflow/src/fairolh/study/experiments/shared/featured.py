"""The slice of a grid that an extension's one picture shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.tables.selection import fair, select

if TYPE_CHECKING:
    import pandas as pd

    from fairolh.study.figures.titles import Titles


def datasets_with_rows(table: pd.DataFrame, titles: Titles) -> list[str]:
    """In the order of the config."""
    return [name for name in titles.names if (table["dataset"] == name).any()]


def first_datasets(table: pd.DataFrame, titles: Titles, count: int = 1) -> pd.DataFrame:
    """The rows of the config's first `count` datasets that have any."""
    return table[table["dataset"].isin(datasets_with_rows(table, titles)[:count])]


def featured_dataset(table: pd.DataFrame, titles: Titles) -> pd.DataFrame:
    """The rows of the config's first dataset that has F-OLH results or, if none has, any."""
    searched = fair(table)["dataset"]
    if len(searched):
        table = table[table["dataset"].isin(searched)]
    return first_datasets(table, titles)


def with_threshold(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the budgets that have F-OLH results or, if none has, all."""
    budgets = fair(table)["epsilon"]
    return table[table["epsilon"].isin(budgets)] if len(budgets) else table


def at_largest_budget(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the largest ε."""
    return select(table, epsilon=table["epsilon"].max())


def at_smallest_budget(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the smallest ε."""
    return select(table, epsilon=table["epsilon"].min())


def slice_words(rows: pd.DataFrame, titles: Titles) -> str:
    """Opens a sentence about one dataset and budget."""
    return "On " + " at ".join(slice_title(rows, titles))


def slice_title(rows: pd.DataFrame, titles: Titles) -> list[str]:
    """Names the one dataset of the rows, and their budget if they have only one."""
    budgets = rows["epsilon"].unique()
    name = titles.of(rows["dataset"].iloc[0])
    return [name, f"ε = {budgets[0]:g}"] if len(budgets) == 1 else [name]
