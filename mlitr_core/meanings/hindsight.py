"""The columns that were not known when treatment began, by their values and by their names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mlitr_core.arrays import Bools, Floats, Ints
from mlitr_core.findings import Audience, Cell, ColumnName, Phrase, phrase
from mlitr_core.meanings import leakage
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.leakage import decides
from mlitr_core.meanings.vocabulary import says, words
from mlitr_core.reading.columns import Columns

_FEWEST_EACH_WAY = 5
_FEWEST_MARKED = 10
_AGREEMENT = 0.95
_SAME_MEASUREMENT = 0.3
"""The least rank correlation of two readings of one measurement."""
_LARGEST_DRIFT = 3
"""The largest ratio of their typical sizes."""
_MOST_READINGS = 12


@dataclass(frozen=True, eq=False)
class Hindsight:
    """Judges columns against the outcome of m patients.

    Attributes
    ----------
    rows : (m,) positions in the table, one for each patient.
    value : (m,) the measure, or the time from the start; None for a binary outcome.
    event : (m,) None for a continuous outcome. Without either, only names can tell.
    suspects : columns that may be later times, beside those that are named like one.
    by_name : whether what follows the start of treatment is too late. Up to a landmark it is not.
    """

    columns: Columns
    rows: Ints
    value: Floats | None = None
    event: Bools | None = None
    suspects: Sequence[str] = ()
    by_name: bool = True

    def sign(self, name: str) -> Phrase | None:
        """What shows that a column came later, to follow its name, if anything plainly does."""
        if found := self._by_values(name) or self._marks_a_time(name):
            return found
        if not self.by_name:
            return None
        if first := self.baseline_of(name):
            return phrase("later-reading", first=ColumnName(first))
        levels = self.columns[name].counts if self.columns[name].kind == "category" else ()
        if says(named.COMPLETED, *levels) and says(named.LEFT_EARLY, *levels):
            return phrase("tells-how-they-left")
        if self._sounds(named.LATER, name):
            return phrase("named-as-later")
        return None

    def suspicion(self, name: str) -> str:
        """As `sign`, in words, but enough only to leave a column out of a guess."""
        if found := self.sign(name):
            return found.text(Audience.SCREEN)
        if self._sounds(named.PERHAPS_LATER, name) or self._baselines.get(_joined(name)):
            return "may, by its name, have come after treatment began"
        if self.event is not None and self.by_name:
            early = leakage.early_events(self._time, self.event)
            if leakage.blank_for_most(self.columns[name].missing[self.rows], early):
                return "is blank for most who had the event early, so it may have come later"
        return ""

    def baseline_of(self, name: str) -> str | None:
        """The first reading of what this column measures again: `cd40` for `cd420`."""
        text = _joined(name)
        for stem in self._stems.get(text, ()):
            first = self._baselines[stem]
            if self.columns[name].kind != "number":
                continue
            now, then = self._values(name), self._values(first)
            if not text[len(stem) :].isdigit():
                return first
            # A bare number is a visit only if the values are those of the same measurement.
            if leakage.rank_correlation(now, then) >= _SAME_MEASUREMENT:
                small, large = sorted(np.nanmean(np.abs(each)) for each in (now, then))
                if large <= _LARGEST_DRIFT * small:
                    return first
        return None

    def _by_values(self, name: str) -> Phrase | None:
        x, is_number = self._values(name), self.columns[name].kind == "number"
        value, event, time = self.value, self.event, self._time
        if is_number and value is not None and leakage.is_copy(x, value):
            return phrase("copy-of-outcome")
        if self._on_clock(name) is not None:
            return phrase("on-the-clock")
        if event is None or min(event.sum(), (~event).sum()) < _FEWEST_EACH_WAY:
            return None
        codes = np.where(np.isnan(x), -1, np.unique(x, return_inverse=True)[1])
        if any(decides(groups, event * 1) for groups in (codes, np.isnan(x) * 1)):
            return phrase("copy-of-outcome")
        is_suspect = self._sounds(named.PERHAPS_LATER, name)
        group = leakage.settles(
            x, event, is_ordered=is_number, by_hazard=time is not None, is_suspect=is_suspect
        )
        if group is not None:
            return self._giving_away(name, group, event)
        if time is not None and leakage.needs_survival(x, time, event):
            return phrase("tells-early-events")
        return None

    def _marks_a_time(self, name: str) -> Phrase | None:
        """Whether a yes or no says just that a later time or reading is there."""
        x = self._values(name)
        if len(levels := np.unique(x[~np.isnan(x)])) != 2:
            return None
        known = ~np.isnan(x)
        flag = x[known] == levels[1]
        for other, mark in self._marks:
            mark = mark[known]
            if other == name or min(mark.sum(), (~mark).sum()) < _FEWEST_MARKED:
                continue
            is_namesake = len(name) > 2 and _joined(other) == f"{_joined(name)}time"
            is_namesake |= bool(subject_of(name)) and subject_of(name) == subject_of(other)
            if is_namesake or abs(flag[mark].mean() - flag[~mark].mean()) >= _AGREEMENT:
                return phrase("goes-with-later", other=ColumnName(other))
        return None

    @cached_property
    def _marks(self) -> list[tuple[str, Bools]]:
        """For each later time or reading, who (m,) has one, and whose ended with follow-up."""
        marks = []
        for name in self.columns.table.columns:
            is_time = says(named.A_TIME, name)
            is_later = self.by_name and bool(
                self.baseline_of(name) or (is_time and self._sounds(named.LATER, name))
            )
            if (is_time or name in self.suspects) and (tied := self._on_clock(name)) is not None:
                marks.append((name, tied))
                is_later = True
            if is_later:
                marks.append((name, ~self.columns[name].missing[self.rows]))
        return marks

    def _on_clock(self, name: str) -> Bools | None:
        if self._time is None or self.columns[name].kind != "number":
            return None
        return leakage.on_clock(self._values(name), self._time)

    @property
    def _time(self) -> Floats | None:
        return None if self.event is None else self.value

    @cached_property
    def _names(self) -> list[str]:
        return [_joined(name) for name in self.columns.table.columns]

    @cached_property
    def _stems(self) -> dict[str, list[str]]:
        """The keys of `_baselines` of which a name may be a later reading."""
        stems = defaultdict(list)
        for stem in self._baselines:
            visits = [n for n in self._names if n.startswith(stem) and _is_visit(n, stem)]
            if len(visits) <= _MOST_READINGS:  # more are numbered columns, such as genes
                for visit in visits:
                    stems[visit].append(stem)
        return stems

    @cached_property
    def _baselines(self) -> dict[str, str]:
        """The columns that are named as first readings, under the rest of their names."""
        forms = (f"(.{{2,}}?){named.AT_BASELINE}", "(?:baseline|base|bl|pre|start)(.{3,})")
        return {
            match[1]: name
            for name, text in zip(self.columns.table.columns, self._names, strict=True)
            for form in forms
            if (match := re.fullmatch(form, text))
            and self.columns[name].kind == "number"
            and len(self.columns[name].texts) > 2
        }

    def _sounds(self, pattern: str, name: str) -> bool:
        return sounds_later(pattern, names_of(self.columns, name))

    def _values(self, name: str) -> Floats:
        """(m,) numbers, or the codes of categories; NaN where missing."""
        column = self.columns[name]
        if column.kind == "number":
            return column.numbers(ask=False)[self.rows]
        return np.where(column.missing, np.nan, column.categories.codes)[self.rows]

    def _giving_away(self, name: str, group: Bools, event: Bools) -> Phrase:
        values, column = self._values(name), self.columns[name]
        x, levels = values[group], column.levels(self.rows[group])
        is_span = column.kind == "number" and len(levels) > 2
        return phrase(
            "gives-outcome-away",
            events=event[group].sum(),
            patients=group.sum(),
            is_blank=np.isnan(x).all(),
            is_filled=group.sum() == (~np.isnan(values)).sum(),
            span=Cell(f"{x.min():g} to {x.max():g}") if is_span else None,
            cells=map(Cell, levels),
        )


def names_of(columns: Columns, name: str) -> list[str]:
    """A column's name, and the label that its file gives it, if any."""
    return list(filter(None, [name, columns.table.titles.get(name)]))


def about_time(columns: Columns, name: str) -> list[str]:
    """A time's names, with what CDISC's other columns say of it: its endpoint and its unit."""
    more = filter(None, map(columns.table.find, named.ABOUT_TIME))
    return [*names_of(columns, name), *(text for each in more for text in columns[each].counts)]


def sounds_later(pattern: str, names: Sequence[str]) -> bool:
    """Whether a column's names have the pattern: a relapse, but not a prior relapse."""
    return says(pattern, *names) and not sounds_earlier(names)


def sounds_earlier(names: Iterable[str]) -> bool:
    return any(says(named.EARLIER, name) and not says(named.SINCE, name) for name in names)


def subject_of(name: str) -> list[str]:
    """The words that say what a time or a status is of: "rel" for `rel.s` and `days_to_rel`."""
    return [word for word in words(name).split() if not re.search(named.GENERIC, word)]


def _joined(name: str) -> str:
    return words(name).replace(" ", "")


def _is_visit(text: str, stem: str) -> bool:
    """Whether a name is the stem and a visit. `il12` is not the second reading of `il10`."""
    rest = text.removeprefix(stem)
    if rest == text or (stem[-1].isdigit() and rest.isdigit() and len(rest) < 2):
        return False
    return bool(re.fullmatch(named.AT_A_VISIT, rest))
