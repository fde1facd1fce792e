"""What each result was made from. Stamps lie beside the results, so they travel with a copy of the folder."""

import json
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from fairolh.atomic import write_text


class Stamp(NamedTuple):
    key: str
    """A digest of the code and settings behind the file and its inputs."""
    sha256: str
    inputs: str
    """A digest of the inputs' bytes."""
    datasets: dict[str, str]
    """A digest of the users' values, for each dataset that it rests on."""


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Stamps:
    """Those of one results folder. A storage plugin puts its own folders in front of the paths that jobs see."""

    def __init__(self, root: str) -> None:
        self.root = root

    def path(self, result: str) -> Path:
        return Path(self.root, ".stamps", result.rpartition(f"{self.root}/")[2] + ".json")

    def read(self, result: str) -> Stamp | None:
        try:
            return Stamp(**json.loads(self.path(result).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def write(self, result: str, stamp: Stamp) -> None:
        self.path(result).parent.mkdir(parents=True, exist_ok=True)
        # A stamp that a crash loses costs only a rerun, so it need not wait for the disk.
        write_text(self.path(result), json.dumps(stamp._asdict()), durable=False)
