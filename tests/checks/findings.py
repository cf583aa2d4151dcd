"""Small tables, and what the checks find in them."""

from pathlib import Path

import numpy as np

from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.observed_survival import kaplan_meier
from mlitr_core.findings import ColumnName
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import load_study, make_study, parse_study
from mlitr_core.study.source import read_table
from tests.codes import codes, told
from tests.reading.samples import TIMES, clean_frame, study

CASES = Path(__file__).parent / "cases"
FRAME = clean_frame()


class Found:
    def __init__(self, table, spec):
        self.table = table
        self.cohort, self.findings = examine_data(table, spec)
        self.remedies = [remedy for each in self.findings for remedy in each.remedies]

    def press(self, label):
        """The findings after a remedy, whose study goes through a file."""
        [remedy] = [each for each in self.remedies if each.label == label]
        return Found(self.table, parse_study(remedy.study.to_toml()))


def found_in(frame, outcome=TIMES, **keys):
    return Found(table_from_frame(frame), study(outcome, **keys))


def case(name, file="cohort.csv"):
    folder = CASES / name
    return Found(read_table(folder / file), load_study(folder / "study.toml"))


def changed(frame=FRAME, **columns):
    """Each column takes (rows, values)."""
    frame = frame.copy()
    for name, (rows, values) in columns.items():
        frame[name] = frame[name].astype(object)
        frame.loc[rows, name] = values
    return frame


def only(result, code, *names):
    """The named values of a finding, which must be the only one."""
    assert codes(result) == [code]
    return told(result, code, *names)


def column(name):
    """As a finding holds a column that the study gives no label."""
    return ColumnName(name, name)


def mended(found, place=0):
    """The findings after a remedy of the first."""
    return found.press(found.findings[0].remedies[place].label)


def found_with(frame, outcome, covariates=("age",), **keys):
    keys |= {"treatment": "arm", "covariates": covariates, "outcome": outcome}
    return Found(table_from_frame(frame), make_study(keys))


def guessed(table):
    return Found(table, parse_study(guess_file(table).text))


def restricted_means(cohort):
    curves = [kaplan_meier(cohort.outcome[cohort.arm == code]) for code in range(len(cohort.arms))]
    return [np.diff(curve.time) @ curve.survival[:-1] for curve in curves]
