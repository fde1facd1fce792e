"""Keeps a label or a stranger's string as text in a cell."""

import re

from fairolh.escaping import for_spreadsheet, for_terminal

CONTROLS = "\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffe\uffff"
"""What can end a row or a text, command a terminal, or turn the rest of a line round. Tabs and line feeds are apart."""
IN_A_LABEL, IN_A_STRING = re.compile(f"[{CONTROLS}]"), re.compile(f"[{CONTROLS}\t\n]")
FURTHER_FORMULA = re.compile(r'(?<=[;\t])(?=[\s"]*[=+\-@])')
"""A spreadsheet that expects another delimiter starts a cell there."""
NOT_IN_A_WORKBOOK = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def for_csv(text: str, is_label: bool) -> str:
    """A label may have several lines. A stranger's string may not, or it could pass for further rows."""
    spelt = (IN_A_LABEL if is_label else IN_A_STRING).sub(lambda found: for_terminal(found[0]), text)
    return for_spreadsheet(FURTHER_FORMULA.sub("'", spelt))


def for_workbook(text: str) -> str:
    """The format's own escapes, which a spreadsheet undoes."""
    return NOT_IN_A_WORKBOOK.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
