"""Says whether a run's tables match the reference's."""

from pathlib import Path

from fairolh.errors import FairOLHError
from fairolh.study.build.jobs.specs import VerifySpec
from fairolh.study.build.reference import differences, read_digests
from fairolh.study.project import RESOURCES


def run(spec: VerifySpec, inputs: list[str], outputs: list[str]) -> list[str]:
    reference = Path(spec.reference or RESOURCES / "reference")
    digests = read_digests(reference)
    known = [path for path in map(Path, inputs) if path.name in digests]
    others = [
        f"The reference has no {Path(path).name}, so it was not compared." for path in inputs if Path(path) not in known
    ]
    if not known:
        raise FairOLHError(f"{reference} has none of this run's tables. Point the config key `reference` at another.")
    found = differences(known, reference)
    if not found:
        return [f"All {len(known)} tables match the reference byte for byte.", *others]
    lines = "".join(f"\n  {name}: {distance}." for name, distance in found.items())
    raise FairOLHError(
        f"{len(found)} of {len(known)} tables differ from the reference:{lines}\n"
        "Only the reference's own config can match. If yours is the same, compare the code and the source files."
    )
