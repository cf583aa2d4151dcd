import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import StandardScaler

from mlitr_core.cohort.encoding import Encoder
from mlitr_core.errors import InputError
from tests.reading.samples import clean_frame

FRAME = clean_frame()[["age", "afp", "albi", "site", "invasion"]]


def test_numbers_agree_with_scikit_learn_and_learn_only_from_training_rows():
    encoder = Encoder.fit(FRAME[:80], log=["afp"])
    numbers = FRAME[["age", "afp", "albi"]].assign(afp=np.log(FRAME["afp"]))
    filler = SimpleImputer(strategy="median").fit(numbers[:80])
    scaler = StandardScaler().fit(filler.transform(numbers[:80]))
    found = encoder.transform(FRAME[80:])
    np.testing.assert_allclose(found[:, :3], scaler.transform(filler.transform(numbers[80:])))
    assert found[:, 3].tolist() == FRAME["albi"][80:].isna().tolist()
    assert found[:, 4:6].tolist() == pd.get_dummies(FRAME["site"][80:]).to_numpy()[:, 1:].tolist()
    assert encoder.names[2:5] == ("albi", "albi missing", "site = South")
    assert encoder.sources[2:6] == ("albi", "albi", "site", "site")


def test_row_order_column_order_and_units_do_not_matter():
    other = FRAME.assign(age=FRAME["age"] * 1e6, afp=FRAME["afp"] * 1e-6)
    shuffled = Encoder.fit(other.sample(frac=1, random_state=0), log=["afp"])
    np.testing.assert_allclose(
        shuffled.transform(other.iloc[:, ::-1]),
        Encoder.fit(FRAME, log=["afp"]).transform(FRAME),
        atol=1e-12,
    )


def test_two_valued_columns_are_zero_or_one_and_constant_ones_are_zero():
    train = pd.DataFrame({"sex": [1, 2, 2], "flag": [True, False, True], "k": 5.0, "c": "a"})
    new = train.assign(k=[5, 6, np.nan])
    assert Encoder.fit(train).transform(new).tolist() == [[0, 1, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0]]


def test_the_logarithm_copes_with_zeros():
    values = np.array([0.0, 1, 10, 100])
    found = Encoder.fit(pd.DataFrame({"x": values}), ["x"]).transform(pd.DataFrame({"x": values}))
    np.testing.assert_allclose(found, StandardScaler().fit_transform(np.log1p(values)[:, None]))
    positive = Encoder.fit(pd.DataFrame({"x": values[1:]}), ["x"])
    zero, one = positive.transform(pd.DataFrame({"x": [0, 1]}))
    assert zero == one


def test_a_missing_category_takes_the_commonest_and_is_marked():
    frame = pd.DataFrame({"x": ["a", "b", "b", None]})
    assert Encoder.fit(frame).transform(frame).tolist() == [[0, 0], [1, 0], [1, 0], [1, 1]]


def test_a_level_absent_from_a_fold_is_fine_and_an_unknown_one_is_named():
    frame = pd.DataFrame({"x": pd.Categorical(["a", "b", "c"])})
    encoder = Encoder.fit(frame[:2])
    assert encoder.transform(frame[2:]).tolist() == [[0, 1]]
    with pytest.raises(InputError, match='"x" has the category "d"'):
        encoder.transform(pd.DataFrame({"x": ["a", "d"]}))


def test_too_many_encoded_columns_name_the_widest_covariate():
    with pytest.raises(InputError, match=r'"town" makes 301\); the limit is 300'):
        Encoder.fit(pd.DataFrame({"town": [f"t{i}" for i in range(302)]}))
