"""Which rows of a cohort are the same patient.

The study's `id` settles it where that repeats. Otherwise rows are grouped by one key after another:
a column named like a patient's ID, the covariates, the covariates with the outcome, and each other
column. A grouping is believed if the rows in a group agree on far more than chance allows.
"""

import re
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtrc, pdtrc

from mlitr_core.arrays import Ints
from mlitr_core.outcomes import Survival
from mlitr_core.reading.columns import Column, Columns
from mlitr_core.study.cohort import Cohort
from mlitr_core.study.definition import Study

_PATIENT_NAME = re.compile(
    r"(^|[\W_])(mrn|nhs|usubjid|pidnum|pid)([\W_]|$)|^(id|no|nr|uuid)$"
    r"|(pat|patient|patiente?n|paciente|subj|subject|participant|person|record|case|study)"
    r"[\W_]*(id|identifier|no|nr|num|number|code|barcode|#)?\.?$"
    # A bare PT or GPT is a blood test, and pT a stage.
    r"|pt[\W_]*(id|identifier|no|nr|num|number|code|barcode|#)\.?$|(?-i:^Pt\.?$)",
    re.IGNORECASE,
)
_MOST_COLUMNS = 60
"""Beyond the study's own, and those named like an ID, so many are looked at."""
_MOST_ROWS = 50
"""More rows than this to a group, on average, make it a category and not a patient."""
_STEADY = 0.9
"""The share of pairs of rows that must agree on a column which is the patient's own."""
_UNLIKELY, _ABSURD = 1e-3, 1e-9
_TELLING = 0.8
"""A covariate on which strangers agree more often than this tells nothing."""
_EXCESS = 10
"""How many times more pairs must agree than would if the columns were independent."""
_NEGLIGIBLE = 0.002
"""So few twins change no result, and arise in a large table whose gaps were filled in."""
_FEWEST_EVEN = 30
"""So many groups, all of a multiple of one size, are beyond chance."""


def find_repeats(columns: Columns, cohort: Cohort) -> Ints | None:
    """(n,) equal for the rows of one patient; None if every row seems to be another."""
    study = cohort.study
    covariates = [pd.factorize(values)[0] for _, values in cohort.covariates.items()]
    if study.id:
        stated = _together([codes_of(columns.require(study.id, "the patient ID"), cohort.rows)])
        if _pairs(stated) and _chance_of_agreeing(stated, covariates) > _UNLIKELY:
            # Centres that each number their patients from 1.
            stated = stated if cohort.centre is None else _together([stated, cohort.centre + 1])
        if _pairs(stated):
            return stated

    own = {columns.table.find(name) for name in (*study.covariates, *study.treatment_columns)}
    names = [name for name in columns.table.columns if name not in own]
    names.sort(key=lambda name: not _PATIENT_NAME.search(name))
    others = {name: codes_of(columns[name], cohort.rows) for name in names[:_MOST_COLUMNS]}
    for name in filter(_PATIENT_NAME.search, others):
        groups = _together([others[name]])
        if (
            _are_small(groups)
            and _chance_of_agreeing(groups, [*covariates, cohort.arm]) < _UNLIKELY
        ):
            return groups

    return max(_alike(cohort, covariates, list(others.values())), key=_fit, default=None)


def id_columns(columns: Columns, study: Study) -> list[str]:
    """The study's `id`, then the columns that are named like a patient's."""
    stated = [columns.table.require(study.id, "the patient ID")] if study.id else []
    return list(dict.fromkeys([*stated, *filter(_PATIENT_NAME.search, columns.table.columns)]))


def codes_of(column: Column, rows: Ints) -> Ints:
    """(m,) equal for equal cells of these `rows`, and -1 for a missing one."""
    return pd.factorize(column.cells.where(~column.missing).iloc[rows])[0]


def _alike(cohort: Cohort, covariates: list[Ints], others: list[Ints]) -> Iterator[Ints]:
    """The groupings whose rows are too much alike to be different patients."""
    outcome, arm = cohort.outcome, cohort.arm
    ending = pd.factorize(outcome.time if isinstance(outcome, Survival) else outcome)[0]
    profile = _together([codes + 1 for codes in covariates])
    profile[np.mean(np.array(covariates) < 0, axis=0) > 0.5] = -1
    telling = [codes for codes in covariates if _collision(codes) < _TELLING]
    every = [*covariates, ending, *others]

    def are_patients(groups: Ints, witnesses: list[Ints]) -> bool:
        if not _are_small(groups) or 1 - (groups.max() + 1) / len(groups) < _NEGLIGIBLE:
            return False
        pairs = _neighbours(groups)
        if 2 * sum(_is_steady(pairs, codes) for codes in telling) <= len(telling):
            return False
        steady = [codes for codes in (*every, arm) if _is_steady(pairs, codes)]
        expected = _pairs(np.zeros_like(groups)) * np.prod([_collision(c) for c in steady])
        if (seen := _pairs(groups)) < _EXCESS * expected or pdtrc(seen - 1, expected) > _ABSURD:
            return False
        # Columns that are computed from each other also agree too often. No witness is one.
        return _chance_of_agreeing(groups, witnesses) < _UNLIKELY or _common_size(groups) > 1

    if are_patients(groups := _together([profile]), [arm, ending]):
        yield groups
    for key in ([profile, ending], *([codes] for codes in every)):
        if are_patients(groups := _together(key), [arm]):
            yield groups
    # Where strangers often agree, repeats still show as groups of 2, 4 or 6 rows, never 1 or 3.
    if (size := _uneven_multiples(groups := _together([profile, ending, arm]))) > 1:
        turn = pd.Series(groups).groupby(groups).cumcount().to_numpy()
        yield _together([groups, (turn // size).astype(np.int64)])
    elif _uneven_multiples(groups := _together([profile, arm])) > 1 and _are_small(groups):
        yield groups


def _fit(groups: Ints) -> tuple[float, int]:
    """The best grouping accounts for the most rows, and then joins the fewest."""
    return round(float(np.mean(np.bincount(groups)[groups] > 1)), 1), int(groups.max())


def _together(keys: Sequence[Ints]) -> Ints:
    """(n,) equal for rows that are equal on all `keys`. A row with -1 in any stands alone."""
    groups = reduce(lambda a, b: pd.factorize(a * (b.max() + 2) + b)[0], keys)
    alone = np.min(keys, axis=0) < 0
    return pd.factorize(np.where(alone, -1 - np.arange(len(groups)), groups))[0].astype(np.int64)


def _pairs(groups: Ints) -> int:
    sizes = np.bincount(groups)
    return int(sizes @ (sizes - 1) // 2)


def _neighbours(groups: Ints) -> tuple[Ints, Ints]:
    """Each row with another of its group, (m,) and (m,): at random, since tables come sorted."""
    shuffled = np.random.default_rng(0).permutation(len(groups))
    order = shuffled[np.argsort(groups[shuffled], kind="stable")]
    same = np.diff(groups[order]) == 0
    return order[:-1][same], order[1:][same]


def _collision(codes: Ints) -> float:
    """The chance that two known values, drawn with replacement, are equal."""
    counts = np.bincount(codes[codes >= 0])
    return float(counts @ counts / counts.sum() ** 2) if counts.any() else 1.0


def _are_small(groups: Ints) -> bool:
    return bool(1 < len(groups) / (groups.max() + 1) <= _MOST_ROWS)


def _common_size(groups: Ints) -> int:
    sizes = np.bincount(groups)
    return int(np.gcd.reduce(sizes)) if len(sizes) >= _FEWEST_EVEN else 1


def _uneven_multiples(groups: Ints) -> int:
    """Their common size, unless all have it, as the cells of a planned experiment do."""
    return _common_size(groups) if np.ptp(np.bincount(groups)) else 1


def _agreement(pairs: tuple[Ints, Ints], codes: Ints) -> tuple[int, int]:
    """How many of the pairs agree, and of how many in which both values are known."""
    first, second = codes[pairs[0]], codes[pairs[1]]
    known = (first >= 0) & (second >= 0)
    return int(np.sum(known & (first == second))), int(known.sum())


def _is_steady(pairs: tuple[Ints, Ints], codes: Ints) -> bool:
    agree, known = _agreement(pairs, codes)
    return agree >= _STEADY * known > 0


def _chance_of_agreeing(groups: Ints, witnesses: Sequence[Ints]) -> float:
    """That unrelated rows would agree so well on the steady `witnesses`, by Fisher's method."""
    pairs, surprise = _neighbours(groups), 0.0
    for codes in witnesses:
        if _is_steady(pairs, codes):
            agree, known = _agreement(pairs, codes)
            surprise -= np.log(bdtrc(agree - 1, known, _collision(codes)) + 1e-300)
    return float(chdtrc(2 * len(witnesses), 2 * surprise))
