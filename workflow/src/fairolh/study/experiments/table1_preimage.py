"""Table 1 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.experiments.shared.experiment import Rows, TableExperiment
from fairolh.study.figures.captions import by_hashing, per_budget, span
from fairolh.study.tables.selection import select
from fairolh.study.tables.typeset import Block

if TYPE_CHECKING:
    import pandas as pd

    from fairolh.study.figures.titles import Titles
    from fairolh.study.runs.simulation import Simulated
    from fairolh.study.tables.outcome import Outcome

THEORY = "theoretical"


class PreimageSizes(TableExperiment):
    title = "Preimage sizes"
    description = (
        "The average, smallest and largest number of values that share a user's bucket, each averaged over seeds."
    )
    needs_grid = True
    keys, values = ("g", "domain_size"), ("p_avg", "p_min", "p_max")

    def rows(self, run: Outcome[Simulated]) -> Rows:
        sizes = run.measured["preimage"]
        yield run.g, run.domain_size, sizes["p_avg"], sizes["p_min"], sizes["p_max"]

    def evidence(self, by_seed: pd.DataFrame) -> pd.DataFrame:
        size = by_seed["domain_size"]
        return by_seed.assign(theoretical_p_avg=size / by_seed["g"], theoretical_p_min=1, theoretical_p_max=size)

    def arrange(self, table: pd.DataFrame) -> pd.DataFrame:
        """For each dataset and ε: the theoretical row, a row per ρ, then OLH."""
        import pandas as pd

        parts = []
        for (dataset, epsilon), rows in table.groupby(["dataset", "epsilon"]):
            size, g = rows[["domain_size", "g"]].iloc[0]
            theory = {"protocol": THEORY, "p_avg": size / g, "p_min": 1.0, "p_max": float(size), "runs": 0}
            parts += [pd.DataFrame([{"dataset": dataset, "epsilon": epsilon, **theory}]), rows.sort_values("rho")]
        columns = ["dataset", "protocol", "epsilon", "rho", *self.values, "ci_low", "ci_high", "runs"]
        return pd.concat(parts, ignore_index=True)[columns]

    def blocks(self, arranged: pd.DataFrame, titles: Titles) -> list[Block]:
        labels = {THEORY: "Theoretical"} | {protocol.name: protocol.title for protocol in titles.protocols}
        blocks = []
        for name, title in titles.datasets:
            for epsilon, rows in select(arranged, dataset=name).groupby("epsilon"):
                lines = []
                for row in rows.itertuples():
                    label = f"ρ = {row.rho:.10g}" if row.rho > 1 else labels[row.protocol]
                    digits = 0 if row.protocol == THEORY else 1
                    lines.append([label, f"{row.p_avg:.2f}", f"{row.p_min:.{digits}f}", f"{row.p_max:.{digits}f}"])
                blocks.append(Block(f"{title}, ε = {epsilon:g}", ["P_avg", "P_min", "P_max"], lines))
        return blocks

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def ranges(rows: pd.DataFrame) -> str:
            return by_hashing(rows, lambda part: span(part["p_max"] - part["p_min"], ".1f"))

        return per_budget(table, lambda rows: f"the largest and the smallest differ by {ranges(rows)}")
