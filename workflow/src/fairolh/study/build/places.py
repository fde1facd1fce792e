"""Where a plan's files really are, when a parent workflow gives its module a prefix."""

from collections.abc import Callable

from fairolh.study.config.sources import DOWNLOADS


class Places:
    def __init__(self, results: str, prefixed: Callable[[str], str] = str) -> None:
        self._folders = {folder: prefixed(f"{folder}/") for folder in (results, DOWNLOADS)}
        self.root, self.downloads = (folder.removesuffix("/") for folder in self._folders.values())

    def on_disk(self, path: str) -> str:
        for planned, actual in self._folders.items():
            if path.startswith(f"{planned}/"):
                return actual + path[len(planned) + 1 :]
        return path

    def planned(self, path: str) -> str:
        """The reverse, also for the local copy that a storage plugin makes."""
        start, planned = max((path.rfind(actual), planned) for planned, actual in self._folders.items())
        return f"{planned}/{path[start + len(self._folders[planned]) :]}"
