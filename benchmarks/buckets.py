"""What many buckets cost per hash, and the search at each of the paper's domain sizes."""

from functools import partial

import numpy as np

from fairolh import OLH, FairOLH
from fairolh.hashing.fairness import workable_rho
from fairolh.randomness import Randomness
from measure import Samples, interleave, require, seconds, table
from protocols import algorithm_4

HASHES = 50_000_000
WIDE = (65, 91, 149, 255, 404, 2982, 22_027, 485_165_196)
DOMAINS = {"Server": (100, 1000), "Search": (100, 1000, 10_000)}


def search_by_domain() -> list[list[str]]:
    rows = []
    for size in (100, 128, 148):
        fair, seeds = FairOLH(epsilon=3, domain_size=size, rho=1.01), Randomness(1).seeds(HASHES // size)
        few = seeds[:5000]
        require(algorithm_4(few.tolist(), size, fair.g, 1.01) == few[fair.accepts(few)].tolist(), "accepted seeds")
        users = int(fair.accepts(seeds).sum())
        ours = partial(seconds, partial(fair.draw_seeds, users, 1), fair.draw_seeds(users, 1)[1])
        loop = partial(seconds, partial(algorithm_4, few.tolist(), size, fair.g, 1.01), len(few))
        costs = interleave({"ours": ours, "loop": loop}, 5)
        ratio, sides = (
            costs["loop"] / costs["ours"],
            [costs["ours"].show(" ns", 1e9), f"Python loop: {costs['loop'].show(' µs', 1e6)}"],
        )
        rows.append([f"F-OLH search per seed, d = {size}", *sides, ratio.show("×")])
    return rows


def many_buckets() -> str:
    columns = {(work, size): _per_hash(work, size) for work, sizes in DOMAINS.items() for size in sizes}
    rows = [["21", *(column[21].show(" ps", 1e12) for column in columns.values())]]
    for g in WIDE:
        ratios = [(column[g] / column[21]).median for column in columns.values()]
        rows.append([f"{g:,}", *(f"{ratio:.2f}×" for ratio in ratios)])
    return table(["g", *(f"{work}, d = {size:,}" for work, size in columns)], rows)


def _per_hash(work: str, size: int) -> dict[int, Samples]:
    seeds, contenders = Randomness(1).seeds(HASHES // 5 // size), {}
    for g in (21, *WIDE):
        if work == "Server":
            protocol = OLH(epsilon=3, domain_size=size, g=g)
            task = partial(protocol.estimate, protocol.privatize(np.zeros(len(seeds), int), 1))
        else:
            task = partial(FairOLH(epsilon=3, domain_size=size, g=g, rho=workable_rho(size, g)).accepts, seeds)
        contenders[g] = partial(seconds, task, size * len(seeds))
    return interleave(contenders)
