"""What had to be assumed to read a column's cells, and how warnings name columns and rows."""

import re

from mlitr_core.arrays import Bools, Ints
from mlitr_core.reading.columns import Column
from mlitr_core.study.definition import Study
from mlitr_core.wording.grammar import counted, quoted

_MOST_ROWS = 12
_QUOTED = re.compile(r'(arm |= \[?)?"([^"]*)"( =)?')
_FOR_A_FILE = re.compile(r" \(in a study file, .*?\)(?=\.$|\. [A-Z]|, or )")
_ONE_ROW = re.compile(r"\brow \d+")
_ROWS = re.compile(r" rows \(\d+(?:, \d+)+(?: and others)?(?:; ([^)]*))?\)")


def with_labels(warning: str, study: Study) -> str:
    """The columns that a warning quotes, under their labels. Arms and a study file's keys stay."""

    def labelled(match: re.Match[str]) -> str:
        before, name, after = match.groups()
        stays = before or after or name in study.labels.values()
        return match[0] if stays or name not in study.labels else f'"{study.label(name)}"'

    return _QUOTED.sub(labelled, warning)


def without_keys(warning: str) -> str:
    """A warning for a reader who has no study file: less what it says of the keys of one."""
    return _FOR_A_FILE.sub("", warning)


def listed_rows(lines: Ints, aside: str = "") -> str:
    """Rows by their numbers in the file: "row 4", or "3 rows (4, 7, 9)"."""
    if len(lines) == 1:
        return f"row {lines[0]}" + f" ({aside})" * bool(aside)
    numbers = ", ".join(map(str, lines[:_MOST_ROWS])) + " and others" * (len(lines) > _MOST_ROWS)
    return f"{len(lines):,} rows ({numbers}{f'; {aside}' * bool(aside)})"


def without_rows(warning: str) -> str:
    """A warning less the numbers of the rows that it lists."""
    fewer = _ROWS.sub(lambda found: f" rows ({found[1]})" if found[1] else " rows", warning)
    return _ONE_ROW.sub("one row", fewer)


def number_warnings(column: Column, rows: Bools) -> list[str]:
    """What had to be assumed to read the `rows` (n,) of a column as numbers."""
    warnings = []
    if (bad := column.unreadable & rows).any():
        warnings.append(
            f'"{column.name}" has text among its numbers in {counted(bad.sum(), "row")}, read as '
            f"missing: {quoted(sorted(set(column.cells[bad])))}."
        )
    if (bounded := column.bounded & rows).any():
        warnings.append(
            f'"{column.name}" has a limit in place of a value in {counted(bounded.sum(), "row")}, '
            f"such as {quoted([min(column.cells[bounded])])}. The limit itself is used."
        )
    if (signed := column.oddly_negative & rows).any():
        warnings.append(
            f'"{column.name}" has brackets or a closing dash in {counted(signed.sum(), "row")}, '
            f"such as {quoted([min(column.cells[signed])])}, read as a minus sign. If they mean "
            "something else, take them out."
        )
    return warnings
