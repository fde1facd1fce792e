"""The least error that ε-LDP allows: that of subset selection (Ye and Barg, 2017)."""

import math

from fairolh.protocols.estimation import summed_variance


def subset_rates(epsilon: float, domain_size: int, k: int) -> tuple[float, float]:
    """p and q* for reports that support exactly k values."""
    total = k * math.exp(epsilon) + domain_size - k
    p, miss = k * math.exp(epsilon) / total, (domain_size - k) / total
    return p, (k - 1 + miss) / (domain_size - 1)


def subset_variance(epsilon: float, domain_size: int, k: int) -> float:
    return summed_variance(*subset_rates(epsilon, domain_size, k), domain_size)


def best_subset_size(epsilon: float, domain_size: int) -> int:
    """Whichever whole number next to d / (e^ε + 1) gives the lower variance."""
    ideal = domain_size / (math.exp(epsilon) + 1)
    sizes = max(1, math.floor(ideal)), min(math.ceil(ideal), domain_size - 1)
    return min(sizes, key=lambda k: subset_variance(epsilon, domain_size, k))


def optimal_variance(epsilon: float, domain_size: int) -> float:
    """n times the summed variance."""
    return subset_variance(epsilon, domain_size, best_subset_size(epsilon, domain_size))
