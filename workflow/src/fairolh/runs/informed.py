"""Measures BIA by an attacker with a prior, on the reports of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from fairolh.attacks.bia import infer_values

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats, Words
    from fairolh.protocols.reports import Reports
    from fairolh.runs.run import Run

ATTACKED_USERS = 40_000


class Guessed(TypedDict):
    asr: float
    no_report_asr: float


def measure_inference(
    run: Run, reports: Reports, values: Words, exposure: Floats, truth: Floats, estimates: Floats, share: float
) -> dict[str, dict[str, Guessed]]:
    """By prior, then by subpopulation, among a sample of the users."""
    sample = run.randomness("informed", "users").sample(len(reports), min(ATTACKED_USERS, len(reports)))
    values, seen = values[sample], reports[sample]
    groups = _groups(run, exposure[sample], truth[values], share)
    uniform = np.ones(len(truth))
    # Rounded, since the last bits of an FFT vary with the CPU and would break ties.
    published = estimates.round(12).clip(0)
    priors = {"uniform": uniform, "true": truth, "estimated": published if published.any() else uniform}
    measured = {}
    for name, prior in priors.items():
        right = infer_values(run.protocol, seen, run.randomness("informed", name), prior=prior) == values
        likeliest = prior == prior.max()
        measured[name] = {
            group: Guessed(
                asr=float(right[users].mean()), no_report_asr=float(likeliest[values[users]].mean() / likeliest.sum())
            )
            for group, users in groups.items()
        }
    return measured


def _groups(run: Run, exposure: Floats, frequencies: Floats, share: float) -> dict[str, Counts]:
    """Exposure ranks users as their preimage sizes do, and every protocol has it. Ties are broken at random."""
    exposed, common = (np.rint(scores * 1e10).astype(np.int64) for scores in (exposure, frequencies))
    rankings = {"low_pis": -exposed, "high_pis": exposed, "common": -common, "rare": common}
    randomness, size = run.randomness("informed", "groups"), max(1, round(share * len(exposure)))
    return {"all": np.arange(len(exposure))} | {name: randomness.lowest(by, size) for name, by in rankings.items()}
