from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mlitr_core.checks.formulas import doubtful_formulas
from mlitr_core.cohort.building import select_patients
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.findings import Cell, Term
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from mlitr_core.study.formulas.measures import ALBUMIN, BILIRUBIN, CREATININE, LARGEST, PLATELETS
from mlitr_core.study.formulas.scores import SCORES

NAN = np.nan


def computed(function, **given):
    table = table_from_frame(pd.DataFrame(given))
    return StudyColumns(table, None, {"x": SCORES[function].formula({k: k for k in given})})


def doubts_about(frame, formula, **titles):
    """What the checks find in a covariate's formula."""
    table = table_from_frame(frame.assign(arm=frame.index % 2, y=frame.index))
    outcome = {"kind": "continuous", "column": "y", "better": "higher"}
    keys = {"treatment": "arm", "covariates": ["x"], "derived": {"x": formula}, "outcome": outcome}
    selection = select_patients(replace(table, titles=titles), make_study(keys))
    return list(doubtful_formulas(selection))


def score(function, **given):
    return computed(function, **given)["x"].numbers()


def test_albi_is_the_same_in_either_unit():
    assert score("albi", bilirubin_umol_l=[10, 100], albumin_g_l=[40, 20]) == pytest.approx(
        [0.66 - 3.4, 1.32 - 1.7]
    )
    assert score("albi", bilirubin_mg_dl=[1], albumin_g_dl=[4]) == pytest.approx(
        score("albi", bilirubin_umol_l=[17.1], albumin_g_l=[40])
    )


def test_meld_floors_its_values_and_caps_creatinine():
    found = score(
        "meld", creatinine_mg_dl=[0.5, 9, 2], bilirubin_mg_dl=[0.4, 1, 3], inr=[0.9, 1, 2]
    )
    assert found == pytest.approx([6.43, 19.697, 24.979], abs=0.001)
    assert score("meld", creatinine_umol_l=[176.8], bilirubin_umol_l=[51.3], inr=[2]) == (
        pytest.approx(found[2])
    )


def test_child_pugh_gives_the_middle_score_on_either_cut():
    found = score(
        "child_pugh",
        bilirubin_mg_dl=[1.99, 2, 3, 3.01, 1],
        albumin_g_dl=[3.51, 3.5, 2.8, 2.79, 4],
        inr=[1.69, 1.7, 2.3, 2.31, 1],
        ascites_points=[1, 2, 2, 3, 0],
        encephalopathy_grade=[0, 1, 2, 3, 0],
    )
    np.testing.assert_array_equal(found, [5, 10, 10, 15, NAN])


def test_child_pugh_in_si_units_gives_two_points_from_34():
    normal = {"albumin_g_l": 40, "inr": 1, "ascites_points": 1, "encephalopathy_points": 1}
    found = score("child_pugh", bilirubin_umol_l=[33.9, 34, 34.1, 51.3, 51.4], **normal)
    assert found.tolist() == [5, 6, 6, 6, 7]


def test_the_fibrosis_indices():
    assert score("apri", ast_u_l=[80], ast_limit_u_l=[40], platelets_per_ul=[125_000]) == [1.6]
    assert score("fib4", age_years=[60], ast_u_l=[50], alt_u_l=[25], platelets_10e9_l=[200]) == [3]


@pytest.mark.parametrize(
    ("largest", "tumours", "total", "within"),
    [
        (50, 1, 50, (1, 1, 1)),
        (51, 1, None, (0, 1, 1)),
        (66, 1, 66, (0, 0, 0)),
        (30, 3, 90, (1, 0, 1)),
        (45, 2, 80, (0, 1, 1)),
        (40, 3, None, (0, NAN, 1)),
        (20, 3, None, (1, 1, 1)),
        (10, 4, 40, (0, 0, 1)),
        (70, 3, 120, (0, 0, 0)),
        (80, None, None, (0, 0, 0)),
        (20, None, None, (NAN, NAN, NAN)),
        (None, 4, None, (0, 0, NAN)),
    ],
)
def test_transplant_criteria_at_their_limits(largest, tumours, total, within):
    given = {"largest_mm": [largest], "tumours": [tumours]}
    ucsf = score("ucsf", **given, total_mm=[total])
    found = [score("milan", **given), ucsf, score("up_to_seven", **given)]
    np.testing.assert_array_equal(np.concatenate(found), within)


def test_values_that_do_not_suit_their_unit_are_named_with_the_unit_that_does():
    usual = pd.DataFrame({"b": [8, 14, 30, 250], "a": [41, 35, 28, 44]})
    formula = "albi(bilirubin_umol_l=b, albumin_g_l=a)"
    assert doubts_about(usual, formula) == []
    [wrong] = doubts_about(usual.assign(a=[4.1, 3.5, 2.8, 4.4]), formula)
    [slip] = doubts_about(usual.assign(a=[41, 35, 2.8, 44]), formula)
    assert wrong.code == slip.code == "unit-against-values"
    assert [wrong.values[name] for name in ("measure", "median", "unit")] == [
        Term("albumin in g/L"),
        pytest.approx(3.8),
        Term("g/dL"),
    ]
    assert [slip.values.get(name) for name in ("median", "example", "count")] == [
        None,
        Cell("2.8"),
        1,
    ]


@pytest.mark.parametrize(
    ("measure", "values", "unit"),
    [
        (BILIRUBIN, [0.6, 1.1, 2], "mg/dL"),
        (BILIRUBIN, [9, 12, 15, 16, 18, 95, 120, 300], "µmol/L"),
        (ALBUMIN, [3.1, 4], "g/dL"),
        (CREATININE, [60, 90], "µmol/L"),
        (LARGEST, [18, 35, 60], "mm"),
        (LARGEST, [1.8, 3.5, 6], "cm"),
    ],
)
def test_the_unit_is_guessed_from_the_values(measure, values, unit):
    assert measure.likely_unit(np.array(values, float)).name == unit


@pytest.mark.parametrize(
    ("measure", "heading", "values", "unit"),
    [
        (BILIRUBIN, "Bilirubin (mg/dL)", [9, 16, 25], "mg/dL"),
        (BILIRUBIN, "TBIL.mg.dl.", [9, 16, 25], "mg/dL"),
        (BILIRUBIN, "bili mg%", [9, 16, 25], "mg/dL"),
        (BILIRUBIN, "总胆红素μmol/L", [2, 3, 3.5], "µmol/L"),
        (BILIRUBIN, "bili_umol_l", [9, 16, 25], "µmol/L"),
        (BILIRUBIN, "bili", [9, 16, 25], None),
        (BILIRUBIN, "bili", [9, 14, 16, 25, 999], None),
        (CREATININE, "Créatinine (mg/L)", [7, 9, 12], None),
        (LARGEST, "sizeCm", [11, 13, 18], "cm"),
        (LARGEST, "size [mm]", [8, 10, 14], "mm"),
        (LARGEST, "summed size", [11, 13, 18], None),
        (PLATELETS, "PLT (×10³/µL)", [9, 15, 20], "10⁹/L"),
        (PLATELETS, "Plaquettes G/L", [9, 15, 20], "10⁹/L"),
        (PLATELETS, "platelets/mm3", [9000, 15000], "cells/µL"),
        (PLATELETS, "PLT 10^4/uL", [28, 35, 40], None),
    ],
)
def test_a_unit_in_the_heading_wins_and_values_that_suit_two_settle_nothing(
    measure, heading, values, unit
):
    likely = measure.under(heading).likely_unit(np.array(values, float))
    assert (likely and likely.name) == unit


@pytest.mark.parametrize(
    ("argument", "doubts"),
    [
        ("bilirubin_mg_dl=bili_mg_dl", 0),
        ("bilirubin_umol_l=bili_mg_dl", 1),
        ("bilirubin_umol_l=bili_mg_dl * 17.1", 0),
        ("bilirubin_mg_dl=typed", 0),
        ("bilirubin_umol_l=typed", 1),
        ("bilirubin_mg_dl=labelled", 0),
        ("bilirubin_umol_l=labelled", 1),
        ("bilirubin_mg_dl=bare", 1),
        ("bilirubin_mg_dl=wrong_mg_dl", 1),
    ],
)
def test_a_formula_is_doubted_by_the_unit_that_the_file_states(argument, doubts):
    frame = pd.DataFrame(dict.fromkeys(["bili_mg_dl", "labelled", "bare"], (3, 5, 5.5, 6, 7, 7.5)))
    frame = frame.assign(typed=frame["bare"].map("{} mg/dL".format), bare=frame["bare"] * 3)
    frame, formula = (
        frame.assign(wrong_mg_dl=frame["bare"] * 4),
        f"albi({argument}, albumin_g_l=40)",
    )
    assert len(doubts_about(frame, formula, labelled="Bilirubin, mg/dL")) == doubts


def test_a_branch_that_is_not_taken_raises_no_doubt():
    frame = pd.DataFrame({"b": [0, 12, 14], "a": [4, 40, 38]})
    formula = "where(b > 0, albi(bilirubin_umol_l=b, albumin_g_l=a), 0)"
    assert doubts_about(frame, formula) == []
    [undefined] = doubts_about(frame, "1 + log(b)")
    assert undefined.code == "formula-without-answer"
    assert undefined.values == {"source": Term("log(b)"), "count": 1, "line": Cell("1")}
