"""Which numbers are taken for codes, or for another unit."""

import numpy as np
import pytest

from benchmarks.odd_values import SOUND
from mlitr_core.meanings.anomalies import judge_numbers, unknown_levels


def drawn(design, size=200):
    return SOUND[design](np.random.default_rng(0), size)


def with_values(design, added):
    return np.append(drawn(design), added)


@pytest.mark.parametrize(
    ("design", "added"),
    [
        ("age, up to 105", [999]),
        ("age, up to 105", [-9, 888, 999]),
        ("age, up to 105", [-15]),
        ("scale, 0 to 10", [-15, -12] * 3),
        ("albumin", [99.9]),
        ("albumin", [-1]),
        ("scale, 0 to 10", [77, 88, 99]),
        ("scale, 0 to 10", [-1] * 6),
        ("grade, 0 to 4", [8, 9] * 4),
        ("size", [*range(988, 1000)]),
        ("AFP", [999] * 12),
        ("days", [9999] * 3),
        ("signed", [-99]),
    ],
)
def test_codes_are_found(design, added):
    found = judge_numbers(with_values(design, added))
    assert (found.codes, found.units) == (sorted(set(added)), [])


@pytest.mark.parametrize(
    "values",
    [
        [*np.linspace(45, 92, 80).round(), 99],
        [0] * 40 + [1] * 20 + [2] * 9 + [3] * 4 + [4, 5, 9],
        [*np.linspace(1, 8, 400).round(1), 9, 9, 9],
        [1, 2, 4, 8] * 20,
        [0, 3, 6, 9] * 20,
        [6, 7, 9] * 20,
        [-1, 0, 1] * 20,
        [*range(-5, 5)] * 8,
        [85, 88, *[95, 96, 97, 98, 99] * 20],
        [*[50, 70, 80, 90, 95, 99, 100] * 20],
        [5, 10, 20, 100] * 20,
        [*np.arange(2, 40), *[1210] * 9],
        np.geomspace(1, 9999, 80).round().clip(1, 999),
        [],
        [0.0] * 9,
        [np.nan, 999],
    ],
)
def test_ordinary_values_are_left_alone(values):
    found = judge_numbers(np.array(values, float))
    assert (found.codes, found.units) == ([], [])


def test_sound_columns_are_seldom_doubted():
    rng = np.random.default_rng(7)
    columns = [draw(rng, size) for draw in SOUND.values() for size in (60, 500) for _ in range(10)]
    assert np.mean([judge_numbers(each).holds(each).any() for each in columns]) < 0.02


def test_a_name_or_a_label_settles_what_the_values_cannot():
    values = np.array([0] * 40 + [1] * 20 + [2] * 9 + [3] * 4 + [4, 9], float)
    assert judge_numbers(values, "tumours").codes == []
    assert judge_numbers(values, "ECOG_PS").codes == [9]
    assert judge_numbers(values, "x", {"9": "Ei tiedossa", "0": "Ei"}).codes == [9]
    assert judge_numbers(values, "x", {"4": "Not assessed", "0": "None"}).codes == [4]


@pytest.mark.parametrize("factor", [10, 100, 1000, 0.1, 0.01, 0.001])
@pytest.mark.parametrize("count", [1, 3, 30, 90])
def test_another_unit_is_found_with_its_factor_and_its_rows(factor, count):
    values = drawn("albumin")
    values[:count] *= factor
    [unit] = judge_numbers(values).units
    assert unit.factor == pytest.approx(factor)
    assert np.flatnonzero(unit.holds(values)).tolist() == [*range(count)]


def test_several_units_in_one_column_each_get_their_factor():
    found = judge_numbers(with_values("albumin", [40, 44, 48, 51, 3900, 0.4, 0.3, 999]))
    assert (found.codes, [unit.factor for unit in found.units]) == ([999], [10, 1000, 0.1])


def test_a_factor_that_is_no_power_of_ten_is_known_by_name_or_not_offered():
    values = drawn("albumin") / 4
    values[:40] *= 88.4
    assert [unit.factor for unit in judge_numbers(values, "Creatinine").units] == [88.4]
    values[:40] /= 3
    assert [unit.factor for unit in judge_numbers(values).units] == [None]


def test_a_level_is_unknown_by_its_words_or_by_a_code_without_a_label():
    assert unknown_levels(["1", "2", "3", "9"]) == ["9"]
    assert unknown_levels(["A", "B", "9 = Don't know", "Refused surgery"]) == ["9 = Don't know"]
    assert unknown_levels(["1", "2", "9"], {"9": "Other drug"}) == []
    assert unknown_levels(["1", "9"]) == unknown_levels([*"123456789"]) == []
