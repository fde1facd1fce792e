"""What `fairolh advise` computes."""

from fairolh.advice.comparison import (
    AFFORDABLE_BITS,
    AFFORDABLE_DRAWS,
    NEGLIGIBLE_ASR_RATIO,
    NEGLIGIBLE_ERROR,
    PAPER_RHOS,
    USELESS_ERROR,
    Recommendation,
    compare,
    one_line_advice,
    recommend,
    uselessness,
)
from fairolh.advice.options import FEWEST_USERS, MOST_USERS, Option

__all__ = [
    "AFFORDABLE_BITS",
    "AFFORDABLE_DRAWS",
    "FEWEST_USERS",
    "MOST_USERS",
    "NEGLIGIBLE_ASR_RATIO",
    "NEGLIGIBLE_ERROR",
    "PAPER_RHOS",
    "USELESS_ERROR",
    "Option",
    "Recommendation",
    "compare",
    "one_line_advice",
    "recommend",
    "uselessness",
]
