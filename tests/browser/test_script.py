"""From an R workspace to the script that reproduces its analysis."""

import io
import runpy
import shutil

import pandas as pd
import pytest

from tests.browser.server import ROOT


@pytest.mark.long
def test_the_downloaded_script_gives_the_dashboards_numbers(dashboard, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    dashboard.upload(shutil.copy(ROOT / "tests" / "reading" / "r" / "workspace.RData", tmp_path))
    dashboard.main.get_by_text("patients: 120 rows").click()
    dashboard.expect_text("120 rows and 4 columns")
    dashboard.follow("Next", "Study")
    dashboard.click("Confirm study")
    dashboard.go_to("Compare")
    dashboard.click("Run the comparison")
    dashboard.wait_for_comparison()
    dashboard.open_tab("All methods")
    shown = pd.read_csv(io.BytesIO(dashboard.download("Download CSV")))
    dashboard.go_to("Rule")
    dashboard.expand("How this rule was learned")
    (tmp_path / "script.py").write_bytes(dashboard.download("Python script"))

    found = runpy.run_path("script.py")
    keys = ["rule", "value", "low", "high"]
    pd.testing.assert_frame_equal(found["comparison"].to_frame()[keys], shown[keys], rtol=1e-9)
