"""A change to the study that answers a warning."""

from collections.abc import Mapping, Sequence
from typing import Any

from mlitr_core.arrays import Bools
from mlitr_core.errors import InputError
from mlitr_core.findings import Audience, Finding, Remedy
from mlitr_core.reading.columns import Column
from mlitr_core.study.definition import Study, make_study


def remedy(label: str, keys: Mapping[str, Any]) -> list[Remedy]:
    """The one remedy with these keys of a study; none if they make no study."""
    try:
        return [Remedy(label, make_study(keys))]
    except InputError:
        return []


class OddCellsError(InputError):
    """The `rows` (n,) of a column cannot be used, and their `cells` may stand for no value."""

    def __init__(self, message: str, column: Column, rows: Bools) -> None:
        super().__init__(message)
        self.column, self.cells = column.name, sorted(set(column.cells[rows]))

    def __reduce__(self) -> tuple[type[InputError], tuple[Any, ...]]:
        return InputError, self.args


class RemediableError(InputError):
    """A study that cannot be used as it stands, and the `remedies` that would mend it."""

    def __init__(self, message: str, remedies: Sequence[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = list(remedies)


def refusal(cause: Finding, study: Study, opening: str = "") -> RemediableError:
    """A finding that leaves nothing to analyse, as an error."""
    text = cause.labelled(study.label).text(Audience.COMMAND)
    return RemediableError(f"{opening} {text}".strip(), cause.remedies)
