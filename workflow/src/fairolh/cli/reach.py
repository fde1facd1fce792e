"""Says how common a string must be to show."""

import math

from fairolh.strings.base import StringProtocol
from fairolh.strings.heavy_hitters import HeavyHitters

Z_95 = 1.96


def describe_reach(strings: StringProtocol, reports: int) -> str:
    lead = f"From {reports:,} reports,"
    if not isinstance(strings, HeavyHitters):
        margin = Z_95 * math.sqrt(strings.noise_of_one / reports)
        if margin >= 1:
            return f"{lead} no string can be told from one that nobody holds."
        return f"{lead} a string must be held by over {_percent(margin)} of users to be told from none, at 95%."
    rarely, surely = strings.reach(reports)
    if rarely >= 1:
        return f"{lead} not even a string that all users hold is likely to be found."
    seldom = f"{lead} a string is seldom found if under {_percent(rarely)} of users hold it"
    if surely >= 1:
        return f"{seldom}, and a long one may be missed however common it is."
    return f"{seldom}, and nine times in ten if over {_percent(surely)} do."


def _percent(share: float) -> str:
    decimals = max(0, 1 - math.floor(math.log10(100 * share)))
    return f"{share:.{decimals}%}"
