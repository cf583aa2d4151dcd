import pytest
from playwright.sync_api import expect

import mlitr_core as mlitr
from mlitr_core.simulation.hcc import draw_hcc, hcc_study
from tests.browser.server import MLITR_APP, Server

PATIENTS = (
    {"Age": "61.317", "Tumour size": "2.7193", "Number of tumours": "1", "Bilirubin": "17.931"},
    {"Age": "48.629", "Tumour size": "6.2846", "Number of tumours": "2", "Bilirubin": "26.482"},
)
BREAKS_THE_CARD = "73.951"
# A card that fails and quotes its patient, on a server whose owner has asked to be told everything.
BREAK_THEN_RUN = f"""
import runpy, sys
from mlitr_core.reporting.documents import patient_card as cards
make = cards.make_card
def make_or_fail(rule, cohort, values, *more):
    if {BREAKS_THE_CARD} in values.values():
        raise ZeroDivisionError(values)
    return make(rule, cohort, values, *more)
cards.make_card = make_or_fail
del sys.argv[:2]
runpy.run_module(sys.argv[0], run_name="__main__")
"""
TELL_ALL = {"STREAMLIT_CLIENT_SHOW_ERROR_DETAILS": "full", "STREAMLIT_LOGGER_LEVEL": "debug"}


def marks(patient):
    return [value for value in patient.values() if "." in value]


@pytest.mark.long
def test_two_visitors_see_only_their_own_patient_and_the_server_keeps_neither(
    visit, browser, tmp_path
):
    mlitr.export(mlitr.fit(draw_hcc(400), hcc_study(), repeats=1, jobs=1), tmp_path / "rule.mlitr")
    (disk := tmp_path / "server").mkdir()
    settings = TELL_ALL | dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR", "TEMP"), str(disk))
    flags, command = ("--rule", str(tmp_path / "rule.mlitr")), ("-c", BREAK_THEN_RUN, *MLITR_APP)
    with Server(disk, *flags, command=command, environment=settings) as server:
        screen = {"width": 360, "height": 640}
        phone = visit(server, context=browser.new_context(viewport=screen, is_mobile=True))
        desk = visit(server)
        for label in PATIENTS[0]:
            for visitor, patient in zip((phone, desk), PATIENTS, strict=True):
                visitor.fill(label, patient[label])
        for visitor, own, other in ((phone, *PATIENTS), (desk, *PATIENTS[::-1])):
            visitor.expect_text(*marks(own))
            assert not [mark for mark in marks(other) if mark in visitor.page.content()]
            assert visitor.page.url == f"{server.url}/"

        expect(phone.page.get_by_label("Age (years)")).to_have_attribute("inputmode", "decimal")
        phone.click("See the card")
        expect(phone.main.locator(".mlitr-card h2")).to_be_in_viewport()
        assert phone.main.evaluate("main => main.scrollWidth") == screen["width"]

        desk.page.get_by_label("Age (years)").fill(BREAKS_THE_CARD)
        desk.page.keyboard.press("Enter")
        expect(desk.page.get_by_test_id("stException")).to_be_visible()
        phone.open("explain-rule")  # no such screen; and a reload starts afresh
        expect(phone.page.get_by_label("Age (years)")).to_have_value("")
        expect(phone.page.get_by_test_id("stTopNavLink")).to_have_count(0)

    assert "ZeroDivisionError" in server.log
    assert not server.home.exists()
    kept = b"".join(path.read_bytes() for path in disk.rglob("*") if path.is_file())
    typed = [*marks(PATIENTS[0]), *marks(PATIENTS[1]), BREAKS_THE_CARD]
    assert not [mark for mark in typed if mark.encode() in kept]
