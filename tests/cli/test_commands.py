import json
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core import api
from mlitr_core.cohort import population
from mlitr_core.evaluation.settings import Settings
from mlitr_core.learners.options import Options
from mlitr_core.reporting.commands import compare_command, fit_command, recommend_command
from mlitr_core.study.definition import make_study
from tests import cohorts
from tests.advice.cohorts import trial, trial_frame
from tests.browser.server import ROOT

QUICK = "--study study.toml --repeats 1 --jobs 1"


@pytest.fixture(autouse=True)
def files(run):
    cohorts.draw().to_csv("cohort.csv", index=False)
    Path("study.toml").write_text(cohorts.STUDY)
    Path("new.csv").write_text("sex,age,marker\nMale,40,1\nFemale,80,1\nOther,50,1\n")
    mlitr.save(cohorts.fitted(), "rule.mlitr")


def test_help_loads_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "mlitr_core", "--help"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "streamlit"}


def test_check_prints_only_json_with_the_promised_keys(run):
    content = json.loads(run("mlitr check cohort.csv --study study.toml --json").out)
    assert set(content) >= {"patients", "arms", "events", "excluded", "balance", "warnings"}
    assert content["arms"] == cohorts.draw()["treatment"].value_counts().to_dict()
    assert "Before matching" in run("mlitr check cohort.csv --study study.toml").out


def test_compare_gives_the_librarys_numbers_and_checks_warnings(run):
    frame = cohorts.draw(80)
    frame.to_csv("small.csv", index=False)
    result = run(f"mlitr compare small.csv {QUICK} --methods q-learning --json")
    content = json.loads(result.out)
    expected = mlitr.compare(frame, cohorts.study(), methods=["q-learning"], repeats=1, jobs=1)
    assert content["values"] == expected.to_json()["values"]
    gravest = mlitr.check(frame, cohorts.study()).findings[0].to_json()
    assert gravest in content["findings"]
    assert gravest["text"] in content["warnings"]
    assert gravest["text"] in result.err


@pytest.mark.parametrize(("protocol", "heading"), [("cross-fitted", "95% CI"), ("paper", "SD")])
def test_compare_prints_a_table_that_suits_the_protocol(run, protocol, heading):
    lines = run(f"mlitr compare cohort.csv {QUICK} --methods q-learning --protocol {protocol}").out
    assert heading in lines.split("Rule (higher is better)")[1]
    observed = next(line for line in lines.splitlines() if line.startswith("observed "))
    assert float(observed.split()[1]) == pytest.approx(cohorts.draw()["score"].mean(), abs=0.01)


@pytest.mark.parametrize("matched_set", [{"neighbours": 3}, {"radius": 1.5}])
def test_the_reproducing_command_carries_every_setting(run, monkeypatch, matched_set):
    chosen = {"kernel": "polynomial", "width": 2.0, "degree": 3, "gamma": 0.0}
    chosen |= {"penalties": (1e-6, 0.1), "caliper": 0.2, "imputation": "all"}
    assert {*chosen, "neighbours", "radius"} == {field.name for field in fields(Options)}
    settings = Settings(
        ("multi-ol", "q-learning"), 3, 2, 7, "paper", Options(**chosen, **matched_set)
    )
    received = []

    def record(cohort, settings, *_):
        received.append(settings)
        return cohorts.fitted().comparison

    monkeypatch.setattr(api, "compare_cohort", record)
    Path("cohort.csv").rename("ward's list (2).csv")
    assert run(compare_command("ward's list (2).csv", settings)).status == 0
    assert received == [settings]


def test_fit_then_recommend_finds_the_true_rule_and_marks_the_bad_row(run):
    fitted = run(f"mlitr fit cohort.csv {QUICK} --method q-learning -o own.mlitr")
    assert mlitr.load("own.mlitr").verdict.text in fitted.out
    assert "holds patient data" in fitted.err
    result = run("mlitr recommend own.mlitr new.csv -o out.csv")
    advice = pd.read_csv("out.csv", keep_default_na=False)
    assert list(advice.columns[:4]) == ["sex", "age", "marker", "recommended"]
    assert advice["recommended"].tolist() == ["Surgery", "Drug", ""]
    assert (result.status, result.out) == (0, "")
    assert "1 of 3 rows" in result.err


def test_recommend_counts_the_rows_whose_choice_is_open(run):
    said = run("mlitr recommend rule.mlitr cohort.csv -o out.csv").err
    several = pd.read_csv("out.csv")["headline"].str.contains(" or ").sum()
    assert f"leave the choice open in {several} of " in said


def test_recommend_warns_of_figures_without_support(run):
    frame = trial_frame(4).assign(stage=["IV", "I", "I", "I"])
    frame.to_csv("four.csv", index=False)
    mlitr.save(trial(), "trial.mlitr")
    assert (
        "In 1 of 4 rows, do not choose" in run("mlitr recommend trial.mlitr four.csv -o a.csv").err
    )


def test_compare_calls_the_outcome_by_its_label(run):
    frame = cohorts.draw(120)
    frame.assign(cx=1 * (frame.index % 3 == 0)).to_csv("cx.csv", index=False)
    keys = mlitr.load_study("study.toml").stated_keys() | {"labels": {"cx": "Bleeding"}}
    keys["outcome"] = {"kind": "binary", "column": "cx", "event_values": [1], "better": "lower"}
    Path("study.toml").write_text(make_study(keys).to_toml())
    printed = run(f"mlitr compare cx.csv {QUICK} --folds 2 --methods q-learning").out
    assert "share with the event (Bleeding)" in printed
    assert "cx" not in printed


def test_recommend_writes_excel_and_respects_arms_ruled_out(run):
    run("mlitr recommend rule.mlitr new.csv -o out.xlsx --rule-out Surgery")
    assert pd.read_excel("out.xlsx", engine="openpyxl")["recommended"].tolist()[:2] == [
        "Rest",
        "Drug",
    ]


def test_recommend_keeps_a_scarce_arm_within_its_share(run):
    run("mlitr recommend rule.mlitr cohort.csv -o out.csv --scarce Surgery --share 0.2")
    assert 0.15 < pd.read_csv("out.csv")["recommended"].eq("Surgery").mean() <= 0.2


def test_the_report_has_the_verdict_and_no_patient(run):
    assert run("mlitr report rule.mlitr -o report.html").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert cohorts.fitted().verdict.text in page
    assert "MRN0" not in page


@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("check absent.csv --study study.toml", "absent.csv"),
        ("check cohort.csv --study absent.toml", "absent.toml"),
        ("check cohort.csv --study cohort.csv", "not valid TOML"),
        ("check new.csv --study study.toml", "no column"),
        (f"compare cohort.csv {QUICK} --methods magic", "magic"),
        (f"compare cohort.csv {QUICK} --methods cox", "survival"),
        (f"compare cohort.csv {QUICK} --folds 1", "fold"),
        (f"compare cohort.csv {QUICK} --folds 100", "fold"),
        (f"compare cohort.csv {QUICK} --protocol quick", "quick"),
        (f"compare cohort.csv {QUICK} --penalties a,b", "--penalties"),
        (f"compare cohort.csv {QUICK} --kernel round", "round"),
        (f"fit cohort.csv {QUICK} -o absent/rule.mlitr", "no folder"),
        (f"fit cohort.csv {QUICK} -o cohort.csv", "must end in .mlitr"),
        ("recommend cohort.csv new.csv -o out.csv", "not an mlitr analysis"),
        ("recommend rule.mlitr new.csv -o new.csv", "replace the input"),
        ("recommend rule.mlitr new.csv -o out.csv --rule-out Magic", "Magic"),
        ("recommend rule.mlitr new.csv -o out.csv --scarce Magic --share 0.1", "Magic"),
        ("recommend rule.mlitr new.csv -o out.csv --scarce Drug", "--share"),
        ("report absent.mlitr -o out.html", "absent.mlitr"),
        ("app --host 0.0.0.0", "--sign-in"),
        ("app --sign-in study.toml", "[auth]"),
        ("app --sign-in study.toml --demo", "either"),
        ("app --rule rule.mlitr --demo", "either"),
        ("app --rule rule.mlitr --host 0.0.0.0", "mlitr export"),
        ("app --rule absent.mlitr", "absent.mlitr"),
    ],
)
def test_bad_input_gives_one_message_and_status_two(run, monkeypatch, line, finding):
    monkeypatch.delattr("socket.create_server")  # a broken guard must not start listening
    result = run(f"mlitr {line}")
    assert (result.status, result.out) == (2, "")
    [message] = result.err.splitlines()
    assert message.startswith("Error: ")
    assert finding in message


def test_the_fit_and_recommend_commands_shown_on_screen_run(run):
    settings = Settings(("q-learning", "multi-ol"), folds=2, repeats=1, seed=3)
    assert run(fit_command("cohort.csv", settings) + " --jobs 1").status == 0
    assert mlitr.load("analysis.mlitr").comparison.settings == Settings(("q-learning",), 2, 1, 3)
    assert run(recommend_command("new.csv", ["Drug", "Surgery"])).status == 0
    assert set(pd.read_csv("recommendations.csv")["recommended"].dropna()) == {"Rest"}


@pytest.mark.long
def test_fit_builds_one_cohort_and_warns_as_python_and_compare_do(run, monkeypatch):
    frame, built, build = cohorts.draw(80), [], population.select_patients
    frame.to_csv("small.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr(
            population, "select_patients", lambda *given: built.append(1) or build(*given)
        )
        lines = run(
            f"mlitr fit small.csv {QUICK} --method q-learning -o own.mlitr"
        ).err.splitlines()
    assert len(built) == 1

    printed = tuple(line.removeprefix("Warning: ") for line in lines if line.startswith("Warning"))
    compared = mlitr.compare(frame, cohorts.study(), methods="q-learning", repeats=1, jobs=1)
    assert mlitr.check(frame, cohorts.study()).warnings[0] in printed
    assert printed == compared.warnings
    assert printed == mlitr.fit(frame, cohorts.study(), "q-learning", repeats=1, jobs=1).warnings
    assert printed == mlitr.load("own.mlitr").warnings
