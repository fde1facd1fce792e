"""Keeps users' text as text in spreadsheets, LaTeX, Markdown and terminals."""

import re

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}
GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon"
)
SYMBOLS = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", f"{GREEK} varphi chi psi omega".split(), strict=True))
SYMBOLS |= dict(
    zip("ΓΔΘΛΞΠΣΦΨΩ", ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"], strict=True)
)
SYMBOLS |= dict(zip("≤≥≠≈∞→←∈√", ["le", "ge", "ne", "approx", "infty", "to", "gets", "in", "surd"], strict=True))
LATEX |= {symbol: f"$\\{name}$" for symbol, name in SYMBOLS.items()} | {"ο": "o", "−": "$-$"}
# What pdflatex sets with no package: most accented Latin letters, but none with an ogonek, a comma or a bar.
PLAIN_LATEX = re.compile(r"[ -~\nÀ-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ġĤĥĨ-ĭİıĴĵĹĺĽľŁ-ńŇňŌ-ŕŘ-ťŨ-űŴ-ž–—‘’“”…°±µ·£€§©®]*")


def for_spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) and not NUMBER.fullmatch(text) else text


def for_latex(text: str) -> str:
    return "".join(LATEX.get(character, character) for character in " ".join(text.split()))


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.split()))


def for_terminal(text: str) -> str:
    """Spells out what a terminal would obey or hide, such as an escape, a line break or a change of direction."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
