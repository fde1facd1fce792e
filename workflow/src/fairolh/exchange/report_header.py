"""The `# key=value` lines above a report file's rows, and the collection that they describe."""

import math
from urllib.parse import unquote

from fairolh.errors import FairOLHError
from fairolh.exchange.collection import Collection
from fairolh.exchange.domain import WHOLE_NUMBER, Domain
from fairolh.longitudinal.loloha import LOLOHA
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.protocol import Protocol, build_protocol
from fairolh.reading.text import TextFile

MAGIC, VERSION = "fairolh-reports", 1


def starts_a_header(file: TextFile, line: int, comment: str) -> bool:
    if not comment.lower().startswith(MAGIC):
        return False
    version = comment[len(MAGIC) :].strip()
    if version != str(VERSION):
        cure = "Upgrade fairolh to read it."
        raise file.error(line, f"format version {version!r} is not known to this release. {cure}")
    return True


class Header:
    """`plain` is the caller's collection, which may bring a protocol of their own."""

    def __init__(self, file: TextFile, plain: Collection | None) -> None:
        self._file, self._plain = file, plain
        self._fields: dict[str, str] = {}
        self._labels: list[str] = []

    @property
    def declared(self) -> int | None:
        """How many reports it says there are."""
        count = WHOLE_NUMBER.fullmatch(self._fields.get("reports", ""))
        return int(count[1]) if count else None

    @property
    def seeded(self) -> bool:
        return self._fields.get("seeded") == "yes"

    def add(self, line: int, key: str, value: str) -> None:
        if key == "label":
            self._labels.append(unquote(self._file.clean(value, line)))
        elif self._fields.setdefault(key.lower(), value) != value:
            raise self._file.error(line, f"{key} is given twice. Restore the file's header.")

    def collection(self) -> Collection:
        try:
            return self._build()
        except KeyError as error:
            fault = f"it lacks {error}"
        except ValueError as error:
            fault = str(error).rstrip(".")
        raise FairOLHError(f"The header of {self._file.name} is damaged or too new: {fault}. Restore it.")

    def _build(self) -> Collection:
        fields, labels = self._fields, self._labels
        size = int(fields["domain_size"])
        kind = self._protocol_named(fields["protocol"])
        parameters = {key: parse(fields[key]) for key, parse in {"g": int, **kind.parameters}.items()}
        protocol = build_protocol(kind, float(fields["epsilon"]), size, parameters)
        loloha = self._loloha_of(protocol) if "epsilon_infinity" in fields else None
        if labels and not len(labels) == len(set(labels)) == size:
            raise ValueError(f"it has {len(set(labels))} distinct labels for {size} values")
        return Collection(loloha or protocol, Domain(size, tuple(labels) or None))

    def _protocol_named(self, name: str) -> type[Protocol]:
        """A file never names code to load. A caller's own protocol is known only if the caller passes it."""
        if self._plain and self._plain.protocol.name == name:
            return type(self._plain.protocol)
        return protocol_named(name)

    def _loloha_of(self, one_report: Protocol) -> LOLOHA:
        loloha = LOLOHA(
            epsilon_infinity=float(self._fields["epsilon_infinity"]),
            epsilon_1=float(self._fields["epsilon_1"]),
            domain_size=one_report.domain_size,
            hashing=type(one_report),
            rho=one_report.rho,
            g=one_report.g,
        )
        if not math.isclose(loloha.one_report.epsilon, one_report.epsilon):
            raise ValueError("its epsilon does not follow from epsilon_infinity and epsilon_1")
        return loloha
