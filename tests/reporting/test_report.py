import base64
import html
import json
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.overall.overview import TESTED_AND_FINAL
from mlitr_core.advice.overall.scarcity import limit_phrase
from mlitr_core.advice.rule.scarcity import with_cap
from mlitr_core.diagnostics.subgroups import Subgroup
from mlitr_core.findings import Audience, Cell
from mlitr_core.reporting.documents.report import compose_report, render_report
from mlitr_core.reporting.tables.patients import WeightedTableOne
from mlitr_core.reporting.tables.values import Scale, subgroup_table
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.study.definition import make_study
from tests.advice.cohorts import fit_trial, liver, no_gain, trial, trial_frame
from tests.codes import having


def content(analysis):
    """Everything but the plotting library, with the embedded CSV files decoded."""
    page = render_report(analysis).partition("<script>")[0]
    files = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    return page + "".join(files)


def text(analysis):
    return html.unescape(content(analysis))


def test_the_report_gives_the_cap_and_the_provenance():
    analysis = liver().with_rule(with_cap(liver().rule, liver().cohort, "Transplant", 0.2))
    report = text(analysis)
    for part in (
        "“Transplant” goes to the 180 of 900 patients",
        limit_phrase(analysis.rule.cap, analysis.cohort),
        analysis.table.digest,
        f"mlitr {mlitr.__version__}",
    ):
        assert part in report
    blocks = compose_report(analysis).blocks
    assert report.count('href="data:text/csv') == sum(bool(block.rows) for block in blocks)
    study = next(block.text for block in blocks if block.kind == "code")
    assert tomllib.loads(study) == tomllib.loads(analysis.study.to_toml())


def test_no_figure_holds_a_point_for_each_patient():
    def longest(node):
        if isinstance(node, dict) and "bdata" in node:
            count = len(base64.b64decode(node["bdata"])) // int(node["dtype"][1])
            return count // int(node.get("shape", "1").split(",")[0])
        if isinstance(node, dict):
            return max(map(longest, node.values()), default=0)
        return max([len(node), *map(longest, node)]) if isinstance(node, list) else 0

    figures = re.findall(r'data-figure="([^"]*)"', content(liver()))
    assert len(figures) >= 6
    assert max(longest(json.loads(html.unescape(each))["data"]) for each in figures) < 100
    assert not re.search(
        r"S0\d{3}\b", re.sub(r'(base64,|bdata&#34;:&#34;)[^"&]*', "", content(liver()))
    )


def test_rare_categories_and_stray_cells_are_not_named():
    frame = trial_frame().astype({"z": object})
    frame.loc[3, "stage"], frame.loc[4, "z"] = "Erdheim-Chester", "ask Mrs Okafor"
    analysis = fit_trial(frame)
    [stray] = having(analysis, "text-among-numbers")
    assert (stray.columns, stray.values["cells"]) == (["z"], (Cell("ask Mrs Okafor"),))
    report = text(analysis)
    assert "Erdheim" not in report
    assert "Okafor" not in report
    assert "stage: (rare categories)" in report
    assert '"z"' in stray.text(Audience.DOCUMENT)
    assert stray.text(Audience.DOCUMENT) in report


def test_names_that_look_like_markup_stay_text():
    arms = ("<img src=x onerror=alert(1)>", "</script>", "=1+1")
    frame = trial_frame(arms=arms).rename(columns={"x": "<b>x</b>"})
    page = render_report(fit_trial(frame, covariates=("<b>x</b>", "z"))).partition("<script>")[0]
    assert "&lt;img src=x" in page
    assert not re.search("<img|</script|<b>x", page)


def test_the_methods_paragraph_follows_the_settings():
    analysis = trial()
    settings = {"methods": ["match-gw1-gps"], "protocol": "paper", "folds": 3, "repeats": 1}
    settings |= {"seed": 7, "kernel": "linear", "neighbours": 2, "penalties": [0.1], "jobs": 1}
    paper = mlitr.compare(analysis.table, analysis.study, **settings)
    report = text(replace(analysis, results=replace(analysis.results, comparison=paper)))
    for part in (
        "3-fold cross-validation (seed 7)",
        "linear kernel",
        "nearest 2 patients",
        "split noise",
    ):
        assert part in report
    assert "doubly robust" not in report
    assert "doubly robust" in text(analysis)
    assert "support vector" not in text(analysis)


def test_the_abstract_opens_with_the_verdict_and_the_paper_tells_tested_rules_from_the_final_one():
    report = compose_report(no_gain())
    assert report.opening[:2] == list(no_gain().verdict.sentences)
    assert sum(TESTED_AND_FINAL[:-1] in block.text for block in report.blocks) == 1


def test_tables_and_figures_are_counted_in_each_part_and_all_that_is_cited_is_there():
    report = compose_report(liver())
    assert report.is_good
    for part, prefix in ((report.paper, ""), (report.supplement, "S")):
        for kind in ("table", "figure"):
            labels = [own.label for blocks in part.values() for own in blocks if own.kind == kind]
            assert labels == [f"{kind.title()} {prefix}{n + 1}" for n in range(len(labels))]
    said = " ".join(f"{block.text} {block.note}" for block in report.blocks)
    cited = set(re.findall(r"(?:Table|Figure) S?\d+", said))
    assert {"Table 1", "Figure 2", "Table S1"} <= cited <= {own.label for own in report.blocks}
    assert "\ue000" not in render_report(liver()).partition("<script>")[0]


def test_what_says_nothing_is_left_out():
    limited = compose_report(trial().with_limit("B", 0.1))
    assert set(limited.supplement) - set(compose_report(trial()).supplement) == {
        "A scarce treatment"
    }

    def maps(analysis):
        return sum(
            any(t["type"] == "heatmap" for t in json.loads(own.drawing or '{"data": []}')["data"])
            for own in compose_report(analysis).blocks
        )

    assert [maps(trial()), maps(no_gain())] == [1, 0]


def test_target_is_named_only_for_observational_data():
    stated = trial().study.stated_keys() | {"probabilities": dict.fromkeys("ABC", 1 / 3)}
    randomised = mlitr.fit(
        trial().table, make_study(stated), "q-learning", repeats=1, folds=2, jobs=1
    )
    doi = "10.1001/jama.2025.13350"
    assert [doi in text(each) for each in (trial(), randomised)] == [True, False]


@pytest.mark.parametrize("means", [[100.5, 100.5, 99.0], [33.4, 33.3, 33.3], [99.4, 0.3, 0.3]])
def test_counts_that_are_averaged_over_repeats_add_up(means):
    groups = [Subgroup(str(place), mean, 0, None, None) for place, mean in enumerate(means)]
    shown = subgroup_table(groups, Scale(1, 1, "", ""), "Group")
    assert shown["Patients"].sum() == round(sum(means))
    assert all(abs(count - means[int(name)]) < 1 for name, count, *_ in shown.to_numpy())


def test_table_one_and_the_plot_of_balance_agree_where_an_arm_is_closed_to_some():
    table, study = EXAMPLES["hcc"].load()
    checked = mlitr.check(table, study)
    found = WeightedTableOne(checked.cohort, np.ones(len(checked.cohort))).differences[:, 0]
    assert sorted(found) == pytest.approx(sorted(checked.balance.before.smd.max(axis=0)))


def test_stale_results_are_not_reported():
    with pytest.raises(mlitr.InputError, match="no current comparison"):
        render_report(trial().with_study(trial("failed").study))
