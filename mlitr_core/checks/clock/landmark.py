"""What a landmark made of the times at which patients were treated."""

from collections.abc import Iterator

import numpy as np

from mlitr_core.cohort.building import Selection
from mlitr_core.cohort.landmark import unit_of_wait
from mlitr_core.findings import (
    Arm,
    ColumnName,
    Finding,
    Term,
    finding,
)


def doubtful_waits(selection: Selection) -> Iterator[Finding]:
    if (waits := selection.waits) is None:
        return
    spec, name, arms = selection.cohort.study.outcome, ColumnName(waits.column.name), waits.arms
    if unit := unit_of_wait(waits.column, spec):
        yield finding("wait-converted", column=name, named=Term(unit), unit=Term(spec.unit))
    if early := ((waits.arm >= 0) & (waits.time < 0)).sum():
        yield finding("treated-before-start", column=name, patients=early)
    for code in waits.mostly_blank:
        blank = np.isnan(waits.time[waits.arm == code])
        yield finding(
            "blank-waits", column=name, blank=blank.sum(), patients=len(blank), arm=Arm(arms[code])
        )
    if waits.late.any():
        own = np.unique(waits.arm[waits.late])
        yield finding(
            "treated-after-landmark",
            late=waits.late.sum(),
            patients=(waits.present & np.isin(waits.arm, own)).sum(),
            arms=(Arm(arms[code]) for code in own),
            waiting=Arm(spec.waiting_arm) if spec.waiting_arm else None,
        )
