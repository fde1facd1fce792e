"""The last step of xxh32, which the balanced family and the cyclic patterns draw their randomness from."""

from typing import Any

WORD, GOLDEN = 0xFFFFFFFF, 0x9E3779B1


def mix(word: Any) -> Any:
    """Of a Python integer below 2^32, or of an array of 32-bit words."""
    word = (word ^ word >> 15) * 0x85EBCA77 & WORD
    word = (word ^ word >> 13) * 0xC2B2AE3D & WORD
    return word ^ word >> 16
