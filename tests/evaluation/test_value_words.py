import pytest

from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.value_words import amount, difference
from mlitr_core.reporting.tables.values import Scale
from mlitr_core.study.outcome_keys import StudyOutcome

DAYS = StudyOutcome(kind="survival", time="t", event="e", event_values=[1], horizon=9, unit="days")
RISK = StudyOutcome(kind="binary", column="y", event_values=[1], better="lower")


@pytest.mark.parametrize(
    ("outcome", "numbers", "text"),
    [
        (DAYS, (-12.2, -60.4, 36.0), "−12 days (95% CI −60 to 36)"),
        (DAYS, (30.2, 0.2, 60.2), "+30 days (95% CI 0.2 to 60)"),
        (DAYS, (1.2, -17.0, 19.0), "+1 day (95% CI −17 to 19)"),
        (DAYS, (0.0, -17.0, 17.0), "0 days (95% CI −17 to 17)"),
        (
            RISK,
            (-0.021, -0.04, -0.002),
            "−2.1 percentage points (95% CI −4.0 to −0.2; lower is better)",
        ),
    ],
)
def test_a_difference_reads_in_the_outcomes_unit(outcome, numbers, text):
    assert difference(Estimate(*numbers, se=1), outcome) == text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((2.9, -0.04, 5.8), "+2.9 (−0.04 to 5.8)"),
        ((-2.9, -5.8, -0.04), "−2.9 (−5.8 to −0.04)"),
        ((2.9, 0.004, 5.8), "+2.9 (0.004 to 5.8)"),
        ((2.9, -1e-6, 5.8), "+2.9 (−0.000 to 5.8)"),
        ((-0.02, -2.9, 2.9), "−0.02 (−2.9 to 2.9)"),
        ((2.9, -0.0, 5.8), "+2.9 (0.0 to 5.8)"),
        ((-1e-16, -1e-16, -1e-16), "0.0"),
    ],
)
def test_a_table_keeps_a_figure_on_its_own_side_of_zero(numbers, text):
    assert Scale(1, 1, "", "").difference(Estimate(*numbers, se=1)) == text
    assert Scale(100, 1, "", "").interval(*(n / 100 for n in numbers)) == text.replace("+", "")


def test_a_difference_with_no_interval_still_says_that_lower_is_better():
    assert difference(0.021, RISK) == "+2.1 percentage points (lower is better)"
    assert difference(0.021, RISK, with_direction=False) == "+2.1 percentage points"


def test_amounts_have_sensible_digits():
    assert [amount(1869.72, DAYS), amount(4.236, DAYS)] == ["1,870 days", "4.24 days"]
    assert amount(0.6234, RISK) == "62.3%"
