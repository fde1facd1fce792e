"""Reads the numbers of options as people write them: 0,5 and 1e6 too."""

import argparse
import re
from decimal import Decimal, InvalidOperation

GROUPED = re.compile(r"[1-9]\d{0,2}([,_' ])\d{3}(\1\d{3})*")


def real(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.strip()):
        raise argparse.ArgumentTypeError(
            f"{text} may be {text.replace(',', '.')} or {text.replace(',', '')}: write which"
        )
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, such as 2 or 0.5") from None


def whole(text: str) -> int:
    digits = re.sub(r"\D", "", text) if GROUPED.fullmatch(text.strip()) else text
    try:
        number = Decimal(digits)
        # 1.000 may be one or a thousand.
        if number.adjusted() < 100 and number == number.to_integral() and not re.fullmatch(r"\d+\.\d{3}", digits):
            return int(number)
    except (InvalidOperation, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, such as 1000 or 1e6")
