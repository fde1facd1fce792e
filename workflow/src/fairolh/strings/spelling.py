"""From text to numbered symbols, and back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.kernel.backend import compiled_kernel

if TYPE_CHECKING:
    from fairolh.arrays import Counts

FOREIGN, CUT = "\N{REPLACEMENT CHARACTER}", "…"
MOST_LETTERS = 20_000
SURROGATE = re.compile("[\ud800-\udfff]")


class Spelled(NamedTuple):
    symbols: np.ndarray
    """Of all strings, end to end."""
    lengths: Counts


class Spelling:
    """The bytes of UTF-8 or, with an alphabet, its letters and one more symbol for any other character.

    Attributes:
        size: The number of symbols.
    """

    def __init__(self, alphabet: Iterable[str] | None = None) -> None:
        self.alphabet = None if alphabet is None else _checked_alphabet(alphabet)
        self.size = 256 if self.alphabet is None else len(self.alphabet) + 1

    def spell(self, strings: Sequence[str]) -> Spelled:
        text = _whole_characters("".join(strings))
        if self.alphabet is None and not text.isascii():
            in_bytes = (len(string.encode(errors="surrogatepass")) for string in strings)  # As long as FOREIGN.
            return Spelled(self._symbols(text), np.fromiter(in_bytes, np.int64, len(strings)))
        return Spelled(self._symbols(text), _lengths(strings))

    def _symbols(self, text: str) -> np.ndarray:
        if self.alphabet is None:
            return np.frombuffer(text.encode(), np.uint8)
        letters = _code_points(self.alphabet)
        numbers = np.full(int(letters.max()) + 2, len(letters), np.uint16)
        numbers[letters] = np.arange(len(letters))
        return np.asarray(numbers.take(_code_points(text), mode="clip"))

    def text(self, symbols: Sequence[int]) -> str:
        """Bytes that are no character, as a cut may leave them, come out as in `\\xc3`."""
        if self.alphabet is None:
            return bytes(symbols).decode(errors="backslashreplace")
        return "".join((self.alphabet + FOREIGN)[symbol] for symbol in symbols)


def listed(strings: Iterable[str], name: str) -> list[str]:
    """Checks that all are text. Nothing is trimmed, folded or normalised."""
    is_no_column = isinstance(strings, str | bytes) or getattr(strings, "ndim", 1) != 1 or hasattr(strings, "columns")
    if is_no_column or not isinstance(strings, Iterable):
        raise FairOLHError(f"{name} must be a list or a column of strings, not a {type(strings).__name__}.")
    items = strings if isinstance(strings, list) else strings.tolist() if hasattr(strings, "tolist") else list(strings)
    if not _are_text(items):
        number = next(number for number, item in enumerate(items) if not isinstance(item, str))
        raise FairOLHError(
            f"{name} must all be text, but number {number:,} is {items[number]!r}. Convert it, or leave it out."
        )
    return items


def _are_text(items: list[Any]) -> bool:
    if kernel := compiled_kernel():
        return bool(kernel.measure_strings(items, np.empty(0, np.int64)) == len(items))
    return all(issubclass(kind, str) for kind in set(map(type, items)))


def _lengths(strings: Sequence[str]) -> Counts:
    if kernel := compiled_kernel():
        lengths = np.zeros(len(strings), np.int64)
        kernel.measure_strings(strings, lengths)
        return lengths
    return np.fromiter(map(len, strings), np.int64, len(strings))


def _checked_alphabet(alphabet: Iterable[str]) -> str:
    if isinstance(alphabet, set | frozenset | bytes) or not isinstance(alphabet, Iterable):
        raise FairOLHError(f"The alphabet's order matters, so give a string, not a {type(alphabet).__name__}.")
    letters = list(alphabet)
    if not all(isinstance(letter, str) and len(letter) == 1 for letter in letters):
        raise FairOLHError("Each symbol of the alphabet must be one character. Give them as one string.")
    text = "".join(letters)
    if not 1 <= len(set(text)) == len(text) <= MOST_LETTERS:
        raise FairOLHError(f"The alphabet needs 1 to {MOST_LETTERS:,} characters, each once. Remove any repeats.")
    if FOREIGN in text or SURROGATE.search(text):
        raise FairOLHError("The alphabet cannot hold U+FFFD, which stands for all other characters, or a surrogate.")
    return text


def _whole_characters(text: str) -> str:
    """Half of a surrogate pair has no UTF-8. Browsers replace it in this way too."""
    return text if text.isascii() else SURROGATE.sub(FOREIGN, text)


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le"), "<u4")
