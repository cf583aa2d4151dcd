"""Treatment that goes by centre, which leaves as many independent units as there are centres."""

from collections.abc import Iterator
from dataclasses import replace

from mlitr_core.cohort.building import Selection, with_centres
from mlitr_core.findings import ColumnName, Finding, finding
from mlitr_core.meanings import vocabulary as named
from mlitr_core.meanings.vocabulary import says
from mlitr_core.study.remedies import remedy


def treated_by_centre(selection: Selection) -> Iterator[Finding]:
    cohort, study = selection.cohort, selection.cohort.study
    if cohort.is_clustered:
        yield finding(
            "treated-by-centre", column=ColumnName(str(study.centre)), centres=len(cohort.centres)
        )
    if study.centre is not None:
        return
    for name in filter(lambda name: says(named.CENTRE, name), selection.columns.table.columns):
        for offered in remedy(
            f"Take {study.label(name)} as the centre", study.stated_keys() | {"centre": name}
        ):
            if with_centres(
                replace(cohort, study=offered.study), selection.columns[name]
            ).is_clustered:
                yield finding("unstated-centre", [offered], column=ColumnName(name))
