"""Figure 9 of the paper."""

from fairolh.study.experiments.shared.poisoning import Defence


class PoisoningByWidth(Defence):
    title = "Poisoning on other Gaussians"
    description = "As Figure 5, for narrower and wider distributions. This rests on our reading of the attack."
    takes_any_dataset = False
