"""What became of dates whose day and month a spreadsheet seems to have swapped."""

from collections.abc import Iterator

from mlitr_core.cohort.building import Selection
from mlitr_core.findings import ColumnName, Finding, finding


def swapped_dates(selection: Selection) -> Iterator[Finding]:
    """An order of dates may have been stated by someone who was never asked about the swap."""
    names: dict[tuple[bool, bool], list[ColumnName]] = {}
    for name in selection.cohort.study.raw_columns:
        column = selection.columns.require(name, "a column")
        if column.kind == "date":
            fate = column.is_swapped_back, not column.is_swapped_back and bool(column.swapped.any())
            if any(fate) or column.is_partly_swapped:
                names.setdefault(fate, []).append(ColumnName(column.name))
    for (swapped_back, left), columns in names.items():
        yield finding("swapped-dates", columns=columns, swapped_back=swapped_back, left=left)
