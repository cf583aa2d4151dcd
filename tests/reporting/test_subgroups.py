"""The single treatments by risk and by subgroup, as tables, in the report and on the screens."""

from dataclasses import replace

import pandas as pd
import pytest

import mlitr_core
from mlitr_core.cohort.subgroups import groups_of
from mlitr_core.reporting.documents.report import compose_report
from mlitr_core.reporting.figures.subgroups import forest_figure
from mlitr_core.reporting.summaries import as_lines, of_comparison
from mlitr_core.reporting.tables.subgroups import forest, overall_text, p_text, references
from mlitr_core.reporting.tables.values import best_single_note, pair_data, pair_table
from tests.evaluation.test_effects import QUICK, YES_NO, fitted, study, trial
from tests.pages.screen import Screen
from tests.storage.kept_files import KEPT


class Tab(Screen):
    def run(self):
        self.app.session_state["compare-view"] = "Subgroups"
        super().run()

    @property
    def analysis(self):
        return self.saved.get(self.key)


def test_pairs_have_the_risk_difference_and_ratio():
    cohort, comparison = fitted().cohort, fitted().comparison
    [pair], [row] = comparison.verdict.singles.pairs, pair_data(comparison).to_dict("records")
    assert (row["risk_difference"], row["risk_ratio_high"]) == (pair.risk.value, pair.ratio.high)
    *_, risk, ratio = pair_table(comparison, cohort.shown_outcome).iloc[0]
    assert risk.startswith(f"{100 * pair.risk.value:+.1f}".replace("-", "−"))
    assert ratio.startswith(f"{pair.ratio.value:.2f}")


def test_a_yes_or_no_gains_only_the_ratio_and_an_older_file_nothing():
    found = mlitr_core.compare(trial(), study(YES_NO), methods="outcome-model", **QUICK)
    assert pair_table(found, study(YES_NO).outcome).shape == (1, 4)
    old = mlitr_core.load(KEPT / "format-2" / "censored.mlitr")
    assert pair_table(old.comparison, old.cohort.shown_outcome).shape[1] == 3


def test_the_reference_is_the_control_and_another_turns_the_differences_round():
    cohort, comparison = fitted().cohort, fitted().comparison
    usual, other = (forest(cohort, comparison, (), arm).data() for arm in (None, "Drug"))
    rows = pd.DataFrame(comparison.to_json()["subgroups"])
    assert set(usual["reference"]) == {"Placebo"}
    assert set(rows["over"]) == {"all:Placebo"}
    assert usual["gain"][1:].tolist() == rows["gain"].tolist()
    assert usual["p"][1:].tolist() == other["p"][1:].tolist() == rows["p"].tolist()
    assert other["gain_low"].tolist() == (-usual["gain_high"]).tolist()
    drawn = forest_figure(forest(cohort, comparison)).data
    assert [trace.x[1] for trace in drawn] == usual["gain"].tolist()


@pytest.mark.parametrize(
    ("name", "is_control"),
    [("No tamoxifen", True), ("control", True), ("Norfloxacin", False), ("Tight control", False)],
)
def test_without_a_control_the_largest_arm_is_the_reference(name, is_control):
    cohort, comparison = fitted().cohort, fitted().comparison
    smaller, larger = trial()["arm"].value_counts(ascending=True).index
    names = {smaller: name, larger: "Surgery"}
    singles = comparison.verdict.singles
    pairs = tuple(replace(p, arm=names[p.arm], over=names[p.over]) for p in singles.pairs)
    verdict = replace(comparison.verdict, singles=replace(singles, pairs=pairs))
    renamed = replace(cohort, arms=tuple(names[arm] for arm in cohort.arms))
    first, _ = references(renamed, replace(comparison, verdict=verdict))
    assert first == (name if is_control else "Surgery")


def test_later_subgroups_are_marked_and_removed_ones_named():
    later = fitted().with_subgroups(["ward", "x"])
    found = forest(later.cohort, later.comparison, later.log)
    assert [(each.name, each.is_later) for each in found.groups] == [("ward", False), ("x", True)]
    assert found.dropped == ("age >= 70",)
    blocks = compose_report(later).paper["Results"]
    assert found.table().to_numpy().tolist() in [block.rows for block in blocks if block.drawing]
    [said] = (block.text for block in blocks if found.cautions in block.text)
    assert overall_text(later.cohort, later.comparison) in said


def test_results_that_arrive_after_the_subgroups_changed_have_the_new_ones():
    later = fitted().with_subgroups(["x"]).with_results(fitted().comparison, fitted().rule)
    assert [each.name for each in later.comparison.subgroups] == ["x"]


@pytest.mark.parametrize("values", [[1.0, 2.0, 77.0], ["a", "b", "77"]])
def test_a_rare_value_names_no_level(values):
    column = pd.Series(values).repeat([30, 30, 4])
    groups = groups_of(study(), "x", column, isinstance(values[0], str))
    assert not any("77" in name for name in groups)
    assert sum(members.sum() for members in groups.values()) == len(column)


def test_the_best_single_treatment_is_explained_only_below_an_arm():
    comparison, outcome = fitted().comparison, fitted().cohort.shown_outcome
    best = max(v.value for v in comparison.values if v.rule.startswith("all:"))
    for value, is_explained in ((best, False), (best - 0.02, True)):
        values = [
            replace(v, value=value) if v.rule == "best-single" else v for v in comparison.values
        ]
        assert bool(best_single_note(replace(comparison, values=values), outcome)) == is_explained


def test_the_command_prints_the_overall_test_and_the_levels():
    cohort, comparison = fitted().cohort, fitted().comparison
    printed = as_lines(of_comparison(comparison, cohort))
    printed = printed
    assert p_text(comparison.modification.p) in overall_text(cohort, comparison)
    assert overall_text(cohort, comparison) in printed
    assert all(cell in printed for cell in forest(cohort, comparison).table()["Drug"])


def test_compare_adds_and_removes_subgroups_and_keeps_the_results(data_folder):
    shown = Tab(data_folder, fitted(), "Compare")
    for refused in ("200", "old", "70"):
        shown.field("text_input", "Split at (optional)").set_value(refused)
        shown.press("Add the subgroup")
        assert shown.app.error
        assert shown.analysis.study == fitted().study
    shown.field("text_input", "Split at (optional)").set_value("60,5")
    shown.press("Add the subgroup")
    shown.press("Remove: ward")
    after = shown.analysis.comparison
    assert [each.name for each in after.subgroups] == ["age >= 70", "age >= 60.5"]
    assert after.verdict.text == fitted().comparison.verdict.text


def test_an_older_file_takes_a_subgroup_and_keeps_its_rule():
    old = mlitr_core.load(KEPT / "format-2" / "censored.mlitr")
    new = old.with_subgroups(old.study.covariates[:1])
    assert new.rule is old.rule
    [group] = forest(new.cohort, new.comparison, new.log).groups
    assert sum(level.patients for level in group.levels) == len(new.cohort)


def test_the_study_screen_keeps_removes_and_adds_subgroups(data_folder):
    shown = Screen(data_folder, fitted())
    shown.open("Subgroups")
    assert shown.study.subgroups == ("age >= 70", "ward")
    shown.press("Remove: ward")
    shown.press("Add the subgroup")
    assert shown.study.subgroups == ("age >= 70", "age")
