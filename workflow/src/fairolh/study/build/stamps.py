"""What each result was made from. Stamps lie beside the results, so they travel with a copy of the folder."""

import json
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from fairolh.atomic import write_text


class Key(NamedTuple):
    """The identity of a result, in three digests. Results with one key are interchangeable."""

    code: str
    """Of its job and, unless it is a run, of the jobs behind its inputs."""
    settings: str
    """Likewise."""
    data: str = ""
    """Of its inputs' bytes. A run sees only its dataset's values, however they were read."""


class Values(NamedTuple):
    """All that runs see of a dataset."""

    digest: str
    users: int
    domain_size: int


class Stamp(NamedTuple):
    key: Key
    sha256: str
    values: Values | None
    """Of a dataset."""
    marker: str
    """The one among its job's inputs, if there was one."""


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def recipes_digest(keys: list[Key]) -> str:
    """Of what is known of these keys before any job has run."""
    return digest([(key.code, key.settings) for key in keys])


class Stamps(NamedTuple):
    results: str
    """The results folder, as jobs see it."""
    home: str
    """The same, unless a storage plugin makes that a temporary copy."""

    def path(self, result: str) -> Path:
        return Path(self.home, ".stamps", result.rpartition(f"{self.results}/")[2] + ".json")

    def read(self, result: str) -> Stamp | None:
        try:
            stored = Stamp(**json.loads(self.path(result).read_bytes()))
            return stored._replace(key=Key(*stored.key), values=Values(*stored.values) if stored.values else None)
        except (OSError, ValueError, TypeError):
            return None

    def write(self, result: str, stamp: Stamp) -> None:
        self.path(result).parent.mkdir(parents=True, exist_ok=True)
        # A stamp that a crash loses costs only a rerun, so it need not wait for the disk.
        write_text(self.path(result), json.dumps(stamp._asdict()), durable=False)
