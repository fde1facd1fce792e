"""Where a plan's files really are: a parent workflow or a storage plugin may put a prefix before them."""

from collections.abc import Iterable

from fairolh.study.config.sources import DOWNLOADS


class Places:
    """Learns the prefixes from pairs of a planned path and the output that Snakemake made of it."""

    def __init__(self, results: str, outputs: Iterable[tuple[str, str]]) -> None:
        self._folders = {results: results, DOWNLOADS: DOWNLOADS}
        for planned, actual in outputs:
            folder = DOWNLOADS if planned.startswith(DOWNLOADS) else results
            tail = planned.removeprefix(folder)
            # A rule that the parent does not use keeps its planned path.
            if actual != planned and actual.endswith(tail):
                self._folders[folder] = actual.removesuffix(tail)
        self.results = self._folders[results]

    def on_disk(self, path: str) -> str:
        for planned, actual in self._folders.items():
            if path.startswith(f"{planned}/"):
                return actual + path.removeprefix(planned)
        return path

    def planned(self, output: str) -> str:
        for planned, actual in self._folders.items():
            if output.startswith(f"{actual}/"):
                return planned + output.removeprefix(actual)
        return output
