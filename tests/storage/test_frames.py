"""Columns of text share a few arrays, however many they are."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.storage import frames
from mlitr_core.storage.frames import decode_frame, encode_frame

WIDE = pd.DataFrame(
    {f"c{j}": [f"é{j}", "", None, "肝🙂"] if j % 7 else [0.5, 1, 2, j] for j in range(70)},
    index=[3, 5, 8, 9],
)


def encoded(frame):
    arrays = []
    return encode_frame(frame, lambda array: arrays.append(array) or len(arrays) - 1), arrays


@pytest.mark.parametrize(("cells", "pools"), [(1000, 1), (100, 3), (1, 60)])
def test_a_frame_comes_back_from_any_number_of_pools(monkeypatch, cells, pools):
    monkeypatch.setattr(frames, "_POOL_CELLS", cells)
    data, arrays = encoded(WIDE)
    assert len(arrays) == 1 + 10 + 3 * pools
    pd.testing.assert_frame_equal(decode_frame(data, arrays.__getitem__), WIDE, check_exact=True)


def test_a_frame_without_rows_comes_back():
    data, arrays = encoded(empty := WIDE.reset_index(drop=True)[:0])
    pd.testing.assert_frame_equal(decode_frame(data, arrays.__getitem__), empty)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("codes", lambda codes: codes[:-1]),
        ("codes", lambda codes: codes[:-4]),
        ("codes", lambda codes: np.tile(codes, 2)),
        ("codes", lambda codes: codes + 1000),
        ("codes", lambda codes: codes - 2),
        ("lengths", lambda lengths: lengths * 2),
        ("text", lambda text: text | 0xC0),
    ],
)
def test_a_damaged_pool_is_refused(part, change):
    data, arrays = encoded(WIDE)
    arrays[data["pools"][0][part]] = change(arrays[data["pools"][0][part]])
    with pytest.raises((ValueError, LookupError)):
        decode_frame(data, arrays.__getitem__)
