import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mlitr_core.checks.result import check
from mlitr_core.cli.main import main
from mlitr_core.diagnostics.confounding import assess_confounding
from mlitr_core.evaluation.comparison import compare_cohort
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.registry import METHODS
from mlitr_core.reporting.documents.templates import breakable
from mlitr_core.reporting.figures import balance as balance_figures
from mlitr_core.reporting.figures import values as value_figures
from mlitr_core.reporting.figures.balance import _log_ticks
from mlitr_core.reporting.figures.style import literal
from mlitr_core.reporting.tables import values as value_tables
from tests.diagnostics.cohorts import patients, studied

BINARY = {"kind": "binary", "column": "y", "event_values": [1], "better": "lower"}


@pytest.fixture(scope="module")
def checked():
    frame = patients(400, steering=0.5).rename(columns={"age": "<b>age</b>"})
    frame = frame.assign(
        y=(frame["y"] > 0).astype(int), arm=frame["arm"].replace("A", "<i>$A$</i>")
    )
    return check(*studied(frame, outcome=BINARY, covariates=["<b>age</b>", "lab"]))


@pytest.fixture(scope="module")
def comparison(checked):
    return compare_cohort(checked.cohort, Settings(("q-learning",), folds=2, repeats=1), jobs=1)


def test_figures_hold_no_patient_rows_and_no_live_markup(checked, comparison):
    cohort, outcome = checked.cohort, checked.cohort.study.outcome
    for figure in (
        balance_figures.love_figure([checked.balance]),
        balance_figures.distribution_figure(cohort, checked.balance, "<b>age</b>"),
        balance_figures.overlap_figure(checked.overlap),
        balance_figures.matches_figure(cohort, checked.balance),
        value_figures.values_figure(comparison, outcome),
        value_figures.repeats_figure(comparison, outcome),
        value_figures.shares_figure(comparison),
    ):
        assert max(len(trace.x) for trace in figure.data) < cohort.arm_sizes.min()
        content = json.loads(figure.to_json())
        for trace in content["data"]:
            trace.pop("legendgroup", None)
        assert "&lt;" in str(content)
        assert not any(markup in str(content) for markup in ("<i>", "<b>age", "$A$"))


def test_the_love_plot_shows_the_chosen_pair(checked):
    _, before, after = balance_figures.love_figure([checked.balance], pair=1).data
    assert_allclose(np.sort(before.x), np.sort(checked.balance.before.smd[1]))
    assert_allclose(np.sort(after.x), np.sort(checked.balance.after.smd[1]))


def test_a_binary_outcome_is_shown_in_percent_with_its_own_direction(checked, comparison):
    outcome = checked.cohort.study.outcome
    table = value_tables.value_table(comparison, outcome).set_index("Rule")
    risk = 100 * checked.cohort.outcome.mean()
    assert table.loc["Observed care", "Value, % (95% CI)"].startswith(f"{risk:.1f} (")
    figure, first = value_figures.values_figure(comparison, outcome), comparison.values[0]
    assert_allclose(figure.data[0].x, 100 * np.array([first.low, first.value, first.high]))
    assert "lower is better" in figure.layout.xaxis.title.text


def test_a_primary_method_that_failed_everywhere_is_left_out_of_the_figures(checked, monkeypatch):
    def fail(training):
        raise ArithmeticError("no solution")

    monkeypatch.setitem(METHODS, "multi-ol", replace(METHODS["multi-ol"], learn=fail))
    settings = Settings(("multi-ol", "q-learning"), folds=2, repeats=1)
    failed = compare_cohort(checked.cohort, settings, jobs=1)
    figure = value_figures.values_figure(failed, checked.cohort.study.outcome)
    assert figure.layout.annotations[0].text.startswith("Outcome regression ")
    assert assess_confounding(checked.cohort, failed).rule.startswith("all:")


@pytest.mark.parametrize(
    ("low", "high", "ticks"),
    [(15, 45, [20, 30, 40]), (0.3, 40, [0.5, 1, 2, 5, 10, 20]), (101, 109, [103, 105, 107])],
)
def test_a_log_axis_has_a_few_ticks_of_its_own(low, high, ticks):
    assert _log_ticks(low, high) == pytest.approx(ticks)


def test_a_long_name_wraps_between_its_words():
    name = "Largest.Diameter.of.Hepatic.Lesions"
    assert literal(name, 20) == "Largest.Diameter.of.<br>Hepatic.Lesions"
    assert breakable(f"<{name}> 1.5").split("<wbr>")[-2:] == ["Hepatic.", "Lesions&gt; 1.5"]


@pytest.mark.long
def test_simulate_resumes_from_its_file_and_reports_the_published_figure(tmp_path, capsys):
    def simulate(*flags):
        design = ["--scenarios", "9", "--methods", "q-learning,match-g1-gps", "--jobs", "1"]
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["simulate", *design, "--json", *flags])
        return json.loads(capsys.readouterr().out)["results"]

    store = tmp_path / "study.jsonl"
    first = simulate("--draws", "1", "--resume", str(store))
    assert [(row["published"], row["value_sd"]) for row in first] == [(None, None), (0.167, None)]
    assert simulate("--draws", "2", "--resume", str(store)) == simulate("--draws", "2")
    assert len(store.read_text().strip().splitlines()) == 4


def test_simulate_lists_its_scenarios_and_refuses_an_unknown_one(capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["simulate", "--list"])
    assert "ring" in capsys.readouterr().out.split()
    with pytest.raises(SystemExit, match=r"^2$"):
        main(["simulate", "--scenarios", "1,nonsense"])
    assert "no scenario 'nonsense'" in capsys.readouterr().err
