"""Public files, as their owners saved them, against their published counts."""

import numpy as np
import pytest

from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.encoding import Encoder
from mlitr_core.cohort.observed_survival import kaplan_meier
from mlitr_core.cohort.read_back import read_back
from mlitr_core.findings import Cell
from mlitr_core.reading.columns import Columns
from mlitr_core.study.definition import load_study, make_study
from mlitr_core.study.source import read_table
from tests.codes import having, told


@pytest.fixture
def studied(outside_data):
    def build(name):
        study = load_study(outside_data / f"{name}.toml")
        return examine_data(read_table(outside_data / f"{name}.csv", study), study).cohort

    return build


@pytest.fixture
def saved(outside_data):
    def build(name, treatment, covariate, **outcome):
        keys = {"treatment": treatment, "covariates": [covariate], "outcome": outcome}
        table = read_table(outside_data / "as-saved" / name)
        return table, examine_data(table, make_study(keys))

    return build


def survival(time, event, value, **more):
    keys = {"kind": "survival", "time": time, "event": event, "event_values": [value]}
    return keys | {"horizon": 10_000} | more


def sizes(cohort):
    return dict(zip(cohort.arms, cohort.arm_sizes, strict=True))


def test_the_papers_cohort(studied):
    cohort = studied("hcc-simplified")
    assert read_back(cohort) == "141 deaths among 537 patients by day 2000."
    assert sizes(cohort) == {"Transplant": 172, "Resection": 191, "Ablation": 174}
    assert len(Encoder.fit(cohort.covariates, cohort.study.log).names) == 14


def test_a_derived_albi_is_the_papers_own(outside_data):
    keys = load_study(outside_data / "hcc-simplified.toml").stated_keys() | {
        "covariates": ["ALBI", "ALBI.score"],
        "categorical": [],
        "log": [],
        "derived": {"ALBI": "albi(bilirubin_umol_l=TBIL, albumin_g_l=ALB)"},
    }
    found = examine_data(read_table(outside_data / "hcc-simplified.csv"), make_study(keys))
    cohort = found.cohort
    assert len(cohort) == 537
    np.testing.assert_allclose(*cohort.covariates.to_numpy().T, rtol=0, atol=0.006)
    for code in ("unit-against-heading", "unit-against-values", "formula-without-answer"):
        assert not having(found, code)


def test_sysucc_has_its_zero_times_and_restricted_means(studied):
    cohort = studied("sysucc-hcc")
    assert (len(cohort), cohort.events.sum(), (cohort.outcome.time == 0).sum()) == (2360, 1226, 8)
    curves = [kaplan_meier(cohort.outcome[cohort.arm == code]) for code in range(4)]
    means = [np.diff(curve.time) @ curve.survival[:-1] for curve in curves]
    assert cohort.arms == ("both", "embolization", "neither", "resection")
    np.testing.assert_allclose(means, [865.8, 663.6, 618.1, 842.2], atol=0.05)


def test_the_two_trials(studied):
    actg, ist = studied("actg175"), studied("ist")
    means = np.bincount(actg.arm, actg.outcome) / actg.arm_sizes
    np.testing.assert_allclose(means, [336.1, 403.2, 372.0, 374.3], atol=0.05)
    assert (len(ist), [exclusion.count for exclusion in ist.excluded]) == (19_285, [150])
    assert ist.outcome[ist.arm == ist.arms.index("aspirin + no heparin")].mean().round(4) == 0.6225


def test_semicolons_and_padded_numbers(saved):
    _, found = saved("ipec_semicolon.csv", "tratam", "idade", **survival("tempo", "status", 1))
    assert (found.cohort.arm_sizes.tolist(), found.cohort.events.sum()) == ([44, 100, 35, 14], 90)
    assert told(found, "arm-without-events", "events", "patients") == [1, 14]


@pytest.mark.parametrize("event", ["yes", 1])
def test_stata_value_labels(saved, event):
    outcome = {"kind": "binary", "column": "outcome", "event_values": [event], "better": "lower"}
    _, found = saved("indo_rct_pep.dta", "group", "age", **outcome)
    assert sizes(found.cohort) == {"indomethacin": 295, "placebo": 307}
    assert np.bincount(found.cohort.arm, found.cohort.outcome).tolist() == [27, 52]


def test_a_sas_censoring_flag(saved):
    _, found = saved("cdisc_pilot_adtte.xpt", "TRTP", "AGE", **survival("AVAL", "CNSR", 0))
    assert (found.cohort.arm_sizes.tolist(), found.cohort.events.sum()) == ([86, 84, 84], 152)


def test_a_tiny_spss_file(saved):
    outcome = {"kind": "continuous", "column": "TOTALCW2", "better": "lower"}
    _, found = saved("aloe_oral_cancer.sav", "TRT", "AGE", **outcome)
    assert found.cohort.arm_sizes.tolist() == [14, 11]
    assert told(found, "small-cohort", "patients") == [25]


def test_three_header_rows_and_split_time(saved):
    more = {"last_contact": "last_contact_days_to", "negative_times": "exclude"}
    outcome = survival("death_days_to", "vital_status", "Dead", **more)
    table, found = saved("tcga_lihc_clinical_patient.txt", "gender", "vascular_invasion", **outcome)
    assert (len(table), found.cohort.events.sum()) == (377, 91)
    assert Columns(table)["vascular_invasion"].counts["None"] == 210
    assert {exclusion.reason: exclusion.count for exclusion in found.cohort.excluded} == {
        "No follow-up time": 1,
        "Follow-up ends before it starts": 1,
    }


def test_a_misspelt_arm_and_tiny_arms(saved):
    outcome = survival("OS", "Death_1_StillAliveorLostToFU_0", 1)
    table, found = saved("hcc_tace.xlsx", "chemotherapy", "age", **outcome)
    assert (len(table), sorted(found.cohort.arm_sizes)) == (105, [1, 2, 33, 52])
    assert found.cohort.excluded[0].count == 17
    assert sorted(each.values["patients"] for each in having(found, "small-arm")) == [1, 2]


def test_a_teaching_workbook(saved):
    outcome = {"kind": "continuous", "column": "end_bss", "better": "lower"}
    table, found = saved("messy_uc.xlsx", "treatment", "start_plt", **outcome)
    assert (table.found.sheet, table.found.header_row) == ("Data", 7)
    assert found.cohort.arm_sizes.tolist() == [10, 10, 10]
    assert told(found, "text-among-numbers", "cells") == [(Cell("clumped"),)]
