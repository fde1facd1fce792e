"""Says what became of every line of a table."""

from collections.abc import Iterator, Mapping

from fairolh.reading.text import TextFile


def describe_account(file: TextFile, kept: int, dropped: Mapping[str, int], became: str = "users") -> str:
    """What became of a file that was read to its end, of which `kept` rows were used. It has no full stop."""
    tally, left_out = file.tally, sum(dropped.values())
    parts = [f"{_counted(kept, 'row')} became {became}", *describe_other_lines(tally.headers, tally.further_lines)]
    parts.append(describe_dropped(dropped) if left_out else "none dropped")
    total = kept + tally.headers + tally.further_lines + left_out
    return f"{file.name} has {_counted(total, 'line' if tally.is_text else 'row')}: {'; '.join(parts)}"


def describe_other_lines(headers: int, further_lines: int) -> Iterator[str]:
    if headers:
        yield _counted(headers, "header row")
    if further_lines:
        yield f"{_counted(further_lines, 'further line')} in cells of several lines"


def describe_dropped(dropped: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    return f"dropped {_counted(sum(dropped.values()), 'row')} ({reasons})"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
