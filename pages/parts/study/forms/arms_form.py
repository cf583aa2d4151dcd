"""The treatment's part of the Study form: its column or columns, and the arms."""

from contextlib import suppress

import numpy as np
import pandas as pd
import streamlit as st

from mlitr_core.arrays import Ints
from mlitr_core.cohort.cohort import SMALLEST_ARM
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Column
from mlitr_core.reading.text import level_key
from mlitr_core.study.amendments import Keys
from mlitr_core.study.definition import COMBINED
from mlitr_core.study.outcome_keys import listed
from mlitr_core.wording.grammar import counted
from pages.frame.markdown import literal
from pages.parts.study.bound import UNLABELLED, tick, type_in
from pages.parts.study.forms.fields import MOST_VALUES, Fields, levels_of

_TICKS = {"1", "yes", "y", "true", "checked"}
_BLANKS = {"0", "no", "n", "false", "unchecked"}


class ArmsForm(Fields):
    def draw(self, include: list[str]) -> tuple[Keys, list[str]]:
        """The keys `treatment` and `arms`, and the arms that some row which meets the criteria
        `include` is in. The others keep their names and ticks, for when the criteria change."""
        seeded = [self.columns.table.find(name) for name in listed(self.seed.get("treatment"))]
        tip = "If the treatment is spread over several columns, add the others in the list below."
        first = self._pick("Treatment column", seeded[0] if seeded else None, self._groups, tip=tip)
        if first is None:
            return {"treatment": None, "arms": {}}, []
        more = f"with {first}"
        others = self._chosen(more, list(filter(None, seeded[1:])) if seeded[:1] == [first] else [])
        names = [first, *(name for name in others.value if name in self.columns.table.columns)]
        column = self.words.columns.treatment(names)
        stated = self.seed.get("arms", {}) if names == seeded else {}
        given = {
            level: arm for value, arm in stated.items() for level in levels_of(column, [value])
        }
        counts, arms = self._counts(column, include), {}
        levels = [level for level in {**given, **column.counts} if level in column.counts]
        if len(levels) > MOST_VALUES:
            levels = [level for level in levels if level in counts or level in given][:MOST_VALUES]
        title = f"{counted(len(levels), 'value')}: keep, rename or merge the arms"
        is_open = min(counts.values(), default=0) < SMALLEST_ARM or len(names) > 1
        with st.expander(title, expanded=is_open):
            st.caption(
                "Untick a value to leave its patients out. Give two the same name to merge them."
            )
            is_stated = "arms" in self.seed and names == seeded
            for level in levels:
                name = given.get(level, level if is_stated else self._usual_name(level, names))
                patients, is_kept = counts.get(level, 0), level in given or not given
                if arm := self._arm(column.name, level, patients, name, is_kept):
                    arms[level] = arm
            among = [name for name in self._groups if name != first]
            tip = "Each combination of values is then an arm."
            self._several("Other columns that make up the treatment", more, among, help=tip)
        keys = {"treatment": (names if names[1:] else first) if arms else None, "arms": arms}
        had = {arm for level, arm in arms.items() if level in counts}
        return keys, [arm for arm in dict.fromkeys(arms.values()) if arm in had]

    def rows(self, keys: Keys, arms: list[str]) -> Ints:
        """Each row's position (n,) among the `arms` that `draw` gave, or -1. Until there are
        arms, all rows are as one."""
        if not arms:
            return np.zeros(len(self.columns.table), np.int64)
        given = self.words.columns.treatment(listed(keys["treatment"])).categories
        names = (keys["arms"].get(level) for level in given.categories)
        return np.array([*(arms.index(n) if n in arms else -1 for n in names), -1])[given.codes]

    def _counts(self, column: Column, include: list[str]) -> dict[str, int]:
        """Patients with each value, among those included. A faulty criterion is shown elsewhere."""
        rows = np.ones(len(column.missing), bool)
        for criterion in include:
            with suppress(InputError):
                rows &= self.words.scope().test(criterion) == 1
        counts = pd.Series(column.categories[rows]).value_counts(sort=False)
        return {str(level): int(n) for level, n in counts.items() if n} or column.counts

    def _arm(self, column: str, level: str, patients: int, name: str, is_kept: bool) -> str | None:
        """The name of a value's arm; None if its patients are left out."""
        left, right = st.columns(2, vertical_alignment="center")
        label = literal(
            f"{level} ({counted(patients, 'patient') if patients else 'none included'})"
        )
        with left:
            keep = tick(label, self._place(is_kept, "keep", column, level), wrap=True)
        with right:
            place = self._place(name, "arm", column, level)
            arm = type_in(literal(f"Name for {level}"), place, disabled=not keep, **UNLABELLED)
        return (arm.strip() or level) if keep else None

    def _usual_name(self, level: str, names: list[str]) -> str:
        """The labels of a value's codes. Ticked boxes go by their columns: "chemo + hormone"."""
        labels, codes = self.words.labels, level.split(COMBINED) if names[1:] else [level]
        if len(codes) != len(names):
            return level
        pairs = list(zip(names, codes, strict=True))
        if names[1:] and set(map(level_key, codes)) <= _TICKS | _BLANKS:
            ticked = [labels.of_column(n) or n for n, code in pairs if level_key(code) in _TICKS]
            return COMBINED.join(ticked) or ("None of these" if names[2:] else "Neither")
        return COMBINED.join(labels.of_code(name, code) or code for name, code in pairs)
