"""A column's codes and other units, judged by its values, its name and its value labels."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mlitr_core.arrays import Bools, Floats
from mlitr_core.meanings.sentinels import OtherUnit, find_codes, find_other_units, is_code_like
from mlitr_core.meanings.vocabulary import NO_ANSWER, words
from mlitr_core.reading.text import fold, level_order

_UNTOLD_LEVEL = re.compile(r"(.*\W)?(unknown|not known) (if|whether)\b.*")
_CODE_AMONG_WORDS = re.compile(r"-9+|9{2,}")
_CODE_BEFORE_LABEL = re.compile(r"^-?\d+\W+")

# Patterns over a column's name as lower-case words.
_SCALE = r"\b(ecog|ps|performance|stage|grade|grading|class|nyha|killip|asa|mrs|rankin)\d?\b"
_SIGNED = r"change|diff|delta|\b(chg|gain|loss|rass|z)\b"
_NEVER_ZERO = (
    r"\b(bmi|height|weight|[sd]bp|blood ?pressure|systolic|diastolic|glucose|albumin|creatinine"
    r"|cholesterol|ha?emoglobin|hba1c|sodium|potassium)\b"
)
_CLEAR_OF_ZERO, _FEWEST_LEVELS = 0.3, 10
"""In a measurement with so many values, none is under this share of the median."""
_FACTORS = {r"creat|\bs?cr\b": 88.4, r"bili|\btbil\b": 17.1, r"gluc": 18.0, r"chol|\b[lh]dl": 38.67}
"""Between mg/dL and the molar unit."""
_OFFSET_UNITS = r"a1c"
"""No factor turns one of this measure's units into the other, though they are about tenfold."""


@dataclass(frozen=True)
class Oddities:
    codes: list[float]
    units: list[OtherUnit]

    def holds(self, values: Floats) -> Bools:
        """(n,) which of `values` are codes, or in another unit."""
        return np.asarray(
            np.any([np.isin(values, self.codes), *(u.holds(values) for u in self.units)], axis=0)
        )


def judge_numbers(
    values: Floats, name: str = "", labels: Mapping[str, str] = {}, is_time: bool = False
) -> Oddities:
    """The oddities among `values` (n,). A time may well be far shorter than the others."""
    name, named = words(name), numbered(labels)
    codes = {code for code, label in named.items() if _is_no_answer(label, re.search)}
    codes = {code for code in codes if code in values}
    rest = values[~np.isin(values, list(codes))]
    codes.update(find_codes(rest, bool(re.search(_SCALE, name)), bool(re.search(_SIGNED, name))))
    # A label on a far-off value, among values that have none, marks a code in any language.
    codes.update(named.keys() & find_codes(rest, is_scale=True) if named else ())
    never_zero = re.search(_NEVER_ZERO, name) and not re.search(_SIGNED, name)
    if never_zero and _is_zero_apart(rest[~np.isin(rest, list(codes))]):
        codes.add(0.0)
    factor = next((f for pattern, f in _FACTORS.items() if re.search(pattern, name)), None)
    units = find_other_units(values[~np.isin(values, list(codes))], factor, not is_time)
    for unit in [unit for unit in units if unit.factor is None]:
        if all(map(is_code_like, own := values[unit.holds(values)].tolist())):
            codes.update(own)  # hidden from `find_codes` by larger values in another unit
            units.remove(unit)
    if re.search(_OFFSET_UNITS, name):
        units = [replace(u, factor=None) if u.factor in (10, 0.1) else u for u in units]
    return Oddities(sorted(codes), units)


def _is_no_answer(label: str, match: Callable[[str, str], object]) -> bool:
    """As it is written, which tells N/A from N+A, or in English."""
    texts = fold(label), words(label)
    return any(match(NO_ANSWER, _CODE_BEFORE_LABEL.sub("", text)) for text in texts)


def _is_zero_apart(values: Floats) -> bool:
    others = values[np.isfinite(values) & (values != 0)]
    if 0 not in values or len(np.unique(others)) < _FEWEST_LEVELS:
        return False
    return bool(others.min() > _CLEAR_OF_ZERO * np.median(others) > 0)


def unknown_levels(levels: Sequence[str], labels: Mapping[str, str] = {}) -> list[str]:
    """The `levels` of a treatment or a status that say that it is not known: in words, or by a
    code that has no label. Two must remain."""
    numbers = np.array([level_order(level)[0] for level in levels])
    codes = find_codes(numbers, is_scale=True)
    if np.isfinite(numbers).sum() == 1:
        codes += [float(level) for level in levels if _CODE_AMONG_WORDS.fullmatch(level)]
    unknown = [
        level
        for level in levels
        if _is_no_answer(labels.get(level, level), re.fullmatch)
        or _UNTOLD_LEVEL.fullmatch(fold(labels.get(level, level)))
        or (labels.get(level, level) == level and level_order(level)[0] in codes)
    ]
    return unknown if len(levels) - len(unknown) >= 2 else []


def numbered(labels: Mapping[str, str]) -> dict[float, str]:
    """The `labels` whose codes are numbers."""
    named = {level_order(code)[0]: label for code, label in labels.items()}
    return {code: label for code, label in named.items() if np.isfinite(code)}
