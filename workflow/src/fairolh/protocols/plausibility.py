"""Whether counts can have come from honest users of a protocol."""

import math

import numpy as np

from fairolh.protocols.aggregator import Aggregator

STANDARD_ERRORS = 6
MOST_REJECTED = 0.2


def implausibility(server: Aggregator, highest_bucket: int) -> str | None:
    """What speaks against the protocol's parameters, if anything does."""
    protocol, rejected = server.protocol, sum(server.rejected.values())
    if rejected > 5 + MOST_REJECTED * server.accepted:
        return f"{rejected / (rejected + server.accepted):.0%} of the reports are rejected"
    # Whatever its value is, a report lands in each bucket with at least this probability.
    least = 1 / (1 + (protocol.g - 1) * math.exp(protocol.epsilon)) if protocol.seed_count < 2**32 else 0.5 / protocol.g
    if server.accepted * least * (protocol.g - 1 - highest_bucket) > 20:
        return f"no report has a bucket above {highest_bucket:,}, though there are {protocol.g:,}"
    estimate = server.estimate()
    total, spread = float(estimate.frequencies.sum()), float(np.linalg.norm(estimate.standard_errors))
    if abs(total - 1) > STANDARD_ERRORS * (spread + 1 / server.accepted / (protocol.p - protocol.q_star)):
        return f"the estimates sum to {total:.3g}, not to 1 ± {2 * spread:.2g}"
    if protocol.misfit(server.tally, server.accepted, estimate.frequencies) > STANDARD_ERRORS:
        return "no frequencies explain their counts"
    low, high = estimate.score_interval(STANDARD_ERRORS + 1)
    if outside := int(np.count_nonzero((high < 0) | (low > 1))):
        return f"{outside:,} estimates lie far outside 0 to 1"
    return None


def looks_like_noise(server: Aggregator) -> bool:
    """Reports of another protocol support every value alike.

    Where that fails to sum to 1, `implausibility` sees it. Else it cannot be told from values that are equally common.
    """
    estimate, size = server.estimate(), server.protocol.domain_size
    if abs(estimate.frequencies.sum() - 1) > 0.2 or not 0 < estimate.standard_errors.max() < 1 / size:
        return False
    squares = float(np.sum(((estimate.frequencies - estimate.frequencies.mean()) / estimate.standard_errors) ** 2))
    unrelated_sum = (
        size * (1 / server.protocol.g - server.protocol.q_star) / (server.protocol.p - server.protocol.q_star)
    )
    return unrelated_sum > 0.8 and squares < size + 4 * math.sqrt(2 * size)
