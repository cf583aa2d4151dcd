"""What formulas mean, and what is said about those that mean nothing."""

import random
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.formulas.syntax import (
    MAX_LENGTH,
    MAX_NESTING,
    FormulaError,
    columns_in,
    parse,
)
from mlitr_core.study.formulas.writing import (
    Criterion,
    as_criterion,
    conditions,
    write_column,
    write_value,
)

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "Age (years)": [40, 70, None],
        "size": [2.5, 0, 6],
        "ALBI.score": [-2, -1, -3],
        "sex": ["Male", "female ", None],
        "stage": ["1", "4a", "1"],
        "smoker": ["Yes", "No", None],
        "born": ["1950-03-01", "1980-03-01", None],
        "seen": ["1950-03-31", "1984-03-01", "2020-01-01"],
        "empty": [None] * 3,
    }
)


def scope_of(frame=FRAME):
    return StudyColumns(table_from_frame(frame)).scope


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * size ** 2 - 6 / 3 / 2", [12.5, 0, 72]),
        ("-2 ** 2 + 2 ** -1 + 2 ** 3 ** 2", [508.5] * 3),
        ("18 <= `age (YEARS)` < 70", [1, 0, NAN]),
        ("ALBI.score <= -2 AND NOT size > 5", [1, 0, 0]),
        ("0.1 + 0.2 <= 0.3", [1, 1, 1]),
        ("sex == 'FEMALE'", [0, 1, NAN]),
        ('sex not in ["male", "other"]', [0, 1, NAN]),
        ("(stage != 1) + (stage in [2, '4A'])", [0, 2, 0]),
        ("not smoker", [0, 1, NAN]),
        ("smoker or size > 5", [1, 0, 1]),
        ("smoker and size < 5", [1, 0, 0]),
        ("smoker and size > 5", [0, 0, NAN]),
        ("(size > 1) + (size > 5)", [1, 0, 2]),
        ("missing(sex)", [0, 0, 1]),
        ("empty == 'x' or empty > 2", [NAN] * 3),
        ("where(smoker, size, -1)", [2.5, -1, NAN]),
        ("where(smoker, size, 6)", [2.5, 6, 6]),
        ("where(size > 2, 'large', sex) == 'large'", [1, 0, 1]),
        ("min(size, `Age (years)`, 2) + max(abs(-3), sqrt(4))", [5, 3, NAN]),
        ("log(size) / log(10) - log10(size) < 1e-9", [1, NAN, 1]),
        ("1 / (1 / size)", [2.5, NAN, 6]),
        ("`Age (years)` ** 0", [1, 1, NAN]),
        ("days(born, seen)", [30, 1461, NAN]),
        ("years(born, max(seen, '1954-03-01'))", [4, 4, NAN]),
        ("seen >= '1984-03-01' and seen < 2020-01-01", [0, 1, 0]),
    ],
)
def test_a_formula_gives(formula, expected):
    np.testing.assert_allclose(scope_of().values(formula).data, expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (
            "size > 2 and sise < 5",
            'and ▸sise < 5»: there is no column "sise". Did you mean "size"?',
        ),
        ("age > 5", 'Did you mean "Age (years)"?'),
        ("sex == Male", "If it is text, put it in quotes"),
        ("Age (years) > 5", "in `backticks`"),
        ("tumour size > 5", "tumour ▸size > 5»: expected an operator"),
        ("size = 2", "▸= 2»: write == to compare"),
        ("size > 2,5", "Write decimals with a point"),
        ("size > 2 & smoker", "write and in place of &"),
        ("sex == 'Male", "▸'Male»: this ' is never closed"),
        ("(size > 2", "it ends too soon"),
        ("", "it ends too soon"),
        ("sqr(size) > 1", "Did you mean sqrt?"),
        ("where(smoker, 1)", "write where(test, a, b)"),
        ("sex == 1", 'sex gives text ("female", "Male"), but a number is needed'),
        ("stage <= 2", "but a number is needed"),
        ("size == 'big'", "'big' is text, but a number"),
        ("seen - born > 3", "subtract dates with days()"),
        ("seen > 2010", "2010 is a number, but a date is needed"),
        ("seen > '01/02/2010'", "a date is needed"),
        ("size", "size gives numbers, but a yes or no is needed"),
        ("1e999 > 1", "too large"),
        ("albi(size, size) < 0", "name each argument of albi with its unit"),
        ("milan(largest_cm=size)", "needs the number of tumours once, as tumours"),
        ("milan(largest_cm=1, largest_mm=1, tumours=1)", "as largest_cm or largest_mm"),
        ("1+" * MAX_LENGTH + "1", "may have 2,000 characters"),
        ("(" * 900 + "1" + ")" * 900, f"nested {MAX_NESTING} deep"),
        ("not " * 400 + "smoker", "nested"),
        ("-" * 1500 + "1", "nested"),
        ("2**" * 600 + "2", "nested"),
        ("__import__('os')", "there is no function __import__"),
        ("size.__class__ == 1", 'there is no column "size.__class__"'),
        ("size[0] == 1", "expected an operator"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_formula_is_told_where_and_why(formula, message):
    with pytest.raises(FormulaError, match=re.escape(message)) as caught:
        scope_of().test(formula)
    assert len(str(caught.value)) < 400


def test_the_longest_and_the_deepest_formulas_are_evaluated():
    assert scope_of().values("1+" * 999 + "1").data[0] == 1000
    assert scope_of().values("abs(" * MAX_NESTING + "size" + ")" * MAX_NESTING).data[0] == 2.5


def test_any_soup_of_tokens_gives_values_or_a_formula_error():
    words = [*map(write_column, FRAME), "1", "0", "2.5", "1e308", "'male'", "'2000-01-01'"]
    calls = ["log(", "min(", "where(", "days(", "missing(", "milan(", "eval(", "(", "not", "-"]
    links = ["+", "*", "/", "**", "==", "<", "and", "or", ",", ")", ")", "in [", "]"]
    noise = ["tumours=", "`", "'", "\\", "\0", "\n", ".", "λ", "²", "lambda", ":", "="]
    rng, scope, evaluated = random.Random(14), scope_of(), 0
    for _ in range(4000):
        tokens = [rng.choice(words)]
        for _ in range(rng.randrange(4)):
            tokens += [rng.choice(links), rng.choice(words)]
        for extra in rng.choices([calls, noise], [3, 1], k=rng.randrange(2)):
            tokens.insert(rng.randrange(len(tokens)), rng.choice(extra))
        formula = " ".join(tokens)
        formula += ")" * (formula.count("(") - formula.count(")"))
        try:
            values, place = scope.values(formula), 0
            evaluated += len(values.cells()) == 3 and not np.isinf(values.data).any()
        except FormulaError as error:
            place = error.position
        assert 0 <= place <= len(formula)
    assert evaluated > 400


def _number(rng, depth):
    """A formula, and the same as a function of a row in which None is missing."""
    if depth == 0 or rng.random() < 0.3:
        leaf = rng.choice(["a", "b", "c", 1, 2, 3])
        return str(leaf), lambda row: row.get(leaf, leaf)
    (left, f), (right, g) = _number(rng, depth - 1), _number(rng, depth - 1)
    form, does = rng.choice(
        [
            ("({} + {})", int.__add__),
            ("({}-{})", int.__sub__),
            ("{} * {}", int.__mul__),
            ("max({},{})", max),
        ]
    )
    return form.format(left, right), lambda r: None if None in (f(r), g(r)) else does(f(r), g(r))


def _test(rng, depth):
    if depth == 0:
        (left, f), (right, g) = _number(rng, 2), _number(rng, 2)
        sign, does = rng.choice([("<", int.__lt__), (">=", int.__ge__), ("!=", int.__ne__)])
        return f"{left}{sign}{right}", lambda r: None if None in (f(r), g(r)) else does(f(r), g(r))
    (left, f), (right, g) = _test(rng, depth - 1), _test(rng, rng.randrange(depth))
    form, does = rng.choice(
        [("{} and {}", lambda a, b: a and b), ("({} or not ({}))", lambda a, b: a or not b)]
    )

    def answer(row):
        """Known only if it is the same however the unknown sides turn out."""
        a, b = ([True, False] if side(row) is None else [side(row)] for side in (f, g))
        found = {does(x, y) for x in a for y in b}
        return found.pop() if len(found) == 1 else None

    return form.format(left, right), answer


def test_random_formulas_agree_with_a_row_by_row_reading():
    rng = random.Random(14)
    rows = [{name: rng.choice([None, -2, 0, 1, 3]) for name in "abc"} for _ in range(25)]
    scope = scope_of(pd.DataFrame(rows))
    for _ in range(200):
        formula, answer = _test(rng, rng.randrange(4))
        expected = np.array([answer(row) for row in rows], float)
        np.testing.assert_array_equal(scope.test(formula), expected, err_msg=formula)


def read_criterion(formula):
    try:
        return as_criterion(parse(formula))
    except FormulaError:
        return None


def test_any_name_and_any_value_can_be_written_and_read_back():
    rng = random.Random(14)
    pieces = ["a", "É", "1", " ", "`", "'", '"', "\\", "(", ".", "-", "or", "In", "\n", "肝", "²"]
    for _ in range(1000):
        name, text = ("".join(rng.choices(pieces, k=rng.randint(1, 4))) for _ in range(2))
        number = rng.uniform(-1, 1) * 10 ** rng.randint(-20, 20)
        cases = [("==", text), ("<=", number), ("not in", (text, number)), ("not missing", None)]
        criterion = Criterion(name, *rng.choice(cases))
        assert read_criterion(criterion.formula) == criterion
        assert columns_in(criterion.formula) == (name,)
    assert write_value(date(2015, 3, 1)) == "'2015-03-01'"


def test_only_simple_criteria_are_read_back():
    both = (Criterion("a", ">", -1), Criterion("b", "missing"))
    assert tuple(map(as_criterion, conditions(parse("a > -1 and missing(b)")))) == both
    for formula in ("a > 1 and b < 2", "a > b", "1 < a < 2", "not a > 1", "a > 1 or b > 1", "a >"):
        assert read_criterion(formula) is None
