"""Another table put into the first one's terms: its column names, its codes and its units.

Only names are matched: of columns, codes, labels and arms. What they leave open is asked.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import pandas as pd

from mlitr_core.cohort.blanks.answers import NOT_KNOWN, answer_for, with_answers
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import study_columns
from mlitr_core.cohort.units.joining import Join, join_rows
from mlitr_core.errors import InputError
from mlitr_core.findings import Term
from mlitr_core.outcomes import kind_of
from mlitr_core.reading.blanks import is_blank
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.reading.table import Table
from mlitr_core.reading.text import level_key, name_key
from mlitr_core.rounding import to_digits
from mlitr_core.study.definition import Study
from mlitr_core.study.formulas.writing import write_column
from mlitr_core.validation.first_columns import FirstColumn, is_status
from mlitr_core.validation.further import UNKNOWN_CAUSE, keeping, refusal, weighed
from mlitr_core.validation.mapping import ABSENT, Mapping
from mlitr_core.wording.grammar import quoted
from mlitr_core.wording.values import plain

_TELLING_SHARE = 0.05
"""Where so many have new values, and so many had values that are now gone, codes have changed."""
_SURELY_OTHER_UNIT, _OTHER_UNIT = 6.0, 2.5
"""Medians that differ by the first factor suggest another unit. The second is enough outside the
first cohort's usual range, except for shorter times, which short follow-up explains."""
_SAME_CODE = {"true": "1", "false": "0", "1": "true", "0": "false"}


@dataclass(frozen=True)
class NewCodes:
    """The `values` of a column, with their rows, that match none of the first cohort's.

    `choices` are those, with what they are called. Unless the values are `unsettling`, they can
    stay as they are: new categories, or a further treatment.
    """

    column: str
    values: dict[str, int]
    choices: dict[str, str]
    unsettling: bool


@dataclass(frozen=True)
class OtherUnit:
    """A column whose medians, at `first` and `here`, are too far apart for one unit."""

    column: str
    first: float
    here: float

    @property
    def medians(self) -> tuple[Term, Term]:
        """Here and at first, for a finding. They are rounded, as a median is a patient's value."""
        here, first = (Term(plain(to_digits(each, 2))) for each in (self.here, self.first))
        return here, first


@dataclass(frozen=True, eq=False)
class Translation:
    """`table` read for the rule of the `cohort`, whose own columns were as in `first`.

    Without a `study` of its own, the table needs all that the first study uses. With one, it needs
    only the rule's inputs.
    """

    first: dict[str, FirstColumn]
    cohort: Cohort
    table: Table
    study: Study | None
    mapping: Mapping

    @cached_property
    def criteria(self) -> tuple[str, ...]:
        """Those of the first study's `include` that are still to be applied."""
        return tuple(each for each in self._unskipped if each not in self._join.choosers)

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The first cohort's columns that the table must have."""
        study, inputs = self.cohort.study, tuple(map(str, self.cohort.inputs))
        used = () if self.study else study.model_copy(update={"include": self.criteria}).raw_columns
        return tuple({name_key(name): name for name in (*used, *inputs)}.values())

    @cached_property
    def sources(self) -> dict[str, str | None]:
        """The table's column for each that is needed, then for the ID or the count, which it may
        lack: `ABSENT`; None if open."""
        first = self.cohort.study
        wanted = [*self.needed, *filter(None, () if self.study else (first.id, first.count))]
        return {name: self._source(name) for name in wanted}

    @cached_property
    def present(self) -> list[str]:
        """Those of the needed columns that the table has."""
        return [name for name in self.needed if self.sources[name]]

    @cached_property
    def columns(self) -> Columns:
        """The table's columns, with those that its study derives or that joining its rows makes."""
        if self.study is not None:
            return study_columns(self.table, self.study)
        table, rows = self._join.table, self._join.is_head
        frame = table.frame[rows].reset_index(drop=True)
        return Columns(replace(table, frame=frame, lines=table.lines[rows]))

    def may_be_absent(self, name: str) -> bool:
        """Whether the rule can be tested without this column, as it can without a covariate."""
        return name in self.cohort.inputs or name not in self.needed or name in self._optional

    def weighed_from(self, name: str) -> str:
        """A further outcome that is weighed in and needs this column, if nothing else does."""
        study = self.cohort.study
        if name not in self.needed or name in self._used_with(()):
            return ""
        return next((n for n in weighed(study) if name in self._used_with([n])), "")

    def absent_from(self, outcome: str) -> list[str]:
        """The columns of a further outcome that were not recorded."""
        study = self.cohort.study
        used = study.lineage.raw(study.also[outcome].columns.values())
        return [name for name in used if self.sources.get(name) == ABSENT]

    @property
    def lacks_causes(self) -> bool:
        """Whether some events are of no known cause."""
        statuses = filter(self._tells_causes, self.present)
        return any(UNKNOWN_CAUSE in self.codes(name).values() for name in statuses)

    def is_coded(self, name: str) -> bool:
        """Whether the first cohort's column holds codes or categories, and not amounts."""
        return name in self.needed and self._first_column(name).is_coded

    def is_amount(self, name: str) -> bool:
        """Whether the column has a unit."""
        return name in self.needed and self._first_column(name).is_amount

    def codes(self, name: str) -> dict[str, str | None]:
        """Each value of a coded column -> the first cohort's, `ABSENT`, or None if it is new."""
        column, choices = self._column(name), self.choices(name)
        by_code = {level_key(code): code for code in choices}
        by_label = {level_key(called): code for code, called in reversed(choices.items())}
        stated = {level_key(v): to for v, to in self.mapping.codes.get(name, {}).items()}
        recodes, labels = self._first_recodes(name), self.table.labels.get(column.name, {})
        labels = labels | (self.study.codes(column.name) if self.study else {})

        def named(text: str) -> str | None:
            key = level_key(text)
            return by_code.get(key) or by_label.get(key) or by_code.get(_SAME_CODE.get(key, ""))

        def matched(value: str) -> str | None:
            if (to := stated.get(level_key(value))) is not None:
                if to != ABSENT and named(to) is None:
                    raise InputError(
                        f'The mapping reads "{value}" of "{name}" as "{to}", which the first '
                        f"cohort does not have. Use one of {quoted(choices.values(), 12)}."
                    )
                return to and named(to)
            code, label = named(value), labels.get(value)
            if (to := recodes.get(level_key(value))) is not None and not named(label or ""):
                # A value that is also what another became may have been recoded here already.
                new = to and named(to)
                return new if code in (None, new) else None
            is_otherwise_labelled = label and code and choices[code] != code
            return named(label or "") or (None if is_otherwise_labelled else code)

        return {value: matched(value) for value in column.counts}

    def choices(self, name: str) -> dict[str, str]:
        """The first cohort's values of a coded column, and what each is called."""
        study, values = self.cohort.study, self._first_column(name).shares
        arms = (
            {level_key(v): arm for v, arm in study.arms.items()} if name == study.treatment else {}
        )
        found = {value: arms.get(level_key(value)) or study.shown(name, value) for value in values}
        return found | ({UNKNOWN_CAUSE: UNKNOWN_CAUSE} if self._tells_causes(name) else {})

    @cached_property
    def new_codes(self) -> tuple[NewCodes, ...]:
        """An unknown status always unsettles: it would count as no event."""
        found = []
        for name in filter(self.is_coded, self.present):
            codes, counts = self.codes(name), self._column(name).counts
            before = self._first_column(name).shares
            if new := {value: counts[value] for value, to in codes.items() if to is None}:
                gone = sum(share for value, share in before.items() if value not in codes.values())
                is_recoded = min(gone, sum(new.values()) / sum(counts.values())) > _TELLING_SHARE
                unsettling = is_recoded or is_status(self.cohort.study, name)
                found.append(NewCodes(name, new, self.choices(name), unsettling))
        return tuple(found)

    @cached_property
    def other_units(self) -> tuple[OtherUnit, ...]:
        """Among the amounts for which the mapping states no factor."""
        amounts = filter(self.is_amount, self.present)
        unstated = (name for name in amounts if name not in self.mapping.factors)
        return tuple(filter(None, map(self.other_unit, unstated)))

    def other_unit(self, name: str) -> OtherUnit | None:
        """The sign, if any, that an amount is in another unit even after its stated factor."""
        timed = (each for each in self.cohort.study.outcomes if kind_of(each).is_timed)
        times = [column for each in timed for column in each.columns.values()]
        usual = self._first_column(name).usual
        here = pd.Series(self._column(name).numbers(ask=False)).dropna()
        if usual is None or here.empty or here.min() < 0:
            return None
        (low, before, high), median = usual, here.median() * self.mapping.factors.get(name, 1)
        smaller, larger = sorted([before, median])
        is_usual = (name in times or low <= median) and median <= high
        is_odd = larger > (_SURELY_OTHER_UNIT if is_usual else _OTHER_UNIT) * smaller > 0
        return OtherUnit(name, before, float(median)) if is_odd else None

    def require_settled(self) -> None:
        """Refuse a table that cannot be read without a guess, and a mapping that does not fit."""
        mapping, where = self.mapping, "on the Validate screen, or in a mapping (--map), under"
        known = [*self.sources, *filter(None, [self.cohort.study.read.one_row_per])]
        for key, stated, allowed in (
            ("skip", mapping.skip, self.cohort.study.include),
            ("columns", mapping.columns, known),
            ("codes", mapping.codes, list(filter(self.is_coded, self.needed))),
            ("factors", mapping.factors, list(filter(self.is_amount, self.needed))),
        ):
            if strays := [name for name in stated if name not in allowed]:
                raise InputError(
                    f"The mapping has {quoted(strays)} under {key}, where it can have "
                    f"{quoted(allowed, 30) or 'nothing'}. Use the first cohort's names."
                )
        if lacking := [name for name in self.needed if self.sources[name] is None]:
            text = (
                f"{self.table.name} has no column {quoted(lacking, 12)}. Say which of its columns "
                f'({quoted(self.columns.table.columns, 12)}) is meant, {where} [columns]: "'
                f'{lacking[0]}" = "its name".'
            )
            if all(outcomes := list(map(self.weighed_from, lacking))):
                raise refusal(outcomes[0], text)
            raise InputError(f"{text} An empty name says that a covariate was not recorded.")
        used = [self.sources[name] for name in self.present]
        if twice := [source for source in used if used.count(source) > 1]:
            raise InputError(f'"{twice[0]}" is matched to two columns. Match it to one.')
        for new in self.new_codes:
            if new.unsettling:
                raise InputError(
                    f'"{self.sources[new.column]}" has {quoted(new.values)}, where the first '
                    f"cohort has {quoted(new.choices.values(), 12)}. Say what each stands for, "
                    f'{where} [codes."{new.column}"]. An empty value says that it is none of them.'
                )

    def translated(self) -> Table:
        """The table with every needed column under the first cohort's name, and in its terms."""
        table = self.columns.table
        blank = pd.Series(NOT_KNOWN, table.frame.index, "str")
        self._join.require_agreement(filter(None, self.sources.values()))
        made = {
            name: self._cells(name) if source else blank
            for name, source in self.sources.items()
            if source or name in self.needed
        }
        taken = set(map(name_key, [*made, *self.cohort.study.derived]))
        spent = {*self.sources.values(), *(c for c in table.columns if name_key(c) in taken)}
        return replace(
            table,
            frame=pd.DataFrame({c: table.frame[c] for c in table.columns if c not in spent} | made),
            options=replace(self.columns.options, missing={}, recode={}, one_row_per=None),
            labels={name: pairs for name in made if (pairs := self._first_column(name).labels)},
        )

    def _used_with(self, further: Collection[str]) -> tuple[str, ...]:
        """The columns that a test takes, with only those further outcomes."""
        study = keeping(self.cohort.study, further).model_copy(update={"include": self.criteria})
        return (*study.raw_columns, *map(str, self.cohort.inputs))

    @cached_property
    def _optional(self) -> set[str]:
        """The columns that serve only further outcomes which are not weighed in."""
        used = set(map(name_key, self._used_with(weighed(self.cohort.study))))
        return {name for name in self.needed if name_key(name) not in used}

    @cached_property
    def _unskipped(self) -> tuple[str, ...]:
        stated = () if self.study else self.cohort.study.include
        return tuple(each for each in stated if each not in self.mapping.skip)

    @cached_property
    def _join(self) -> Join:
        """A patient's rows are joined as in the first study, if the table has the same key."""
        key = None if self.study else self.cohort.study.read.one_row_per
        found = key and self.table.find(self.mapping.columns.get(key) or key)
        if not found:
            return join_rows(Columns(self.table), None)
        pairs = self.mapping.columns.items()
        renamed = {name: write_column(own) for name, own in pairs if own and own != name}
        study = self.cohort.study  # whose columns are those that the mapping names
        study = study.model_copy(update={"derived": renamed | study.derived})
        return join_rows(Columns(self.table), found, self._unskipped, study=study)

    def _first_column(self, name: str) -> FirstColumn:
        alike = (own for key, own in self.first.items() if name_key(key) == name_key(name))
        return self.first.get(name) or next(alike, FirstColumn())

    def _tells_causes(self, name: str) -> bool:
        """Whether it is a status with values for several causes."""
        outcome = self.cohort.study.outcome
        stated = zip(outcome.causes, outcome.cause_parts, strict=False)
        return len({cause for cause, part in stated if part.status == name}) > 1

    def _source(self, name: str) -> str | None:
        table, stated = self.columns.table, self.mapping.columns.get(name)
        if stated == ABSENT:
            if outcome := self.weighed_from(name):
                raise refusal(outcome, f'Name the column for "{name}".')
            if not self.may_be_absent(name):
                raise InputError(f'The rule cannot be tested without "{name}". Name its column.')
            return ABSENT
        if stated is not None:
            if (found := table.find(stated)) is None:
                raise InputError(
                    f'The mapping reads "{name}" from "{stated}", which {table.name} lacks. Use '
                    f"one of {quoted(table.columns, 30)}."
                )
            return found
        names = name, self.cohort.label(name)
        for each in names:
            with suppress(InputError):  # several columns have the name, so the user must choose
                if found := table.find(each):
                    return found
        labels = self.study.labels if self.study else {}
        alike = [c for c, label in labels.items() if name_key(label) in map(name_key, names)]
        if len(alike) == 1:
            return table.find(alike[0])
        return ABSENT if name in self._optional else None

    def _missing_codes(self, name: str) -> tuple[str, ...]:
        """Those that the first study gives the column, and the table's own."""
        return (*self._first_column(name).missing, *self.columns.codes.get(self.sources[name], ()))

    def _first_recodes(self, name: str) -> dict[str, str]:
        """The first study's, by `level_key`. In another unit, only its codes for missing hold."""
        is_same_unit = self.mapping.factors.get(name, 1) == 1
        return {
            level_key(old): new
            for column, pairs in self.cohort.study.read.recode.items()
            for old, new in pairs.items()
            if name_key(column) == name_key(name) and (is_same_unit or not new)
        }

    def _recodes(self, name: str) -> dict[str, str]:
        """The table's own and the first study's, but for those that are left to `codes`."""
        own, first = self.columns.recodes.get(self.sources[name], {}), self._first_recodes(name)
        if self.is_coded(name):
            first = dict(compress(first.items(), is_blank(pd.Series(list(first), dtype="str"))))
        return first | {level_key(old): new for old, new in own.items()}

    def _is_derived(self, name: str) -> bool:
        return self.study is not None and self.sources[name] in self.study.derived

    def _column(self, name: str) -> Column:
        source = str(self.sources[name])
        codes, answer = self._missing_codes(name), answer_for(self.cohort.study, name)
        if self._is_derived(name) or not (codes or answer or self._recodes(name)):
            return self.columns[source]
        missing, recode = {source: codes}, {source: self._recodes(name)}
        columns = Columns(
            self.columns.table, replace(self.columns.options, missing=missing, recode=recode)
        )
        if answer:
            columns = Columns(columns.table, with_answers(columns, {source: answer}))
        return columns[source]

    def _cells(self, name: str) -> pd.Series:
        column, own = (
            self._column(name),
            self.study and answer_for(self.study, str(self.sources[name])),
        )
        is_answered = bool(own or answer_for(self.cohort.study, name))
        blank, cells = NOT_KNOWN * is_answered, column.cells
        if recodes := self._recodes(name):
            cells = cells.map({each: recodes.get(level_key(each), each) for each in cells.unique()})
        if is_answered or self._missing_codes(name):
            cells = cells.mask(column.missing, blank)
        if self.is_coded(name):
            # A value that matches none keeps its text, unless that is a code with another meaning.
            codes, known = self.codes(name), set(map(level_key, self.choices(name)))
            new = {v: f"{v} (new)" if level_key(v) in known else v for v in codes}
            is_treatment = name in self.cohort.study.treatment_columns
            new |= {
                v: to or blank
                for v, to in codes.items()
                if to or (to == ABSENT and not is_treatment)
            }
            return cells.where(column.missing, pd.Series(column.categories).astype("str").map(new))
        factor = self.mapping.factors.get(name, 1)
        if factor != 1 or ((is_answered or self._is_derived(name)) and self.is_amount(name)):
            # With an exponent, a number reads the same whatever the file's decimal mark.
            numbers = pd.Series(column.numbers() * factor)
            return cells.where(numbers.isna(), numbers.map("{:.12e}".format))
        return cells
