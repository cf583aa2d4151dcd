"""Which of the remaining columns can serve as covariates, and why the others cannot."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mlitr_core.arrays import Ints
from mlitr_core.findings import Audience
from mlitr_core.guess.outcome import is_dated
from mlitr_core.guess.roles import is_id
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.blanks import looks_like_answer
from mlitr_core.meanings.hindsight import Hindsight, sounds_later
from mlitr_core.meanings.leakage import blank_in_arms, decides, varies_within_patients
from mlitr_core.meanings.made_columns import MadeColumns
from mlitr_core.meanings.vocabulary import says
from mlitr_core.reading.columns import Column
from mlitr_core.reading.limits import MAX_ARMS
from mlitr_core.wording.grammar import quoted

_MOST_LEVELS, _MOST_CENTRES = 20, 12
_MOST_MISSING = 0.5
_FEWEST_FOR_LOG = 20
_LONG_TAIL = 4
_MOST_LISTED = 30


def objection(
    column: Column, hindsight: Hindsight, made: MadeColumns, arm: Ints, patient: Ints
) -> str:
    """Why a column is no covariate, to follow its name; "" if it can be one. `arm` (n,) is -1 for
    a row with no treatment, and `patient` (n,) is equal for the rows of one patient."""
    treated = arm >= 0
    if is_dated(column):
        return "holds dates"
    if is_id(column) or (says(named.ANY_ID, column.name) and len(column.texts) > 3 * MAX_ARMS):
        return "looks like an ID"
    if says(named.BOOKKEEPING, column.name):
        return "describes the record, not the patient"
    if column.missing[treated].mean() > _MOST_MISSING:
        if looks_like_answer(hindsight.columns, column, treated):
            return "is mostly blank; if a blank means none, add it and say so"
        return "is mostly missing"
    if len(column.counts) < 2:
        return "is the same for everyone"
    if says(named.CENTRE, column.name) and len(column.counts) > _MOST_CENTRES:
        return "has too many centres to adjust for"
    is_category = column.kind == "category" or is_coded(column)
    if is_category and len(column.counts) > min(_MOST_LEVELS, treated.sum() / 3):
        return "has too many categories"
    codes = column.categories.codes.astype(np.int64)
    known = treated & ~column.missing
    if decides(codes[treated], arm[treated]) or decides(arm[known], codes[known]):
        return "repeats the treatment"
    if blank_in_arms(column.missing[treated], arm[treated]):
        return "is blank for a whole arm"
    if varies_within_patients(codes[known], patient[known]):
        return "differs between the rows of one patient"
    if len(column.counts) <= MAX_ARMS and sounds_later(named.ALSO_GIVEN, [column.name]):
        return "may be a treatment that came with or after the one compared"
    if sign := made.from_treatment(column.name):
        return sign.text(Audience.SCREEN)
    if made.is_sampling_weight(column.name):
        return "looks like a sampling weight"
    return hindsight.suspicion(column.name)


def reasons_listed(left_out: Mapping[str, str]) -> list[str]:
    """A sentence for each objection, with the columns that it is to."""
    names = defaultdict(list)
    for name, reason in left_out.items():
        names[reason].append(name)
    return [
        f"{quoted(some, _MOST_LISTED)}{': each' if some[1:] else ''} {reason}."
        for reason, some in names.items()
    ]


def is_coded(column: Column) -> bool:
    """Whether its numbers only name things, as the codes of diagnoses do."""
    return column.kind == "number" and says(named.CODED, column.name) and len(column.counts) > 2


def is_skewed(column: Column) -> bool:
    """Whether a long right tail, as of a tumour marker, would swamp the distances."""
    if column.kind != "number" or len(column.texts) < _FEWEST_FOR_LOG:
        return False
    values = column.numbers(ask=False)
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST_FOR_LOG or values.min() < 0:
        return False
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return bool(high - middle > _LONG_TAIL * (middle - low) > 0)
