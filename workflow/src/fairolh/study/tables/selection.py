"""Picks rows of a tidy table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

PLACE = ("dataset", "protocol", "epsilon", "rho")


def select(frame: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """None picks the rows in which the column is empty."""
    kept = np.ones(len(frame), np.bool_)
    for column, value in wanted.items():
        kept &= (frame[column].isna() if value is None else frame[column] == value).to_numpy(np.bool_, na_value=False)
    return frame[kept]


def levels(table: pd.DataFrame, column: str) -> list[Any]:
    """The column's distinct values, in order, without the empty one."""
    return sorted(table[column].dropna().unique())


def plain(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with no threshold: among `rhos`, OLH's."""
    return select(rows, rho=None)


def fair(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose threshold is met by a search: F-OLH's."""
    return rows[rows["rho"] > 1]


def even(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that stand for ρ = 1: the balanced family's."""
    return select(rows, rho=1)
