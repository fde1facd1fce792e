"""Means over seeds, with 95% intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def t_quantile(runs: int | np.ndarray) -> np.ndarray:
    """Student's t for a 95% interval. One run gives NaN."""
    return np.asarray(stdtrit(np.asarray(runs, np.float64) - 1, 0.975))


def summarize(by_seed: pd.DataFrame, keys: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """The first value's interval is `ci_low` and `ci_high`. Those of the others carry their names."""
    groups = by_seed.astype(dict.fromkeys(values, float)).groupby(list(keys), dropna=False, sort=False)
    runs = groups.size()
    columns: dict[str, pd.Series] = {}
    for value in values:
        mean = groups[value].mean()
        prefix = "" if value == values[0] else f"{value}_"
        margin = t_quantile(runs.to_numpy()) * groups[value].std() / np.sqrt(runs)
        columns |= {value: mean, f"{prefix}ci_low": mean - margin, f"{prefix}ci_high": mean + margin}
    return pd.DataFrame(columns | {"runs": runs}).reset_index()
