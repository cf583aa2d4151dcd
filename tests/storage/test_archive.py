import io
import json
import pickle
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlitr_core.arrays import Floats
from mlitr_core.errors import InputError
from mlitr_core.outcomes import Survival
from mlitr_core.storage import archive
from mlitr_core.storage.archive import read_archive, write_archive


@dataclass(frozen=True, eq=False)
class Sample:
    outcome: Floats | Survival
    frame: pd.DataFrame | None = None
    pairs: tuple[tuple[str, float], ...] = ()
    counts: dict[str, int] | None = None
    side: Literal["left", "right"] = "left"


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def packed(sample):
    stream = io.BytesIO()
    write_archive(stream, sample, {})
    return stream.getvalue()


def unpacked(content):
    return read_archive(io.BytesIO(content), Sample, "sample.mlitr")


def with_members(members, content=None):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content or packed(Sample(np.arange(3.0))))) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name, member in ({name: old.read(name) for name in old.namelist()} | members).items():
            new.writestr(name, json.dumps(member) if isinstance(member, dict) else member)
    return stream.getvalue()


def test_values_come_back_exactly():
    pairs = (("a", 0.1 + 0.2), ("b", -np.inf), ("c", np.float64(1e-320)))
    sample = Sample(Survival([1.5, 2], [1, 0], 3), None, pairs, {"n": np.int64(2**60)}, "right")
    back = unpacked(packed(sample))
    assert (back.frame, back.pairs, back.counts, back.side) == (None, pairs, {"n": 2**60}, "right")
    assert back.outcome.time.tolist() == [1.5, 2]
    assert back.outcome.event.tolist() == [True, False]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.none() | st.text(max_size=5), st.floats()), min_size=1, max_size=6))
def test_frames_keep_their_cells_types_and_unused_levels(rows):
    words = pd.Series([word for word, _ in rows], dtype="str")
    levels = ["never seen", *words.dropna().unique()]
    numbers = [number for _, number in rows]
    frame = pd.DataFrame({"词": words, "level": pd.Categorical(words, levels), "x": numbers})
    back = unpacked(packed(Sample(np.zeros(1), frame))).frame
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_a_field_added_since_the_file_was_written_takes_its_default():
    assert unpacked(with_members({"content.json": {"outcome": {"ndarray": 1}}})).side == "left"


def test_a_newer_file_asks_for_an_update():
    with pytest.raises(InputError, match=r"newer mlitr, in format 2.*Update"):
        unpacked(with_members({"manifest.json": {"format": "mlitr", "version": 2}}))


@pytest.mark.parametrize(
    "content",
    [b"", b"id,arm\n1,a\n", pickle.dumps([1]), with_members({"manifest.json": {"name": "x"}})],
    ids=["empty", "csv", "pickle", "another zip"],
)
def test_a_foreign_file_is_refused_by_name(content):
    with pytest.raises(InputError, match=r"sample\.mlitr is not an mlitr analysis"):
        unpacked(content)


def test_every_truncation_is_refused():
    content = packed(Sample(np.arange(3.0)))
    for end in range(2, len(content)):
        with pytest.raises(InputError, match="damaged"):
            unpacked(content[:end])


def test_a_changed_byte_is_refused_or_harmless():
    content = packed(Sample(np.arange(3.0), pairs=(("a", 1.5),)))
    refused = 0
    for place in range(len(content)):
        damaged = bytearray(content)
        damaged[place] ^= 0x15
        try:
            back = unpacked(bytes(damaged))
        except InputError:
            refused += 1
        else:
            assert (back.outcome.tolist(), back.pairs) == ([0, 1, 2], (("a", 1.5),))
    assert refused > len(content) / 2


def test_a_pickled_array_is_refused_without_being_run(tmp_path):
    member = io.BytesIO()
    np.save(member, np.array([Trap(tmp_path / "ran")]), allow_pickle=True)
    with pytest.raises(InputError, match="damaged"):
        unpacked(with_members({"arrays/1.npy": member.getvalue()}))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "content",
    [
        {"outcome": {"pathlib.Path": "x"}},
        {"outcome": {"ndarray": 1}, "__class__": "Trap"},
        {"outcome": {"ndarray": 1}, "side": "up"},
        {"outcome": {"Survival": {"time": 1, "event": 1, "horizon": 1}}},
    ],
    ids=["another class", "another field", "another literal", "one array twice"],
)
def test_a_file_can_supply_only_what_the_annotations_allow(content):
    with pytest.raises(InputError, match="damaged"):
        unpacked(with_members({"content.json": content}, packed(Sample(np.ones(2)))))


def test_the_size_limit_stops_a_bomb_but_not_an_equally_repetitive_analysis(monkeypatch):
    monkeypatch.setattr(archive, "_MOST_GROWTH", 20_000)
    monkeypatch.setattr(archive, "_MOST_JSON", 5_000)
    honest = packed(Sample(np.zeros(50_000)))
    assert unpacked(honest).outcome.shape == (50_000,)
    with pytest.raises(InputError, match="unpacks to far more"):
        unpacked(with_members({}, honest))
