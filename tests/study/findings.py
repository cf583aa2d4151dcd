"""Small tables, and what the checks find in them."""

from pathlib import Path

from mlitr_core.cohort.building import cohort_and_findings
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import load_study, parse_study
from mlitr_core.study.source import read_table
from tests.reading.samples import TIMES, clean_frame, study

FRAME = clean_frame()


class Found:
    def __init__(self, table, spec):
        self.table = table
        self.cohort, self.remedies = cohort_and_findings(table, spec)
        self.warnings = self.cohort.warnings

    def press(self, label):
        """The findings after a remedy, whose study goes through a file."""
        [remedy] = [r for each in self.remedies.values() for r in each if r.label == label]
        return Found(self.table, parse_study(remedy.study.to_toml()))


def found_in(frame, outcome=TIMES, **keys):
    return Found(table_from_frame(frame), study(outcome, **keys))


def case(name, file="cohort.csv"):
    folder = Path(__file__).parent / "cases" / name
    return Found(read_table(folder / file), load_study(folder / "study.toml"))


def changed(frame=FRAME, **columns):
    """Each column takes (rows, values)."""
    frame = frame.copy()
    for name, (rows, values) in columns.items():
        frame[name] = frame[name].astype(object)
        frame.loc[rows, name] = values
    return frame
