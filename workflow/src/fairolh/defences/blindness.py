"""Protocols under which fake reports look like honest ones of other frequencies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.defences.sample import Sample

if TYPE_CHECKING:
    from fairolh.protocols.protocol import Protocol

FEW_REPORTS_A_VALUE = 2.5


def nothing_to_see(seen: Sample, honest: Sample) -> str | None:
    """Both count: under a hash with very many buckets, only fake reports support several values."""
    domain = np.arange(seen.protocol.domain_size)
    if not any(sample.histogram(domain)[2:].any() for sample in (honest, seen)):
        return f"No report of {seen.protocol} supports two values, so the screen has nothing to see."
    return None


def little_to_see(protocol: Protocol) -> str | None:
    """To set a kind of report aside would then lose all that is known of some frequencies."""
    different = protocol.seed_count * protocol.g
    if protocol.report_width is None and different <= FEW_REPORTS_A_VALUE * protocol.domain_size:
        cause = f"has only {different:,} different reports"
    elif protocol.q_star_is_a_mean:
        cause = "does not treat all pairs of values alike"
    else:
        return None
    return f"{protocol} {cause}, so the screen has little to see. It can raise the alarm, but sets nothing aside."
