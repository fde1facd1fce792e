"""Datasets with one value per user: columns of a table, or a value a line."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from fairolh.arrays import Counts
from fairolh.checks import MAX_DOMAIN_SIZE
from fairolh.errors import FairOLHError
from fairolh.reading.delimited import DELIMITERS
from fairolh.reading.tabular import read_coded, read_columns, read_values
from fairolh.reading.text import TextFile
from fairolh.study.datasets.dataset import Dataset
from fairolh.study.datasets.labels import DECIMAL, LabelColumn, most_frequent


def read_categorical(file: TextFile, columns: Sequence[str], top_k: int | None, missing: Collection[str]) -> Dataset:
    """Several columns are crossed: the domain is every combination of their labels, or the `top_k` commonest."""
    dropped: Counter[str] = Counter()
    collected = [LabelColumn() for _ in range(len(columns) or 1)]
    if len(columns) < 2:
        for labels, _, codes_of_rows in read_coded(file, columns[0] if columns else None, dropped, missing):
            collected[0].extend_coded(labels, codes_of_rows)
    else:
        rows = (cells for _, cells in read_columns(file, columns, dropped, missing))
        while batch := list(islice(rows, 10_000)):
            for column, cells in zip(collected, zip(*batch, strict=True), strict=True):
                column.extend(cells)
    codes, levels = zip(*(column.encode() for column in collected), strict=True)
    if not len(codes[0]):
        raise FairOLHError(f"{file.name} has no usable rows. Check that it is the right file.")
    if not columns and file.header is None:
        _doubt_first_value(file, codes[0], levels[0])
    shape = [len(level) for level in levels]
    if math.prod(shape) > (2**62 if top_k else MAX_DOMAIN_SIZE):
        raise FairOLHError(
            f"Crossing the columns of {file.name} gives {math.prod(shape):,} values, over the limit of "
            f"{MAX_DOMAIN_SIZE:,}. Cross fewer columns, or set top_k."
        )
    crossed = np.ravel_multi_index(codes, shape)
    domain = most_frequent(crossed, top_k) if top_k else np.arange(math.prod(shape))
    kept = crossed[np.isin(crossed, domain)]
    facts = {"source_rows": len(crossed) + dropped.total(), "source_values": len(np.unique(crossed))}
    dropped["outside the top k"] = len(crossed) - len(kept)
    names = [
        " × ".join(level[code] for level, code in zip(levels, combination, strict=True))
        for combination in zip(*np.unravel_index(domain, shape), strict=True)
    ]
    return Dataset(np.searchsorted(domain, kept), names, facts | {"dropped": dict(+dropped)})


def _doubt_first_value(file: TextFile, codes: Counts, labels: list[str]) -> None:
    """Text that stands only on the first line, where most values repeat, may be a title."""
    first = labels[codes[0]]
    if not DECIMAL.fullmatch(first) and np.count_nonzero(codes == codes[0]) == 1 and 2 * len(labels) <= len(codes):
        file.assume(f"{first!r} stands only first, and was taken for a value. If it is a title, set `header: true`.")


def refuse_table_in_disguise(file: TextFile) -> None:
    """For a dataset that names neither columns nor a kind: stops a header or whole rows from passing as values."""
    head = list(islice(read_values(file, Counter()), 100))
    values = [value for _, value in head]
    cure = (
        "Set `columns:` to read a table, `kind: transactions` for lists of items, `header: true` to skip a title, "
        "or `kind: values` if it is right."
    )
    if len(values) > 2 and any(
        2 * sum(delimiter in value for value in values) > len(values) for delimiter in DELIMITERS
    ):
        raise FairOLHError(f"{file.name} seems to have several cells a line. {cure}")
    if len(values) > 2 and not DECIMAL.fullmatch(values[0]) and all(map(DECIMAL.fullmatch, values[1:])):
        raise file.error(head[0][0], f"{values[0]!r} seems to be a header above numbers. {cure}")
