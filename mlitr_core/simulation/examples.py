"""The cohorts that open with one click."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.study.definition import Study, parse_study


@dataclass(frozen=True)
class Example:
    """A table and its study, ready to analyse."""

    label: str
    description: str
    file: str
    frame: Callable[[], pd.DataFrame]
    study: Callable[[], Study]

    def load(self) -> tuple[Table, Study]:
        return table_from_frame(self.frame(), self.file), self.study()


_GBSG2_COLUMNS = {
    "age": "Age (years)",
    "menostat": "Menopause",
    "tsize": "Tumour size (mm)",
    "tgrade": "Tumour grade",
    "pnodes": "Positive nodes",
    "progrec": "Progesterone receptor (fmol)",
    "estrec": "Oestrogen receptor (fmol)",
}

_GBSG2_STUDY = f"""
treatment = "Treatment"
covariates = {list(_GBSG2_COLUMNS.values())}
log = ["Positive nodes", "Progesterone receptor (fmol)", "Oestrogen receptor (fmol)"]

[outcome]
kind = "survival"
time = "Follow-up (days)"
event = "Recurrence or death"
event_values = ["Yes"]
horizon = 1825
unit = "days"
name = "recurrence or death"
"""


def _gbsg2() -> pd.DataFrame:
    from sksurv.datasets import load_gbsg2

    columns, outcome = load_gbsg2()
    frame = columns[list(_GBSG2_COLUMNS)].rename(columns=_GBSG2_COLUMNS)
    frame["Treatment"] = columns["horTh"].map({"yes": "Tamoxifen", "no": "No tamoxifen"})
    frame["Follow-up (days)"] = outcome["time"].astype(int)
    frame["Recurrence or death"] = ["Yes" if event else "No" for event in outcome["cens"]]
    return frame


EXAMPLES = {
    "hcc": Example(
        "Liver cancer (synthetic)",
        "900 made-up patients given a transplant, resection or ablation. The best treatment "
        "differs between patients, by design, and has a price in complications. A transplant needs "
        "the Milan criteria, and the rule is set against an illustrative protocol. Not clinical "
        "evidence.",
        "liver-cancer-synthetic.csv",
        partial(draw_hcc, milan=True, trade_off=True),
        partial(hcc_study, milan=True, trade_off=True),
    ),
    "gbsg2": Example(
        "Breast cancer (GBSG2 trial)",
        "686 real patients of the German Breast Cancer Study Group, treated with or without "
        "tamoxifen and followed until recurrence or death.",
        "gbsg2.csv",
        _gbsg2,
        partial(parse_study, _GBSG2_STUDY),
    ),
}
