import json
import tracemalloc

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.checks.result import check, check_cohort
from mlitr_core.diagnostics.comparability import MATCHINGS
from mlitr_core.findings import Arm, Cell, phrase
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.reporting.figures import balance as balance_figures
from mlitr_core.reporting.tables import diagnostics as diagnostic_tables
from mlitr_core.study.definition import load_study
from mlitr_core.study.source import read_table
from tests.codes import told
from tests.diagnostics.cohorts import SURVIVAL, patients, studied


def check_file(folder, name):
    study = load_study(folder / f"{name}.toml")
    return check(read_table(folder / f"{name}.csv", study), study)


def test_the_authors_liver_cancer_file_gives_their_counts_and_cobalts_balance(outside_data):
    checked = check_file(outside_data, "hcc-simplified")
    found = checked.to_json()
    assert (found["patients"], found["events"]) == (537, 141)
    assert found["arms"] == {"Transplant": 172, "Resection": 191, "Ablation": 174}
    before = {row["covariate"]: round(row["smd_before"], 4) for row in found["balance"]}
    cobalt = {"Age": 0.7605, "BMI": 0.0573, "ALBI.score": 1.1839, "APRI.score": 0.9844}
    assert cobalt.items() <= before.items()
    assert max(row["smd_adaptive"] for row in found["balance"]) < 0.1
    assert max(row["smd_after"] for row in found["balance"]) > 0.25
    column, group = told(checked, "omitted-decider", "column", "group")
    assert column.name == "Center"
    assert group.values["condition"] == phrase("is-not-among", cells=[Cell("1")])
    assert (group.values.get("treated"), group.values["arms"]) == (None, (Arm("Transplant"),))


@pytest.mark.long
@pytest.mark.parametrize("name", ["actg175", "ist"])
def test_a_real_randomised_trial_raises_no_warning(outside_data, name):
    assert check_file(outside_data, name).findings == ()


@pytest.mark.long
def test_balance_is_judged_by_the_primary_methods_matching():
    table, study = studied(patients(300, steering=2))
    for method, matching in {"match-gw1-gps": "gps", "q-learning": "adaptive"}.items():
        analysis = mlitr.fit(table, study, method, folds=2, repeats=1, jobs=1)
        assert check_cohort(analysis.cohort, (), analysis.comparison).balance.matching == matching
        assert f"arms: {MATCHINGS[matching].lower()}." in render_report(analysis)


def test_the_order_of_rows_and_a_columns_unit_change_nothing():
    frame = patients(300, steering=1)
    shuffled = frame.sample(frac=1, random_state=0).assign(noise=lambda f: 1e6 * f["noise"])
    assert check(*studied(shuffled)).to_json() == check(*studied(frame)).to_json()


@pytest.mark.long
def test_memory_stays_far_below_a_patients_by_patients_matrix():
    table, study = studied(patients(10_000, steering=1))
    tracemalloc.start()
    check(table, study)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2 / 2


AWKWARD = {
    "an arm of one": lambda f: f.assign(arm=["D", *f["arm"][1:]]),
    "a constant": lambda f: f.assign(lab=1.0),
    "an empty column": lambda f: f.assign(lab=np.nan),
    "mostly one value": lambda f: f.assign(lab=f["lab"].where(f.index < 10, 0)),
    "gaps": lambda f: f.assign(
        lab=f["lab"].mask(f.index < 30), stage=f["stage"].mask(f.index > 99)
    ),
    "a copied column": lambda f: f.assign(lab=f["age"]),
    "only categories": lambda f: f.assign(age="old", lab=f["lab"] > 0, noise=f["noise"] > 0),
    "separated arms": lambda f: f.assign(age=f["age"] + 50 * (f["arm"] == "A")),
    "an arm without events": lambda f: f.assign(dead=f["dead"] * (f["arm"] != "A")),
    "no censoring": lambda f: f.assign(dead=1),
    "twelve arms": lambda f: f.assign(arm=f.index % 12),
}


@pytest.mark.long
@pytest.mark.parametrize("change", AWKWARD.values(), ids=AWKWARD)
def test_awkward_cohorts_give_strict_json_and_can_be_drawn(change):
    frame = patients(120).assign(t=np.arange(120), dead=np.arange(120) % 3 // 2)
    found = check(*studied(change(frame), outcome=SURVIVAL | {"horizon": 100}))
    assert json.loads(json.dumps(found.to_json(), allow_nan=False))["patients"] == 120
    cohort, balance = found.cohort, found.balance
    figures = (
        balance_figures.love_figure([balance]),
        balance_figures.overlap_figure(found.overlap),
        balance_figures.matches_figure(cohort, balance),
        balance_figures.distribution_figure(cohort, balance, "lab"),
    )
    assert all(np.isfinite(np.array(trace.y, float)).all() for f in figures for trace in f.data)
    assert diagnostic_tables.matching_table(cohort, balance)["Patients"].sum() == 120
