import io
import re
import shlex

import pandas as pd
import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.cli.main import main
from tests.browser.server import wait_until
from tests.diagnostics.cohorts import SURVIVAL, patients, studied


@pytest.fixture
def opened(dashboard, tmp_path):
    """Survival with poor overlap, a left-out `site` that decides one arm, and short follow-up."""
    frame = patients(300, steering=1.5)
    frame["t"] = (100 * (frame["y"] + 6)).clip(1, 2000 - 1300 * (frame["arm"] == "C")).round()
    frame["dead"] = ((frame.index % 3 > 0) & (frame["t"] != 700)).astype(int)
    frame["site"] = ((frame["arm"] != "A") & (frame["noise"] > -0.5)).map({True: "N", False: "S"})
    table, study = studied(frame, outcome=SURVIVAL | {"horizon": 800})
    mlitr.save(Analysis("Registry", table).with_study(study), tmp_path / "registry.mlitr")
    dashboard.open_analysis(tmp_path / "registry.mlitr")
    return dashboard


def run_quickly(dashboard):
    dashboard.go_to("Compare")
    dashboard.expand("Settings")
    dashboard.choose("Primary method", "Outcome regression")
    dashboard.click("Clear all")
    dashboard.fill("Folds", 3)
    dashboard.fill("Repeats", 2)
    dashboard.click("Run the comparison")
    expect(dashboard.main).to_contain_text("The rule (Outcome regression)")
    dashboard.wait_for_comparison()


def finished(file):
    analysis = mlitr.load(file)
    return analysis if analysis.pending is None else None


@pytest.mark.long
def test_balance_shows_three_matchings_and_can_restrict_the_study(opened):
    opened.go_to("Balance")
    opened.expect_text("most of all in age")
    opened.expect_text('"site" is not a covariate')
    titles = opened.main.locator(".annotation-text")
    expect(titles).to_have_text(["Adaptive matching"])
    with opened.redrawing():
        opened.main.get_by_text("Show the other ways of matching").click()
    expect(titles).to_have_text(
        ["Adaptive matching", "Matched on covariates", "Matched on propensity"]
    )

    opened.expand("Balance in figures")
    worst = pd.read_csv(io.BytesIO(opened.download("Download CSV")))["Difference before"]
    opened.choose("Arms compared", "A against B")
    pair = pd.read_csv(io.BytesIO(opened.download("Download CSV")))["Difference before"]
    assert (pair <= worst).all()
    assert pair[0] < worst[0]

    for label in ("One covariate", "Distances, reuse", "One patient's matches", "Overlap"):
        opened.expand(label)
    opened.expect_text("This patient")
    restrict = opened.page.get_by_role("button", name="Restrict the study").first
    kept = re.search(r"\d+", restrict.inner_text())[0]
    opened.click("Restrict the study")
    opened.expect_text(f"{kept} patients could plausibly")
    opened.click("Study all patients again")
    opened.expect_text(f"{kept} of 300 patients")


@pytest.mark.long
def test_a_bad_matching_setting_gives_a_message_and_can_be_undone(opened):
    opened.go_to("Balance")
    opened.expand("Matching settings")
    opened.fill("Or everyone within a distance", 0.01)
    opened.expect_text("No patient has a match in every arm")
    opened.fill("Or everyone within a distance", "")
    opened.expect_text("Patients differed between the arms")


@pytest.mark.long
def test_the_command_on_compare_gives_its_verdict_and_a_changed_study_hides_it(
    opened, server, tmp_path, monkeypatch, capsys
):
    run_quickly(opened)
    verdict = wait_until(lambda: finished(server.file_of(opened))).verdict.beside_findings[-1]
    opened.expect_text(verdict)
    opened.expect_text("an unmeasured factor")
    for tab in ("All methods", "Who gets what", "Survival", "Assumptions", "Subgroups"):
        opened.open_tab(tab)
    opened.expand("The rule's gain, by group")
    opened.choose("By a covariate", "stage")
    expect(opened.main.get_by_role("cell", name="III", exact=True)).to_be_visible()

    opened.open_tab("Runs")
    for name in ("study.toml", "cohort.csv"):
        (tmp_path / name).write_bytes(opened.download(f"Download {name}"))
    command = opened.main.locator("pre", has_text="mlitr compare").inner_text()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*shlex.split(command)[1:], "--jobs", "1"])
    assert verdict in " ".join(capsys.readouterr().out.split())

    opened.click("Use a horizon of")
    opened.expect_text("no longer holds")
    opened.expect_no_text(verdict)
    opened.expect_no_text("Few patients are followed")


@pytest.mark.long
def test_a_simulation_survives_a_reload_and_can_become_a_cohort(dashboard):
    dashboard.go_to("Simulations")
    dashboard.expand("Settings")
    dashboard.fill("Draws", 2)
    dashboard.click("Run the simulation")
    dashboard.page.reload()
    dashboard.expect_screen("Simulations")
    expect(dashboard.main).to_contain_text("Means over 2 draws")
    table = pd.read_csv(io.BytesIO(dashboard.download("Download CSV"))).set_index("method")
    assert table.loc["match-gw1-cov", "published"] == 0.281
    assert table["misclassification"].between(0, 0.75).all()

    dashboard.page.get_by_role("button", name="Open as a cohort").first.click()
    dashboard.expect_screen("Data")
    dashboard.go_to("Compare")
    dashboard.expect_text("among 4 treatments for 1,000 patients")
