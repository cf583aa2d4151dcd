import pytest

from pages.frame.fields.numbers import Typed, read_number
from tests.advice.cohorts import liver
from tests.pages.screen import Screen

READ = {"0,9": 0.9, " 0.9 ": 0.9, ",5": 0.5, "−2,25": -2.25, "0,125": 0.125, "1.234": 1.234}
READ |= {"1234,567": 1234.567, "12,5": 12.5, "1e-05": 1e-5, "７５": 75, "0": 0, " ": None}
REFUSED = ["1,200", "-12,345", "250.000", "1,234.5", "1,2,3", "1 2", "2 cm", "<5", "10²", "-"]
REFUSED += ["nan", "inf", "1e999", "1_0"]


@pytest.mark.parametrize(("text", "number"), READ.items())
def test_either_mark_starts_the_decimals(text, number):
    assert read_number(text, "Size") == Typed(number)


@pytest.mark.parametrize("text", REFUSED)
def test_what_is_in_doubt_is_refused_and_quoted(text):
    number, fault = read_number(text, "Size")
    assert number is None
    assert text in fault


@pytest.mark.long
def test_a_comma_gives_the_card_of_a_point_and_a_fault_gives_none(data_folder):
    shown = Screen(data_folder, liver(), "Recommend")

    def cards(size):
        shown.set("text_input", "Tumour size (cm)", size)
        bodies = [each.proto.body for each in shown.app.get("html")]
        return [body for body in bodies if 'class="mlitr-card' in body]

    assert cards("0,9") == cards("0.9") != cards("9")
    assert cards("big") == []
    assert "big" in shown.app.error[0].value
    assert len(cards("")) == 1
