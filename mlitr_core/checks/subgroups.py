"""The covariates' checks, of the columns that subgroups alone bring into a study."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from mlitr_core.checks.cells import read_as_it_seems
from mlitr_core.checks.codes_and_units import codes_in, measured_beforehand
from mlitr_core.checks.later_covariates import later_among
from mlitr_core.checks.spellings import split_among
from mlitr_core.cohort.building import Selection
from mlitr_core.findings import PHRASES, Finding, phrase
from mlitr_core.study.formulas.syntax import columns_in
from mlitr_core.study.remedies import remedy


def doubtful_subgroups(selection: Selection) -> Iterator[Finding]:
    """No rule and no verdict rests on a subgroup, so none of these is grave."""
    for found in _doubts(selection):
        yield replace(
            found,
            severity="warning" if found.severity == "grave" else found.severity,
            template=found.template + " {for_subgroups}",
            values={**found.values, "for_subgroups": phrase("for-subgroups")},
        )


def _doubts(selection: Selection) -> Iterator[Finding]:
    columns, study, kept = selection.columns, selection.cohort.study, selection.kept
    find, raw = columns.table.find, study.lineage.raw
    named = {
        each: (each,) if find(each) else columns_in(each)
        for each in study.subgroups
        if each not in (*study.categorical, study.centre)
    }
    used = [name for names in named.values() for name in names]

    def beyond(checked: Iterable[str], names: Iterable[str]) -> list[str]:
        known = set(map(find, checked))
        return [name for name in dict.fromkeys(map(find, names)) if name and name not in known]

    for name in beyond([*measured_beforehand(study), *raw(study.outcome_columns)], raw(used)):
        yield from codes_in(selection, name, kept)
    unread = beyond(study.raw_columns, raw(used))
    yield from split_among(selection, unread)
    for name in unread:
        yield from read_as_it_seems(columns[name], kept)
    for found in later_among(selection, beyond(study.covariates, used)):
        name = found.columns[0]
        rest = [each for each in study.subgroups if name not in map(find, named.get(each, ()))]
        keys = study.stated_keys() | {"subgroups": rest}
        remedies = remedy(f"Remove the subgroups by {study.label(name)}", keys)
        yield replace(found, advice=PHRASES["remove-subgroups"], remedies=tuple(remedies))
