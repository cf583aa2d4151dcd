"""The schema keeps up with the classes, and the classes can change without the files."""

from dataclasses import dataclass, fields, is_dataclass
from types import NoneType
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

import mlitr_core as mlitr
from mlitr_core.storage import migrations, rule_schema, schema
from mlitr_core.storage.codec import ByName, Choice, Many, Maybe, OneOf, Record
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import Study
from tests.storage.kept_files import KEPT, record_of
from tests.storage.rewriting import content_of

OLD_FILE = KEPT / "format-1" / "single-arm.mlitr"


def within(kind, around=()):
    """The kind and those that it is made of, down to the next records."""
    if not any(kind is each for each in around):
        yield kind
        if isinstance(kind, Maybe | Many | ByName):
            yield from within(kind.item, (*around, kind))
        elif isinstance(kind, OneOf):
            for member in kind.tags.values():
                yield from within(member, (*around, kind))


def parts(record):
    inner = (part for _, kind in record.keys.values() for part in within(kind))
    return [part for part in inner if isinstance(part, Record)]


def records():
    found = [schema.ANALYSIS, *parts(rule_schema.EXPORTED_RULE)]
    for record in found:
        found += {part for part in parts(record) if part not in found}
    return found


def storable(kind):
    found = set()
    for part in within(kind):
        if isinstance(part, Record):
            found.add(part.cls)
        elif isinstance(part, Choice):
            found.update(part.choices)
        elif isinstance(part, Maybe):
            found.add(NoneType)
    return found


def annotated(hint):
    """The dataclasses, literal values and None that an annotation allows."""
    if get_origin(hint) is Literal:
        return set(get_args(hint))
    if is_dataclass(hint) or hint is NoneType:
        return {hint}
    return set().union(*map(annotated, get_args(hint)))


def test_the_schema_has_every_field_of_every_stored_class_and_all_that_it_can_hold():
    for record in records():
        kinds, hints = (
            dict(record.keys.values()),
            get_type_hints(record.cls, None, {"Study": Study}),
        )
        stored = (f for f in fields(record.cls) if f.init and f.metadata.get("stored", True))
        assert set(kinds) == {field.name for field in stored}, record.cls
        for name, kind in kinds.items():
            assert annotated(hints[name]) <= storable(kind), (record.cls, name)


@dataclass(frozen=True)
class LeftOut:
    """`Exclusion`, as a later release might call it and its first field."""

    why: str
    count: int


def store_exclusions_as(record, monkeypatch):
    monkeypatch.setitem(schema.COHORT.keys, "excluded", ("excluded", Many(record)))


@pytest.fixture
def left_out():
    [(reason, count)] = record_of(OLD_FILE)["findings"]["excluded"]
    return (LeftOut(reason, count),)


def test_a_class_and_its_field_can_be_renamed_without_a_change_to_files(left_out, monkeypatch):
    before = content_of(to_bytes(mlitr.load(OLD_FILE)))
    store_exclusions_as(
        Record(LeftOut, reason=("why", schema.TEXT), count=schema.WHOLE), monkeypatch
    )
    analysis = mlitr.load(OLD_FILE)
    assert analysis.cohort.excluded == left_out
    assert content_of(to_bytes(analysis)) == before


def test_a_migration_carries_every_older_format_over_a_renamed_key(left_out, monkeypatch):
    def rename(content):
        for exclusion in migrations.found_at(content, "cohort.excluded.*"):
            exclusion["why"] = exclusion.pop("reason")

    older = [OLD_FILE.read_bytes(), to_bytes(mlitr.load(OLD_FILE))]
    store_exclusions_as(Record(LeftOut, why=schema.TEXT, count=schema.WHOLE), monkeypatch)
    with pytest.raises(mlitr.InputError, match="damaged"):
        mlitr.load(OLD_FILE)

    monkeypatch.setattr(migrations, "STEPS", [*migrations.STEPS, rename])
    for file in [*older, to_bytes(mlitr.load(OLD_FILE))]:
        analysis = from_bytes(file, "old.mlitr")
        assert analysis.cohort.excluded == left_out
        assert analysis.rule is not None
