"""The cohorts that open with one click."""

from collections.abc import Callable
from dataclasses import dataclass

from mlitr_core.reading.table import Table, table_from_frame
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from mlitr_core.study.definition import Study, parse_study


@dataclass(frozen=True)
class Example:
    """A table and its study, ready to analyse."""

    label: str
    description: str
    load: Callable[[], tuple[Table, Study]]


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


def _hcc() -> tuple[Table, Study]:
    table = table_from_frame(draw_hcc(milan=True, trade_off=True), "liver-cancer-synthetic.csv")
    return table, hcc_study(milan=True, trade_off=True)


def _gbsg2() -> tuple[Table, Study]:
    from sksurv.datasets import load_gbsg2

    columns, outcome = load_gbsg2()
    frame = columns[list(_GBSG2_COLUMNS)].rename(columns=_GBSG2_COLUMNS)
    frame["Treatment"] = columns["horTh"].map({"yes": "Tamoxifen", "no": "No tamoxifen"})
    frame["Follow-up (days)"] = outcome["time"].astype(int)
    frame["Recurrence or death"] = ["Yes" if event else "No" for event in outcome["cens"]]
    return table_from_frame(frame, "gbsg2.csv"), parse_study(_GBSG2_STUDY)


EXAMPLES = {
    "hcc": Example(
        "Liver cancer (synthetic)",
        "900 made-up patients given a transplant, resection or ablation. The best treatment "
        "differs between patients, by design, and has a price in complications. A transplant needs "
        "the Milan criteria, and the rule is set against an illustrative protocol. Not clinical "
        "evidence.",
        _hcc,
    ),
    "gbsg2": Example(
        "Breast cancer (GBSG2 trial)",
        "686 real patients of the German Breast Cancer Study Group, treated with or without "
        "tamoxifen and followed until recurrence or death.",
        _gbsg2,
    ),
}
