"""What `fairolh tally` keeps beside the counts, so that a tally can stand for its reports."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

from fairolh.errors import FairOLHError
from fairolh.escaping import for_terminal


@dataclass
class TallyNotes:
    """A tally from `Aggregator.save` has none of them.

    Attributes:
        collection: The collection file's content, whose digest is `digest`.
        labels: Where there is no collection file.
        unreadable: How many reports never reached an aggregator, by reason.
        parts: The fingerprints of the files of reports, by which a copy is known.
    """

    digest: str = ""
    collection: dict[str, Any] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    seeded: bool = False
    unreadable: dict[str, int] = field(default_factory=dict)
    parts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, about: dict[str, Any], name: str) -> Self:
        empty = vars(cls())
        notes = cls(**{key: value for key, value in about.items() if key in empty and value is not None})
        if not (
            all(type(getattr(notes, key)) is type(value) for key, value in empty.items())
            and all(isinstance(text, str) for text in [*notes.labels, *notes.parts])
            and all(type(count) is int and count >= 0 for count in notes.unreadable.values())
        ):
            raise FairOLHError(f"{name} has other notes than `fairolh tally` writes. Tally its reports again.")
        return notes

    @property
    def left_out(self) -> Counter[str]:
        return Counter({for_terminal(reason[:80]): count for reason, count in self.unreadable.items()})
