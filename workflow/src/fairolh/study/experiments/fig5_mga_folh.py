"""Figure 5 of the paper."""

from fairolh.study.experiments.shared.poisoning import Defence


class PoisoningByThreshold(Defence):
    title = "Poisoning under F-OLH"
    description = (
        "ULoss with High-PIS attackers who obey the threshold, and with none. This rests on our reading of the attack."
    )
