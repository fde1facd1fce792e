"""The specs of the jobs before the runs. They stand apart, so that a dataset rests on no protocol's code."""

from typing import Any, NamedTuple


class DownloadSpec(NamedTuple):
    name: str
    urls: list[str]
    sha256: str | None
    mirrors: list[str]
    patience: dict[str, float]


class DatasetSpec(NamedTuple):
    name: str
    master_seed: int
    settings: dict[str, Any]
    """As in the config."""
    checksums: dict[str, str | None]
    """Each source file's path, with the SHA-256 that it is pinned to."""

    @property
    def is_pinned(self) -> bool:
        """Whether its sources are downloads that can have but one content, packed or not."""
        return "path" not in self.settings and all(self.checksums.values())
