"""What readers see in place of the names in a table."""

from typing import NamedTuple


class ProtocolTitle(NamedTuple):
    name: str
    rho: float | None
    title: str


class Titles(NamedTuple):
    """Both in the order of the config."""

    datasets: list[tuple[str, str]]
    protocols: list[ProtocolTitle]

    @property
    def names(self) -> list[str]:
        """Of the datasets."""
        return [name for name, _ in self.datasets]

    def of(self, dataset: str) -> str:
        """A dataset's title, from its name."""
        return dict(self.datasets)[dataset]
