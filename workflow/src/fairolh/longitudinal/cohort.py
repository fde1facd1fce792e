"""Many LOLOHA users at once, for simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh import checks
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness, RandomSource

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Words
    from fairolh.longitudinal.loloha import LOLOHA


class Cohort:
    """Users who each keep a seed. An answer is drawn when it is first needed, so memory does not grow with g."""

    def __init__(self, protocol: LOLOHA, users: int, rng: RandomSource = None) -> None:
        self.protocol, self._randomness = protocol, Randomness.of(rng).fork()
        self.seeds, _ = protocol.permanent.draw_seeds(checks.whole_number("users", users, 1, 2**31), self._randomness)
        # Each user's buckets so far, as user·g + bucket, in order. The last is a sentinel, above them all.
        self._visited = np.array([users * protocol.g], np.int64)
        self._answers = np.zeros(1, np.uint32)
        self._last_values = self._last_answers = np.empty(0, np.uint32)

    def report(self, values: ArrayLike) -> Reports:
        """One collection: a value for each user, in the same order every time."""
        values = checks.words("values", values, self.protocol.permanent.domain_size)
        checks.same_length(users=self.seeds, values=values)
        if not np.array_equal(values, self._last_values):
            self._last_values, self._last_answers = values.copy(), self._remembered(values)
        sent = self.protocol.fresh_noise.perturb(self._last_answers, self._randomness)
        return Reports(self.seeds, sent, seeded=not self._randomness.is_secure)

    def _remembered(self, values: Words) -> Words:
        permanent = self.protocol.permanent
        buckets = permanent.family.hash_values(self.seeds, values)
        visits = np.arange(len(values), dtype=np.int64) * permanent.g + buckets
        places = np.searchsorted(self._visited, visits)
        if (new := self._visited[places] != visits).any():
            self._answers = np.insert(self._answers, places[new], permanent.perturb(buckets[new], self._randomness))
            self._visited = np.insert(self._visited, places[new], visits[new])
            places = np.searchsorted(self._visited, visits)
        return self._answers[places]
