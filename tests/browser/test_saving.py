from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.storage.files import from_bytes
from tests import cohorts
from tests.browser.server import Server, has_exited, wait_until


@pytest.fixture
def handed_over(tmp_path):
    mlitr.save(cohorts.fitted(), tmp_path / "from the statistician.mlitr")
    return tmp_path / "from the statistician.mlitr"


@pytest.mark.long
def test_a_handed_over_file_opens_on_recommend_and_survives_a_reload(dashboard, handed_over):
    dashboard.open_analysis(handed_over)
    dashboard.expect_screen("Recommend")
    card = dashboard.main.locator(".mlitr-card")
    expect(card).to_contain_text("Chance it is best")
    advice, address = card.inner_text(), dashboard.address_with_key()
    dashboard.page.reload()
    dashboard.expect_screen("Recommend")
    expect(card).to_have_text(advice, use_inner_text=True)

    dashboard.go_to("Study")
    expect(dashboard.page).to_have_url(f"{dashboard.url}/define-study?{urlsplit(address).query}")
    dashboard.page.go_back()
    dashboard.expect_screen("Recommend")
    expect(dashboard.page).to_have_url(address)


@pytest.mark.long
def test_an_analysis_can_be_renamed_downloaded_found_again_and_deleted(
    dashboard, server, handed_over
):
    dashboard.open_analysis(handed_over)
    file = server.file_of(dashboard)
    dashboard.open_menu()
    dashboard.fill("Name", "Ward seven")
    expect(dashboard.page.locator(".st-key-open-analysis")).to_contain_text("Ward seven")
    expect(dashboard.page.get_by_text("all 240 rows and 6 columns")).to_be_visible()
    copy = from_bytes(dashboard.download("Download .mlitr"), "copy")
    assert copy.name == "Ward seven"
    patients = cohorts.draw(30, seed=1)
    assert mlitr.recommend(copy, patients).equals(mlitr.recommend(cohorts.fitted(), patients))

    dashboard.open()
    row = dashboard.page.locator(f".st-key-{file.stem}")
    expect(row).to_contain_text("Ward seven")
    row.get_by_role("button", name="Open").click()
    dashboard.expect_screen("Recommend")
    dashboard.open_menu()
    dashboard.page.get_by_text("Delete this analysis and its patient data").click()
    dashboard.settle().click("Delete for good")
    dashboard.expect_text("No patients are loaded yet")
    assert not file.exists()


@pytest.mark.long
def test_two_tabs_keep_their_own_analyses_and_a_damaged_file_changes_neither(
    visit, server, handed_over
):
    one, other = visit(server), visit(server)
    one.open_analysis(handed_over)
    other.click("Breast cancer")
    handed_over.write_bytes(handed_over.read_bytes()[:-100])
    one.go_to("Data")
    one.expand("Open a .mlitr file")
    one.upload(handed_over, "Analysis file")
    expect(one.main).to_contain_text("damaged or incomplete")
    one.go_to("Study")
    other.open(other.address_with_key())
    for visitor, own, others in ((one, "Surgery", "Tamoxifen"), (other, "Tamoxifen", "Surgery")):
        visitor.expect_text(own)
        visitor.expect_no_text(others)


@pytest.mark.long
def test_a_save_damaged_on_disk_is_named_and_does_not_block_the_screen(dashboard, server):
    (server.home / "analyses").mkdir(parents=True, exist_ok=True)
    (server.home / "analyses" / "0123456789abcdef.mlitr").write_bytes(b"PK half")
    dashboard.open("?analysis=0123456789abcdef")
    dashboard.expect_text("damaged or incomplete", "Liver cancer")


@pytest.mark.long
def test_a_comparison_survives_a_reload_and_a_killed_server(visit, handed_over, tmp_path):
    with Server(tmp_path, "--jobs", "1") as server:
        dashboard = visit(server)
        dashboard.open_analysis(handed_over)
        dashboard.go_to("Compare")
        dashboard.expand("Settings")
        dashboard.fill("Repeats", 100)
        dashboard.page.get_by_role("button", name="Run").first.click()
        progress = dashboard.page.locator(".st-key-progress")
        expect(progress).to_contain_text("of 501 steps")
        dashboard.address_with_key()
        dashboard.page.reload()
        expect(progress).to_contain_text("of 501 steps")
        dashboard.go_to("Data")
        file = server.file_of(dashboard)
        wait_until(lambda: mlitr.load(file).comparison)

        workers = psutil.Process(server.process.pid).children(recursive=True)
        server.kill()
        assert workers
        wait_until(lambda: all(map(has_exited, workers)))
        kept = mlitr.load(file).comparison

        server.start()  # the open tab reconnects by itself, which resumes the run
        wait_until(lambda: mlitr.load(file).comparison.repeats > kept.repeats)
        dashboard.settle().click("Cancel")
        wait_until(lambda: mlitr.load(file).pending is None)
        dashboard.wait_for_comparison()
        dashboard.go_to("Compare")
        dashboard.expect_text(mlitr.load(file).verdict.on_rule)
