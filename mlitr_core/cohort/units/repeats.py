"""Which rows of a cohort are the same patient.

The study's `id` settles it where that repeats. Otherwise rows are grouped by one key after another:
a column named like a patient's ID, the covariates, the covariates with the outcome, and each other
column, or a few covariates. A grouping is believed if the rows in a group agree on far more than
chance allows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import bdtrc, chdtrc, ndtr, pdtrc

from mlitr_core.arrays import Floats, Ints
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.meanings.made_columns import MadeColumns
from mlitr_core.observed import arrays_of
from mlitr_core.reading.columns import Columns
from mlitr_core.study.definition import Study

_PATIENT_NAME = re.compile(
    r"(^|[\W_])(mrn|nhs|usubjid|pidnum|pid)([\W_]|$)|^(id|no|nr|uuid)$"
    r"|(pat|patient|patiente?n|paciente|subj|subject|participant|person|record|case|study)"
    r"[\W_]*(id|identifier|no|nr|num|number|code|barcode|#)?\.?$"
    # A bare PT or GPT is a blood test, and pT a stage.
    r"|pt[\W_]*(id|identifier|no|nr|num|number|code|barcode|#)\.?$|(?-i:^Pt\.?$)",
    re.IGNORECASE,
)
_MATCHED_SET = re.compile(r"match|pair|subclass|strat(um|a)", re.IGNORECASE)
"""Different patients who were chosen for being alike."""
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
_FINEST = 5
"""Any two or three of so many covariates, those with the most values, are tried as a key."""
_CLOSE = 0.7
"""The correlation between a patient's rows in a covariate that drifts, as age and weight do."""
_LIKE_OUTCOMES = 0.5
"""That in the outcome, beyond what the covariates and the arm explain, which marks one patient."""
_MOST_COMPARED = 2000
_MOST_REPEATED = 0.75


def find_repeats(columns: Columns, cohort: Cohort) -> Ints | None:
    """(n,) equal for the rows of one patient; None if every row seems to be another."""
    study = cohort.study
    made = MadeColumns(columns, cohort.rows, cohort.arm)
    # What was made from the arm agrees whenever the arm does, in strangers too.
    given = [
        n
        for n in study.covariates
        if not made.from_treatment(columns.table.require(n, "a covariate"))
    ]
    cohort = replace(cohort, covariates=cohort.covariates[given or list(study.covariates)])
    covariates = [pd.factorize(values)[0] for _, values in cohort.covariates.items()]
    if study.id:
        stated = _together([columns.require(study.id, "the patient ID").alike(cohort.rows)])
        if _pairs(stated) and _chance_of_agreeing(stated, covariates) > _UNLIKELY:
            # Centres that each number their patients from 1.
            stated = stated if cohort.centre is None else _together([stated, cohort.centre + 1])
        if _pairs(stated):
            return stated

    own = {columns.table.find(name) for name in (*study.covariates, *study.treatment_columns)}
    names = [name for name in columns.table.columns if name not in own]
    names = [name for name in names if _PATIENT_NAME.search(name) or not _MATCHED_SET.search(name)]
    names.sort(key=lambda name: not _PATIENT_NAME.search(name))
    names = [name for name in names[:_MOST_COLUMNS] if not made.from_treatment(name)]
    others = {name: columns[name].alike(cohort.rows) for name in names}
    for name in filter(_PATIENT_NAME.search, others):
        groups = _together([others[name]])
        if (
            _are_small(groups)
            and _chance_of_agreeing(groups, [*covariates, cohort.arm]) < _UNLIKELY
        ):
            return groups

    found = max(_alike(cohort, covariates, list(others.values())), key=_fit, default=None)
    ids = (columns[name].alike(cohort.rows) for name in id_columns(columns, study))
    if found is not None and any(codes.max() + 1 == len(cohort) for codes in ids):
        # Distinct IDs yield only to copies, or to so many repeats that they just number the rows.
        ending, pairs = pd.factorize(arrays_of(cohort.outcome)[0])[0], _neighbours(found)
        are_copies = all(_is_steady(pairs, codes) for codes in (ending, cohort.arm, *covariates))
        return found if are_copies or _repeated_share(found) > _MOST_REPEATED else None
    return found


def id_columns(columns: Columns, study: Study) -> list[str]:
    """The study's `id`, then the columns that are named like a patient's."""
    stated = [columns.table.require(study.id, "the patient ID")] if study.id else []
    return list(dict.fromkeys([*stated, *filter(_PATIENT_NAME.search, columns.table.columns)]))


def _alike(cohort: Cohort, covariates: list[Ints], others: list[Ints]) -> Iterator[Ints]:
    """The groupings whose rows are too much alike to be different patients."""
    outcome, arm = cohort.outcome, cohort.arm
    ending = pd.factorize(arrays_of(outcome)[0])[0]
    profile = _together([codes + 1 for codes in covariates])
    profile[np.mean(np.array(covariates) < 0, axis=0) > 0.5] = -1
    telling = [codes for codes in covariates if _collision(codes) < _TELLING]
    every = [*covariates, ending, *others]

    explained = cache(lambda: _explained(cohort))

    def end_alike(groups: Ints) -> bool:
        """For rows whose arms differ. Groups that were made by the outcome prove nothing."""
        return not _is_steady(_neighbours(groups), ending) and _end_alike(groups, *explained())

    def are_patients(groups: Ints, witnesses: list[Ints]) -> bool:
        if not _are_worth_testing(groups):
            return False
        pairs = _neighbours(groups)
        if 2 * sum(_is_steady(pairs, codes) for codes in telling) <= len(telling):
            return False
        steady = [codes for codes in (*every, arm) if _is_steady(pairs, codes)]
        expected = _pairs(np.zeros_like(groups)) * np.prod([_collision(c) for c in steady])
        if (seen := _pairs(groups)) < _EXCESS * expected or pdtrc(seen - 1, expected) > _ABSURD:
            return False
        # Columns that are computed from each other also agree too often. No witness is one.
        is_witnessed = _chance_of_agreeing(groups, witnesses) < _UNLIKELY
        return is_witnessed or _common_size(groups) > 1 or end_alike(groups)

    found = [groups] if are_patients(groups := _together([profile]), [arm, ending]) else []
    keys = ([profile, ending], *([codes] for codes in every))
    found += [groups for groups in map(_together, keys) if are_patients(groups, [arm])]
    yield from found
    # The looser keys below join more strangers, so they must account for far more rows.
    least = 2 * max(map(_repeated_share, found), default=0)
    finest = [codes + 1 for codes in sorted(telling, key=_collision)[:_FINEST]]
    for groups in map(_together, (*combinations(finest, 2), *combinations(finest, 3))):
        if _repeated_share(groups) > least and are_patients(groups, [arm]):
            yield groups
    # An ID under any name, in a table whose covariates are taken afresh at each visit.
    ranks = [
        _ranks(values)
        for (_, values), codes in zip(cohort.covariates.items(), covariates, strict=True)
        if _collision(codes) < _TELLING
    ]
    for groups in filter(_are_worth_testing, (_together([codes]) for codes in others)):
        if _repeated_share(groups) <= least:
            continue
        pairs = _neighbours(groups)
        close = sum(_are_close(pairs, each, _CLOSE) for each in ranks)
        if close > max(len(ranks) / 2, 1) and (
            _chance_of_agreeing(groups, [arm]) < _ABSURD or end_alike(groups)
        ):
            yield groups
    # Where strangers often agree, repeats still show as groups of 2, 4 or 6 rows, never 1 or 3.
    if (size := _uneven_multiples(groups := _together([profile, ending, arm]))) > 1:
        turn = pd.Series(groups).groupby(groups).cumcount().to_numpy()
        yield _together([groups, (turn // size).astype(np.int64)])
    elif _uneven_multiples(groups := _together([profile, arm])) > 1 and _are_small(groups):
        yield groups


def _fit(groups: Ints) -> tuple[float, int]:
    """The best grouping accounts for the most rows, and then joins the fewest."""
    return round(_repeated_share(groups), 1), int(groups.max())


def _repeated_share(groups: Ints) -> float:
    return float(np.mean(np.bincount(groups)[groups] > 1))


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


def _are_worth_testing(groups: Ints) -> bool:
    return _are_small(groups) and 1 - (groups.max() + 1) / len(groups) >= _NEGLIGIBLE


def _ranks(values: pd.Series) -> Floats:
    """(n,) NaN where missing. Categories are ranked in the order of their levels."""
    return np.asarray(values.rank(), dtype=np.float64)


def _explained(cohort: Cohort) -> tuple[Floats, Floats]:
    """The encoded covariates (n, p), and the outcome's ranks (n,) less their linear fit on those
    and the arm."""
    outcome = cohort.outcome
    y = _ranks(pd.Series(arrays_of(outcome)[0]))
    encoded = Encoder.fit(cohort.covariates, cohort.study.log).transform(cohort.covariates)
    x = np.column_stack([encoded, np.eye(len(cohort.arms))[cohort.arm]])
    return encoded, y - x @ np.linalg.lstsq(x, y)[0]


def _end_alike(groups: Ints, x: Floats, residual: Floats) -> bool:
    """Whether a row's `residual` (n,) is far more like that of its own group than like that of the
    group nearest in `x` (n, p), which shares whatever the fit has missed."""
    first, second = _neighbours(groups)
    if groups.max() < _FEWEST_EVEN or not _are_close((first, second), residual, _LIKE_OUTCOMES):
        return False
    heads = np.unique(groups, return_index=True)[1][:_MOST_COMPARED]
    nearest = heads[KDTree(x[heads]).query(x[heads], k=[2])[1].ravel()]
    within, between = residual[first] - residual[second], residual[heads] - residual[nearest]
    return bool(np.mean(within**2) < (1 - _LIKE_OUTCOMES) * np.mean(between**2))


def _are_close(pairs: tuple[Ints, Ints], values: Floats, least: float) -> bool:
    """Whether the `values` (n,) of paired rows have at least this correlation, beyond chance."""
    both = np.array([values[pairs[0]], values[pairs[1]]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    if not both.size or not np.ptp(both, axis=1).all():
        return False
    correlation = np.corrcoef(both)[0, 1]
    return bool(correlation >= least and ndtr(-correlation * both.shape[1] ** 0.5) < _ABSURD)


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
