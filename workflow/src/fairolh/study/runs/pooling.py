"""The effort and the goals of attackers who pool their search, alike in every experiment."""

SEARCHERS, MOST_POOLED_TRIES = 500, 1 << 24
FEW_TARGETS = (1, 2, 4)


def pooled_tries(kappa: int) -> int:
    """As many seeds as 500 attackers try, however many send the report, so that datasets compare."""
    return min(SEARCHERS * kappa, MOST_POOLED_TRIES)


def target_counts(configured: int) -> list[int]:
    """Rising to the configured number. A smaller set is the start of the configured one."""
    return [*(count for count in FEW_TARGETS if count < configured), configured]
