"""Digests of the code behind each job. Snakemake does not see edits to imported code, so the workflow looks itself.

Only meaning counts: comments, docstrings and formatting do not, except in JavaScript, which the report holds whole.
"""

import ast
import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path

import yaml

from fairolh import HOMES as LIBRARY_HOMES
from fairolh.released import current_name
from fairolh.study import HOMES as STUDY_HOMES
from fairolh.study.build.stamps import digest
from fairolh.study.project import CLIENT, PACKAGE, PROJECT

OTHER_SOURCES = {
    PACKAGE / "kernel/sources.py": [(PACKAGE, "kernel/c/*.[ch]")],
    PACKAGE / "study/figures/style.py": [(PROJECT, "resources/*.mplstyle")],
    PACKAGE / "study/claims/catalogue.py": [(PROJECT, "resources/claims.yaml")],
    PACKAGE / "study/report/page.py": [(PACKAGE, "study/report/*.html"), (PACKAGE, "study/report/*.css")],
    PACKAGE / "study/report/live.py": [(PACKAGE, "study/report/scripts/*.js"), (CLIENT.parent, CLIENT.name)],
}
HOMES = {"fairolh": LIBRARY_HOMES, "fairolh.study": STUDY_HOMES}
"""The packages that load their names on first use."""
BY_NAME, LOLOHA = PACKAGE / "protocols/choice.py", PACKAGE / "longitudinal/loloha.py"
STYLE_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s:#"]+|[:"]')
C_TOKEN = re.compile(
    r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])*\'|\\\n|\n|\w+\(?|[-+&|<>=]+|\S', re.DOTALL
)


@cache
def code_digest(sources: tuple[str, ...], without: tuple[str, ...] = ()) -> str:
    """Covers these modules or files, all that they import from the package or beside them, and the files those read.

    Args:
        without: Folders of the package that have no bearing on the result, though they are imported.
    """
    return digest(sorted(map(_meaning, dependencies(sources, without))))


def own_files(sources: tuple[str, ...]) -> list[str]:
    """Those behind `sources` that are not fairolh's."""
    reached = dependencies(tuple(source for source in sources if source.endswith(".py")))
    return sorted(str(path) for path in reached if path.suffix == ".py" and not path.is_relative_to(PACKAGE))


def dependencies(sources: tuple[str, ...], without: tuple[str, ...] = ()) -> set[Path]:
    return set().union(*(_reached_from(source, without) for source in sources))


@cache
def _reached_from(source: str, without: tuple[str, ...]) -> set[Path]:
    found: set[Path] = set()
    skipped = {PACKAGE / folder for folder in without}
    first = Path(source).resolve() if source.endswith(".py") else _module(source, PACKAGE)
    pending, home = [first], first.parent if first else PACKAGE
    while pending:
        path = pending.pop()
        if path and path not in found and not (skipped and path.parent in skipped):
            found.add(path)
            if path.suffix == ".py":
                imported = _direct_dependencies(path, PACKAGE if path.is_relative_to(PACKAGE) else home)
                pending += imported
                # Code that can look a protocol up by name may use any. Our own runs hand LOLOHA a class.
                if BY_NAME in imported and (path != LOLOHA or source.endswith(".py")):
                    pending += BY_NAME.parent.glob("[a-z]*.py")
    return found


@cache
def _module(dotted: str, home: Path) -> Path | None:
    """The file of a module of the package or of one in `home`, the folder of a user's file."""
    root, *parts = current_name(dotted).split(".") if dotted.startswith("fairolh.") else dotted.split(".")
    if root != "fairolh" and home == PACKAGE:
        return None
    base = PACKAGE.joinpath(*parts) if root == "fairolh" else home.joinpath(root, *parts)
    files = [base / "__init__.py", base.with_suffix(".py")] if dotted not in HOMES else []
    return next((file for file in files if file.is_file()), None)


@cache
def _direct_dependencies(path: Path, home: Path) -> list[Path | None]:
    files = []
    for name, level in _imported(_tree(path)):
        # Importing a.b runs a too. The package's own folders are left out: they only name what is in them.
        names = [name] if name.partition(".")[0] == "fairolh" else accumulate(name.split("."), "{}.{}".format)
        files += [_module(each, path.parents[level - 1] if level else home) for each in names]
    return files + [file for folder, pattern in OTHER_SOURCES.get(path, []) for file in sorted(folder.glob(pattern))]


def _imported(node: ast.AST) -> Iterator[tuple[str, int]]:
    """All that may be a module, each with the number of dots before it."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        for alias in node.names:
            names = [alias.name, *(f"{alias.name}.{home}" for home in HOMES.get(alias.name, {}).values())]
            yield from ((name, 0) for name in names)
    elif isinstance(node, ast.ImportFrom):
        module = node.module or ""
        names = [alias.name for alias in node.names]
        if homes := HOMES.get(module):
            names = [homes.get(name, name) for name in (homes if names == ["*"] else names)]
        if module == "fairolh" and "study" in names:
            names += [f"study.{home}" for home in STUDY_HOMES.values()]
        modules = [module, *(f"{module}.{name}".lstrip(".") for name in names)]
        yield from ((name, node.level) for name in modules if name)
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _imported(child)


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes(), path)


@cache
def _meaning(path: Path) -> str:
    if path.suffix == ".py":
        return digest(_syntax(_tree(path)))
    text = path.read_text(encoding="utf-8")
    if path.suffix in (".c", ".h"):
        return digest(_c_tokens(text))
    if path.suffix == ".js":
        return digest(text)
    if path.suffix == ".yaml":
        return digest(repr(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))))
    if path.suffix == ".mplstyle":
        lines = [STYLE_TOKEN.findall(line) for line in text.splitlines()]
        return digest([kept for words in lines if (kept := [word for word in words if word[0] != "#"])])
    return digest(re.sub(r"\{#.*?#\}", "", text, flags=re.DOTALL).split())


def _syntax(node: object) -> object:
    """Like `ast.dump`, but the same on every version of Python, since results travel between machines."""
    if isinstance(node, list):
        return [_syntax(item) for item in node if not _says_nothing(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.AST):
        fields = {name: _syntax(value) for name, value in ast.iter_fields(node) if name != "ctx"}
        return [type(node).__name__, {name: value for name, value in fields.items() if value not in (None, [])}]
    return node


def _says_nothing(node: object) -> bool:
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _c_tokens(text: str) -> list[str]:
    """A line's end, and a bracket that touches a name, matter only to the preprocessor."""
    tokens: list[str] = []
    in_directive = False
    for token in C_TOKEN.findall(text):
        if token.startswith(("/*", "//", "\\\n")) or (token == "\n" and not in_directive):
            continue
        in_directive = token == "#" or (in_directive and token != "\n")
        tokens += [token[:-1], "("] if len(token) > 1 and token[-1] == "(" and tokens[-1:] != ["define"] else [token]
    return tokens
