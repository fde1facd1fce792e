"""What the live picture needs: the JavaScript client, our scripts, and the library's parameters at each ε."""

import math
from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np

from fairolh.hashing.fairness import MIN_ACCEPTANCE
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.olh import OLH
from fairolh.study.project import CLIENT

VALUES, ANSWER = 32, 7
"""Few enough to draw, and to list every way in which a hash can split them."""
EPSILONS = [tenths / 10 for tenths in range(5, 31)]
FIRST_EPSILON, FIRST_BUCKET_SIZE = 2.0, 2
SCRIPTS = Path(__file__).parent / "scripts"


def import_map() -> dict[str, dict[str, str]]:
    """Each module goes into the page byte for byte, as a data URL. From those only a bare name can be imported."""
    files = {"fairolh": CLIENT} | {f"live/{path.name}": path for path in sorted(SCRIPTS.glob("*.js"))}
    return {"imports": {name: _data_url(path) for name, path in files.items()}}


def setup() -> dict[str, Any]:
    return {
        "domainSize": VALUES,
        "answer": ANSWER,
        "budgets": [_budget(epsilon) for epsilon in EPSILONS],
        "firstEpsilon": FIRST_EPSILON,
        "firstSeed": _first_seed(),
        "leastAcceptance": MIN_ACCEPTANCE,
    }


def _data_url(path: Path) -> str:
    return f"data:text/javascript;base64,{b64encode(path.read_bytes()).decode()}"


def _budget(epsilon: float) -> dict[str, float]:
    cyclic, g = CyclicSS(epsilon=epsilon, domain_size=VALUES), OLH(epsilon=epsilon, domain_size=VALUES).g
    return {"epsilon": epsilon, "odds": math.exp(epsilon), "g": g, "k": cyclic.k, "patterns": cyclic.patterns}


def _first_seed() -> int:
    """The reader starts with an unlucky hash, and one with no empty bucket to explain."""
    protocol = OLH(epsilon=FIRST_EPSILON, domain_size=VALUES)
    for seed, row in enumerate(protocol.hash_table(np.arange(1000))):
        sizes = np.bincount(row, minlength=protocol.g)
        if sizes[row[ANSWER]] == FIRST_BUCKET_SIZE and sizes.all():
            return seed
    raise AssertionError("About one seed in ten fits.")
