"""Whether a protocol's calls give what the rest of the library expects."""

from collections.abc import Iterator

import numpy as np

from fairolh.protocols.protocol import Protocol
from fairolh.randomness import Randomness


def faults(protocol: Protocol, users: int, randomness: Randomness) -> Iterator[str]:
    for attribute in ("name", "label", "g", "p", "q_star"):
        if not hasattr(protocol, attribute):
            yield f"it has no `{attribute}`."
    if not 0 <= protocol.q_star < protocol.p <= 1:
        yield f"it needs 0 ≤ q_star < p ≤ 1, but has q_star = {protocol.q_star:g} and p = {protocol.p:g}."
    values = randomness.below(protocol.domain_size, 500)
    reports = protocol.privatize(values, 1)
    if len(reports) != len(values):
        yield f"privatize made {len(reports)} reports of {len(values)} values."
    if reports.width != protocol.report_width:
        yield f"its reports have width {reports.width}, not {protocol.report_width}."
    if reports.width is None and reports.buckets.max() >= protocol.g:
        yield f"it reports bucket {reports.buckets.max()}, which is not below g = {protocol.g}."
    if not protocol.well_formed(reports).all():
        yield "its own clients send reports that `well_formed` rejects."
    if not protocol.accepts(reports.seeds).all():
        yield "its own clients draw seeds that `accepts` rejects."
    if reports != protocol.privatize(values, 1):
        yield "one rng gave two results. Draw all noise from the `randomness` argument."
    supported, shape = np.asarray(protocol.supports(reports)), (len(values), protocol.domain_size)
    if supported.shape != shape or supported.dtype != np.bool_:
        yield f"supports must give booleans of shape {shape}, not {supported.dtype} of shape {supported.shape}."
    tally = protocol.empty_tally()
    protocol.add_to_tally(tally, reports)
    if not np.array_equal(protocol.support_counts(tally), supported.sum(axis=0)):
        yield "the server's support counts are not the sums of `supports`."
