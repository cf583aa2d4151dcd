"""Whatever is printed or downloaded is what the screen shows, typing and other tabs included."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.storage.files import from_bytes
from mlitr_core.study.definition import parse_study
from tests import cohorts
from tests.advice.cohorts import liver

pytestmark = pytest.mark.long

LISTED_LATELY = "days(listed, '2020-01-31') < 400"
RECORD_PRINTS = """() => {
    window.printed = [];
    window.print = () => printed.push(document.querySelector('.mlitr-card')?.innerText);
}"""
# Whatever the page sends from now on waits, in order, until `deliver()`.
HOLD_MESSAGES = """() => {
    const send = WebSocket.prototype.send;
    window.held = [];
    WebSocket.prototype.send = function (message) {
        const copy = message.slice();
        held.push(() => send.call(this, copy));
    };
    window.deliver = () => {
        WebSocket.prototype.send = send;
        held.forEach(each => each());
    };
}"""


@pytest.fixture
def tab(dashboard, tmp_path):
    """Recommend, with a new patient aged 52."""
    mlitr.save(liver(), tmp_path / "analysis.mlitr")
    dashboard.open_analysis(tmp_path / "analysis.mlitr")
    with dashboard.redrawing():
        dashboard.page.get_by_role("radio", name="A new patient").click()
    dashboard.fill("Tumour size (cm)", 2)
    dashboard.fill("Age (years)", 52)
    dashboard.page.evaluate(RECORD_PRINTS)
    return dashboard


def field(tab, label):
    return tab.page.get_by_role("textbox", name=label, exact=True)


def button(tab, name):
    return tab.page.get_by_role("button", name=name).first


def card(tab):
    return tab.settle().page.locator(".mlitr-card").inner_text()


def printed(tab, count):
    tab.page.wait_for_function(f"printed.length >= {count}")
    [*_, last] = cards = tab.page.evaluate("printed")
    assert len(cards) == count
    return last


def downloaded(tab, press):
    with tab.page.expect_download() as started:
        press()
    return started.value.suggested_filename, Path(started.value.path()).read_bytes()


def test_a_value_typed_without_enter_is_in_what_is_printed_or_downloaded(tab):
    age, print_card = field(tab, "Age (years)"), button(tab, "Print the card")
    presses = (
        print_card.click,
        lambda: print_card.click(delay=1500),
        lambda: print_card.press("Enter"),
        lambda: tab.page.keyboard.press("ControlOrMeta+p"),
    )
    for count, press in enumerate(presses, 1):
        before = card(tab)
        age.fill(str(74 + count))
        press()
        assert printed(tab, count) == card(tab) != before
    expect(print_card).to_be_focused()

    for name, years in (("Download the card", "41"), ("Figures as CSV", "66")):
        before = tab.download(name)
        age.fill(years)
        _, content = downloaded(tab, button(tab, name).click)
        assert content == tab.download(name) != before


def test_a_press_waits_for_a_slow_server_and_a_double_click_counts_once(tab):
    before = card(tab), tab.download("Figures as CSV")
    tab.settle().page.evaluate(HOLD_MESSAGES)
    field(tab, "Age (years)").fill("75")
    button(tab, "Print the card").dblclick()
    button(tab, "Figures as CSV").press("Space")
    tab.page.wait_for_timeout(2000)
    assert tab.page.evaluate("printed") == []
    _, figures = downloaded(tab, lambda: tab.page.evaluate("deliver()"))
    assert printed(tab, 1) == card(tab) != before[0]
    assert figures == tab.download("Figures as CSV") != before[1]


def test_a_decimal_comma_is_read_and_a_doubtful_number_prints_nothing(tab):
    tab.fill("Tumour size (cm)", "0.9")
    expected, size = card(tab), field(tab, "Tumour size (cm)")
    size.fill("1,200")
    button(tab, "Print the card").click()
    expect(tab.main.get_by_role("alert")).to_contain_text("1.2 or 1200")
    expect(tab.page.locator(".mlitr-card")).to_have_count(0)
    tab.page.wait_for_function("mlitrOutputs.waiting.size === 0")
    size.fill("")
    size.press_sequentially("0,9")
    with tab.redrawing():
        size.press("Enter")
    button(tab, "Print the card").click()
    assert printed(tab, 1) == expected


def test_a_typed_date_is_printed_and_a_refused_one_prints_nothing(dashboard, tmp_path):
    frame = cohorts.draw().assign(listed=["2019-06-20", "2019-11-15", "2018-01-25"] * 80)
    study = parse_study(f'{cohorts.STUDY}\n[eligible]\nSurgery = "{LISTED_LATELY}"')
    analysis = mlitr.fit(frame, study, "q-learning", folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, tmp_path / "dated.mlitr")
    dashboard.open_analysis(tmp_path / "dated.mlitr")
    page = dashboard.page
    page.evaluate(RECORD_PRINTS)
    year = page.get_by_test_id("stDateInput").get_by_role("spinbutton").first
    for typed in ("2017", "1017"):
        year.click()
        page.keyboard.type(typed)
        button(dashboard, "Print the card").click()
        page.wait_for_function("mlitrOutputs.waiting.size === 0")
        assert "20 June 2017" in printed(dashboard, 1)
    expect(year).to_be_focused()
    expect(page.locator(".mlitr-card")).to_be_hidden()


def test_a_name_typed_without_enter_is_that_of_the_download(tab, server):
    tab.open_menu()
    field(tab, "Name").fill("Ward 7")
    file_name, content = downloaded(tab, button(tab, "Download .mlitr").click)
    assert (file_name, from_bytes(content, "copy").name) == ("Ward-7.mlitr", "Ward 7")

    older = tab.page.locator(f".st-key-{server.file_of(tab).stem}")
    tab.open().click("Breast cancer")
    tab.open()  # with none open, renaming moves a row to the top
    with tab.redrawing():
        older.get_by_role("button", name="Manage").click()
    field(tab, "Name").fill("Ward 8")
    file_name, content = downloaded(tab, button(tab, "Download .mlitr").click)
    assert (file_name, from_bytes(content, "copy").name) == ("Ward-8.mlitr", "Ward 8")


def test_a_tab_follows_changes_in_another_and_keeps_what_is_being_typed(tab, visit, server):
    other = visit(server).open(tab.address_with_key())
    shown, age = tab.page.locator(".mlitr-card"), field(tab, "Age (years)")
    age.fill("7")
    other.open_menu()
    other.fill("Name", "Ward nine")
    expect(tab.page.locator(".st-key-open-analysis")).to_contain_text("Ward nine")
    tab.settle().page.keyboard.type("5")
    expect(age).to_have_value("75")
    assert b"Ward nine" in downloaded(tab, button(tab, "the report").click)[1]

    other.page.keyboard.press("Escape")
    other.go_to("Study")
    with other.redrawing():
        other.page.get_by_role("button", name=re.compile("Remove Bilirubin")).click()
    other.click("Confirm study")
    expect(shown).to_have_count(0)
    expect(button(tab, "the report")).to_have_count(0)

    other.open_menu()
    other.page.get_by_text("Delete this analysis and its patient data").click()
    other.settle().click("Delete for good")
    expect(tab.page.get_by_test_id("stToast")).to_be_visible()
    expect(tab.page.locator(".st-key-open-analysis")).to_have_count(0)
