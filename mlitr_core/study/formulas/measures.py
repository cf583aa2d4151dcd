"""What the liver scores are computed from: each measure, its units, and the values it can have."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.findings import Cell, Finding, Term, finding
from mlitr_core.reading.text import name_key
from mlitr_core.study.formulas.heading_units import unit_in
from mlitr_core.wording.grammar import as_text

_MOST_SLIPS = 2
"""So many different impossible values may be codes or slips, and do not rule a unit out."""


@dataclass(frozen=True)
class Unit:
    """`keyword` names the argument in a formula. `size` of this unit make one of the measure's
    first. A graded finding has `points`, which maps each grade to its points, in place of that."""

    keyword: str
    name: str
    size: float = 1
    points: tuple[tuple[int, int], ...] = ()

    def convert(self, values: Floats) -> Floats:
        """(n,) in the measure's first unit. A grade that does not exist is unknown."""
        if not self.points:
            return values / self.size
        grades, points = zip(*self.points, strict=True)
        return np.select([values == grade for grade in grades], points, np.nan).astype(float)


@dataclass(frozen=True)
class Measure:
    """An argument of a score.

    Attributes
    ----------
    usual : where the median of a cohort lies, in the first unit.
    possible : where any one patient's value lies. Both are wide, and meant to catch a wrong unit.
    headings : what its column is often called.
    extreme : where the median of a cohort chosen for this measure can lie, if not within `usual`.
    stated : the unit that the heading of its column names, once it is taken `under` one.
    """

    name: str
    title: str
    units: tuple[Unit, ...]
    usual: tuple[float, float]
    possible: tuple[float, float]
    headings: str = ""
    extreme: tuple[float, float] | None = None
    stated: str = ""

    def under(self, heading: str) -> "Measure":
        """The measure as a column with this heading holds it."""
        unit, names = unit_in(heading), [unit.name for unit in self.units]
        if unit == "g/L" and "10⁹/L" in names:  # giga, not grams
            unit = "10⁹/L"
        return replace(self, stated=unit) if names[0] and not self.units[0].points else self

    def likely_column(self, columns: Iterable[str]) -> str | None:
        keywords = (unit.keyword for unit in self.units)
        keys = set(map(name_key, (self.name, self.title, *keywords, *self.headings.split())))
        return next((column for column in columns if name_key(column) in keys), None)

    def likely_unit(self, values: Floats) -> Unit | None:
        """The unit that the heading names, or else the only one that the values (n,) can be in."""
        if self.stated:
            return next((unit for unit in self.units if unit.name == self.stated), None)
        return self._only_unit(values)

    def impossible(self, unit: Unit, values: Floats) -> Bools:
        """(n,) the values that no patient has in this unit."""
        converted, (low, high) = unit.convert(values), self.possible
        return ~np.isnan(values) & ~((converted >= low) & (converted <= high))

    def described(self, unit: Unit) -> str:
        """As in "albumin in g/L"."""
        return f"{self.title} in {unit.name}" if unit.name else self.title

    def doubt(self, unit: Unit, values: Floats, column: str) -> Finding | None:
        """A finding if the column's values (n,) do not suit the unit."""
        source, measure, odd = (
            Term(column),
            Term(self.described(unit)),
            self.impossible(unit, values),
        )
        if self.stated not in ("", unit.name):
            named = self.likely_unit(values)
            return finding(
                "unit-against-heading",
                source=source,
                measure=measure,
                stated=Term(self.stated),
                keyword=Term(named.keyword) if named else None,
            )
        medians = (self.stated and self.extreme) or self.usual
        is_off = not unit.points and not self._suits(unit, values, medians)
        if not (is_off or odd.any()):
            return None
        other = None if (only := self._only_unit(values)) == unit else only
        return finding(
            "unit-against-values",
            source=source,
            measure=measure,
            median=np.nanmedian(values) if is_off else None,
            example=Cell(as_text(float(values[odd][0]))) if odd.any() else None,
            count=odd.sum(),
            unit=Term(other.name) if other else None,
            keyword=Term(other.keyword) if other else None,
        )

    def _only_unit(self, values: Floats) -> Unit | None:
        suited = [u for u in self.units if self._suits(u, values, self.extreme or self.usual)]
        if len(suited) > 1:
            distinct = np.unique(values)
            suited = [u for u in suited if self.impossible(u, distinct).sum() <= _MOST_SLIPS]
        return suited[0] if len(suited) == 1 else None

    def _suits(self, unit: Unit, values: Floats, medians: tuple[float, float]) -> bool:
        known = values[~np.isnan(values)]
        if unit.points or not len(known):
            return not self.impossible(unit, known).any()
        return bool(medians[0] <= np.median(unit.convert(known)) <= medians[1])


def _lengths(name: str) -> tuple[Unit, ...]:
    return Unit(f"{name}_cm", "cm"), Unit(f"{name}_mm", "mm", 10)


def _enzyme(name: str, title: str, usual: tuple[float, float], headings: str) -> Measure:
    return Measure(name, title, (Unit(f"{name}_u_l", "U/L"),), usual, (1, 30_000), headings)


def _graded(name: str, *others: Unit) -> Measure:
    points = Unit(f"{name}_points", "points (1 none, 2 mild, 3 worse)", 1, ((1, 1), (2, 2), (3, 3)))
    steps = Unit(f"{name}_0_to_2", "steps (0 none, 1 mild, 2 worse)", 1, ((0, 1), (1, 2), (2, 3)))
    return Measure(name, name, (points, steps, *others), (1, 3), (1, 3))


BILIRUBIN = Measure(
    "bilirubin",
    "total bilirubin",
    (Unit("bilirubin_umol_l", "µmol/L"), Unit("bilirubin_mg_dl", "mg/dL", 1 / 17.1)),
    (4, 100),
    (1, 1500),
    "tbil tbili bili tb",
    extreme=(4, 600),
)
ALBUMIN = Measure(
    "albumin",
    "albumin",
    (Unit("albumin_g_l", "g/L"), Unit("albumin_g_dl", "g/dL", 0.1)),
    (15, 60),
    (8, 75),
    "alb",
)
CREATININE = Measure(
    "creatinine",
    "creatinine",
    (Unit("creatinine_mg_dl", "mg/dL"), Unit("creatinine_umol_l", "µmol/L", 88.4)),
    (0.3, 10),
    (0.1, 30),
    "cr crea creat scr",
)
INR = Measure("inr", "INR", (Unit("inr", ""),), (0.7, 4), (0.5, 20), "pt_inr")
PLATELETS = Measure(
    "platelets",
    "platelets",
    (Unit("platelets_10e9_l", "10⁹/L"), Unit("platelets_per_ul", "cells/µL", 1000)),
    (30, 700),
    (1, 3000),
    "plt platelet platelet_count",
)
AST = _enzyme("ast", "AST", (10, 1000), "got sgot asat")
ALT = _enzyme("alt", "ALT", (8, 1000), "gpt sgpt alat")
AST_LIMIT = _enzyme("ast_limit", "upper limit of normal AST", (20, 70), "ast_uln")
AGE = Measure("age", "age", (Unit("age_years", "years"),), (10, 100), (0, 120), "age_years")
ASCITES = _graded("ascites")
ENCEPHALOPATHY = _graded(
    "encephalopathy",
    Unit("encephalopathy_grade", "grades 0 to 4", 1, ((0, 1), (1, 2), (2, 2), (3, 3), (4, 3))),
)
LARGEST = Measure(
    "largest",
    "largest tumour's diameter",
    _lengths("largest"),
    (1.2, 11.9),
    (0.1, 40),
    "size tumour_size tumor_size diameter",
    extreme=(0.8, 20),
)
TOTAL = Measure(
    "total",
    "sum of the tumours' diameters",
    _lengths("total"),
    (1.5, 14.9),
    (0.1, 99),
    extreme=(0.8, 25),
)
TUMOURS = Measure(
    "tumours",
    "number of tumours",
    (Unit("tumours", ""),),
    (1, 10),
    (1, 98),
    "number tumors nodules tumour_number tumor_number",
)
