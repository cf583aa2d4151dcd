"""Liver scores and transplant criteria, as data from which a picker can be built."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mlitr_core.arrays import Floats
from mlitr_core.study.formulas import measures
from mlitr_core.study.formulas.logic import all_of, any_of, compare
from mlitr_core.study.formulas.measures import Measure, Unit

_BILIRUBIN_MG_DL = measures.BILIRUBIN.units[1].size


@dataclass(frozen=True)
class Score:
    """`compute` takes each of `arguments`, (n,) in its first unit. `column` is a name for the
    result, which is a yes or no if `is_test`. `source` may be empty. `rounded` takes the place of
    `compute` where an argument is given by that keyword, since its unit has cuts of its own."""

    function: str
    column: str
    title: str
    definition: str
    source: str
    arguments: tuple[Measure, ...]
    compute: Callable[..., Floats]
    is_test: bool = False
    rounded: Mapping[str, Callable[..., Floats]] = field(default_factory=dict)

    @property
    def keywords(self) -> dict[str, tuple[Measure, Unit]]:
        return {unit.keyword: (each, unit) for each in self.arguments for unit in each.units}

    def version(self, keywords: Iterable[str]) -> Callable[..., Floats]:
        """What computes the score from arguments that were given by these keywords."""
        return next(filter(None, map(self.rounded.get, keywords)), self.compute)

    def formula(self, given: Mapping[str, str]) -> str:
        """A call. `given` maps a keyword to its formula, as from `write_column`."""
        return f"{self.function}({', '.join(f'{k}={v}' for k, v in given.items())})"


def _albi(bilirubin: Floats, albumin: Floats) -> Floats:
    return 0.66 * np.log10(bilirubin) - 0.085 * albumin


def _meld(creatinine: Floats, bilirubin: Floats, inr: Floats) -> Floats:
    return (
        9.57 * np.log(np.clip(creatinine, 1, 4))
        + 3.78 * np.log(np.maximum(bilirubin * _BILIRUBIN_MG_DL, 1))
        + 11.2 * np.log(np.maximum(inr, 1))
        + 6.43
    )


def _child_pugh(
    bilirubin: Floats,
    albumin: Floats,
    inr: Floats,
    ascites: Floats,
    encephalopathy: Floats,
    raised_mg_dl: float = 2,
) -> Floats:
    def points(values: Floats, low: float, high: float) -> Floats:
        """A value on either cut has the middle score."""
        return 1 + compare(values, ">=", low) + compare(values, ">", high)

    blood = points(bilirubin * _BILIRUBIN_MG_DL, raised_mg_dl, 3) + points(-albumin, -35, -28)
    return blood + points(inr, 1.7, 2.3) + ascites + encephalopathy


def _apri(ast: Floats, limit: Floats, platelets: Floats) -> Floats:
    return 100 * ast / limit / platelets


def _fib4(age: Floats, ast: Floats, alt: Floats, platelets: Floats) -> Floats:
    return age * ast / (platelets * np.sqrt(alt))


def _within(*limits: tuple[Floats, float]) -> Floats:
    return all_of(*(compare(values, "<=", most) for values, most in limits))


def _milan(largest: Floats, tumours: Floats) -> Floats:
    return any_of(_within((tumours, 1), (largest, 5)), _within((tumours, 3), (largest, 3)))


def _ucsf(largest: Floats, tumours: Floats, total: Floats) -> Floats:
    # The largest tumour and the count put a ceiling on a sum that was not recorded.
    total = np.where(np.isnan(total) & (largest * tumours <= 8), largest * tumours, total)
    several = _within((tumours, 3), (largest, 4.5), (total, 8))
    return any_of(_within((tumours, 1), (largest, 6.5)), several)


def _up_to_seven(largest: Floats, tumours: Floats) -> Floats:
    return all_of(_within((largest + tumours, 7)), _within((largest, 7), (tumours, 7)))


_SIZE_ONLY = " Invasion and spread are not judged."
_TUMOURS = (measures.LARGEST, measures.TUMOURS)
_ALL = (
    Score(
        "albi",
        "ALBI",
        "ALBI score",
        "0.66 log10(bilirubin in µmol/L) - 0.085 albumin in g/L.",
        "Johnson 2015",
        (measures.BILIRUBIN, measures.ALBUMIN),
        _albi,
    ),
    Score(
        "meld",
        "MELD",
        "MELD score",
        "9.57 ln creatinine + 3.78 ln bilirubin + 11.2 ln INR + 6.43, in mg/dL, each at least 1 "
        "and creatinine at most 4. It is not rounded, and knows nothing of dialysis or sodium.",
        "",
        (measures.CREATININE, measures.BILIRUBIN, measures.INR),
        _meld,
    ),
    Score(
        "child_pugh",
        "Child_Pugh",
        "Child-Pugh score",
        "1 to 3 points each for bilirubin (2 points from 2 to 3 mg/dL, or from 34 to 51.3 µmol/L), "
        "albumin (2.8 to 3.5 g/dL), INR (1.7 to 2.3), ascites and encephalopathy.",
        "MSD Manual, Professional Edition",
        (
            measures.BILIRUBIN,
            measures.ALBUMIN,
            measures.INR,
            measures.ASCITES,
            measures.ENCEPHALOPATHY,
        ),
        _child_pugh,
        rounded={"bilirubin_umol_l": partial(_child_pugh, raised_mg_dl=34 * _BILIRUBIN_MG_DL)},
    ),
    Score(
        "apri",
        "APRI",
        "APRI",
        "100 (AST / its upper limit of normal) / platelets in 10⁹/L.",
        "",
        (measures.AST, measures.AST_LIMIT, measures.PLATELETS),
        _apri,
    ),
    Score(
        "fib4",
        "FIB4",
        "FIB-4",
        "Age times AST / (platelets in 10⁹/L times the square root of ALT).",
        "",
        (measures.AGE, measures.AST, measures.ALT, measures.PLATELETS),
        _fib4,
    ),
    Score(
        "milan",
        "Milan",
        "Milan criteria",
        "One tumour of at most 5 cm, or up to three of at most 3 cm." + _SIZE_ONLY,
        "Mazzaferro 1996",
        _TUMOURS,
        _milan,
        is_test=True,
    ),
    Score(
        "ucsf",
        "UCSF",
        "UCSF criteria",
        "One tumour of at most 6.5 cm, or up to three of at most 4.5 cm and 8 cm in all."
        + _SIZE_ONLY,
        "Yao 2001",
        (*_TUMOURS, measures.TOTAL),
        _ucsf,
        is_test=True,
    ),
    Score(
        "up_to_seven",
        "Up_to_seven",
        "Up-to-seven criteria",
        "The number of tumours plus the largest diameter in cm is at most 7." + _SIZE_ONLY,
        "Mazzaferro 2009",
        _TUMOURS,
        _up_to_seven,
        is_test=True,
    ),
)
SCORES = {score.function: score for score in _ALL}
