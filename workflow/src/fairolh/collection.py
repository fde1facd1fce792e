"""A protocol with the labels of its values: from a column of labels to reports, and from those to a labelled table."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from fairolh.errors import AssumptionWarning, FairOLHError
from fairolh.files.domain import Domain, ValueLookup
from fairolh.files.missing import MissingCells
from fairolh.files.table import cell_text
from fairolh.files.text import trim
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.postprocessing import postprocess
from fairolh.protocols.protocol import Protocol
from fairolh.protocols.reports import Pairs, Reports
from fairolh.randomness import RandomSource

if TYPE_CHECKING:
    import pandas as pd

    from fairolh.arrays import Floats, Words
    from fairolh.protocols.estimation import Estimate

COLUMNS = ("value", "frequency", "ci_low", "ci_high")


class Collection:
    """What clients and server must agree on.

    Args:
        labels: Of the values 0, 1, … in order. They are public and fixed beforehand: taken from the data, they would
            show which values occur. Without them, the values are their own labels.
    """

    def __init__(self, protocol: Protocol, labels: Iterable[object] | Domain | None = None) -> None:
        self.protocol = protocol
        self.domain = labels if isinstance(labels, Domain) else _domain(protocol.domain_size, labels)

    @property
    def labels(self) -> list[str]:
        return [self.domain.label(value) for value in range(self.domain.size)]

    def encode(self, column: Iterable[object], missing: Iterable[object] = ()) -> Words:
        """The value of each label. Empty cells, and those in `missing`, are left out with a warning."""
        import pandas as pd

        if isinstance(column, str | bytes | pd.DataFrame):
            raise FairOLHError(f"Give one column of labels, such as frame['job'], not a {type(column).__name__}.")
        series = column if isinstance(column, pd.Series) else pd.Series(list(column), dtype=object)
        if pd.api.types.infer_dtype(series).startswith("mixed"):  # pandas would take True, 1 and 1.0 for one cell.
            series = series.map(cell_text, na_action="ignore")
        codes, cells = pd.factorize(series)
        lookup = ValueLookup(self.domain)
        absent = MissingCells(map(_text, [missing] if isinstance(missing, str) else missing), lookup.values)
        values = np.array([-1 if text in absent else lookup(text) for text in map(_text, cells)] + [-1])[codes]
        if dropped := int(np.count_nonzero(values < 0)):
            warnings.warn(f"Left out {dropped:,} of {len(values):,} rows with no value.", AssumptionWarning, 2)
        return np.asarray(values[values >= 0], np.uint32)

    def privatize(
        self, column: Iterable[object], rng: RandomSource = None, *, missing: Iterable[object] = ()
    ) -> Reports:
        """One report per label, in order. Give `rng` only to simulate."""
        return self.protocol.privatize(self.encode(column, missing), rng)

    def estimate(
        self, reports: Reports | Pairs | Aggregator, *, postprocessing: str = "raw", confidence: float = 0.95
    ) -> pd.DataFrame:
        """A row per label, with the columns that `fairolh estimate` writes. Rejected reports draw a warning."""
        import pandas as pd

        server = reports if isinstance(reports, Aggregator) else Aggregator(self.protocol).add(reports)
        if server.protocol != self.protocol:
            raise FairOLHError(f"The aggregator counted for {server.protocol}, not for {self.protocol}.")
        if rejected := {reason: count for reason, count in server.rejected.items() if count}:
            warnings.warn(f"Left out reports: {rejected}.", AssumptionWarning, 2)
        numbers = with_intervals(server.estimate(), postprocessing, confidence)
        return pd.DataFrame(dict(zip(COLUMNS, [self.domain.labels or range(self.domain.size), *numbers], strict=True)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Collection) and (self.protocol, self.domain) == (other.protocol, other.domain)

    def __repr__(self) -> str:
        return f"Collection({self.protocol}, {'with' if self.domain.labels else 'no'} labels)"


def with_intervals(estimate: Estimate, postprocessing: str, confidence: float) -> tuple[Floats, Floats, Floats]:
    frequencies = postprocess(estimate.frequencies, postprocessing)
    low, high = estimate.interval(confidence)
    if postprocessing != "raw":
        # The raw interval stays valid when cut to [0, 1], and when stretched to reach the adjusted estimate.
        low, high = np.minimum(low.clip(0, 1), frequencies), np.maximum(high.clip(0, 1), frequencies)
    return frequencies, low, high


def _text(cell: object) -> str:
    return trim(cell_text(cell))


def _domain(size: int, labels: Iterable[object] | None) -> Domain:
    if labels is None:
        return Domain(size)
    if isinstance(labels, str | set | frozenset | Mapping):
        raise FairOLHError(f"The labels' order matters, so give a list of them, not a {type(labels).__name__}.")
    texts = tuple(map(_text, labels))
    if "" in texts or not len(texts) == len(set(texts)) == size:
        found = f"{len(texts):,}, of which {len(set(texts) - {''}):,} are distinct and not empty"
        raise FairOLHError(f"The protocol has {size:,} values, so give as many labels, not {found}.")
    return Domain(size, texts)
