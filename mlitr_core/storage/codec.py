"""The kinds of value that `schema` is written in. Each goes to JSON and arrays, and back.

A file supplies values only: it cannot name a class, a function or a module. Decoding raises
`TypeError`, `ValueError` or `LookupError` at whatever the kind does not allow.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from mlitr_core.storage.frames import decode_frame, encode_frame

PutArray = Callable[[np.ndarray], int]
TakeArray = Callable[[int], np.ndarray]

ANY_SIZE = "*"


@dataclass(frozen=True)
class Source:
    """A file's arrays, and the named sizes met so far in this record and those around it."""

    take: TakeArray
    sizes: dict[str, int] = field(default_factory=dict)

    def agree(self, name: str, size: int) -> None:
        """A size is a number, `ANY_SIZE`, or a name that its first use gives a value."""
        wanted = int(name) if name.isdigit() else self.sizes.setdefault(name, size)
        if name != ANY_SIZE and size != wanted:
            raise ValueError(f"Expected {wanted} {name}, found {size}.")

    def check_positions(self, positions: Any, among: str | None) -> None:
        if among and not np.all((positions >= 0) & (positions < self.sizes[among])):
            raise ValueError(f"A position is not among the {among}.")


class Kind(ABC):
    @abstractmethod
    def encode(self, value: Any, put: PutArray) -> Any:
        """JSON for the value. `put` stores an array and returns its number."""

    @abstractmethod
    def decode(self, data: Any, source: Source) -> Any:
        """The value that `encode` was given."""


@dataclass(frozen=True)
class Plain(Kind):
    """Text, a flag or a whole number, which may be a position `among` a named size."""

    cls: type
    among: str | None = None

    def encode(self, value: Any, put: PutArray) -> Any:
        return _expect(value.item() if isinstance(value, np.generic) else value, self.cls)

    def decode(self, data: Any, source: Source) -> Any:
        source.check_positions(_expect(data, self.cls), self.among)
        return data


@dataclass(frozen=True)
class Number(Kind):
    """JSON has no infinity or NaN, so those are stored as text, where they are allowed."""

    finite: bool = True
    cls = float

    def encode(self, value: Any, put: PutArray) -> Any:
        return float(value) if math.isfinite(value) else str(float(value))

    def decode(self, data: Any, source: Source) -> Any:
        if self.finite and not math.isfinite(data):
            raise ValueError("A number is not finite.")
        return float(data)


class Choice(Kind):
    def __init__(self, *choices: str | int) -> None:
        self.choices = choices

    def encode(self, value: Any, put: PutArray) -> Any:
        return self.choices[self.choices.index(value)]

    def decode(self, data: Any, source: Source) -> Any:
        return self.choices[self.choices.index(data)]


@dataclass(frozen=True)
class Array(Kind):
    """`shape` lists the sizes, as in "patients 2". Whole numbers may be positions `among` one."""

    dtype: type
    shape: str
    among: str | None = None
    finite: bool = True
    cls = np.ndarray

    def encode(self, value: Any, put: PutArray) -> Any:
        return put(value.astype(self.dtype, casting="safe", copy=False))

    def decode(self, data: Any, source: Source) -> Any:
        array: np.ndarray = source.take(data).astype(self.dtype, casting="equiv", copy=False)
        for name, size in zip(self.shape.split(), array.shape, strict=True):
            source.agree(name, size)
        if self.finite and not np.isfinite(array).all():
            raise ValueError("An array is not finite.")
        source.check_positions(array, self.among)
        return array


class Bytes(Kind):
    def encode(self, value: Any, put: PutArray) -> Any:
        return put(np.frombuffer(value, dtype=np.uint8))

    def decode(self, data: Any, source: Source) -> Any:
        return Array(np.uint8, ANY_SIZE).decode(data, source).tobytes()


@dataclass(frozen=True)
class Frame(Kind):
    rows: str

    def encode(self, value: Any, put: PutArray) -> Any:
        return encode_frame(value, put)

    def decode(self, data: Any, source: Source) -> Any:
        frame = decode_frame(data, source.take)
        source.agree(self.rows, len(frame))
        return frame


@dataclass(frozen=True)
class Keys(Kind):
    """A model whose keys are public already, as a study file's are, stored under those keys."""

    cls: type[BaseModel]

    def encode(self, value: Any, put: PutArray) -> Any:
        return value.model_dump(mode="json", exclude_unset=True, by_alias=True)

    def decode(self, data: Any, source: Source) -> Any:
        return self.cls.model_validate(data)


@dataclass(frozen=True)
class Maybe(Kind):
    item: Kind

    def encode(self, value: Any, put: PutArray) -> Any:
        return None if value is None else self.item.encode(value, put)

    def decode(self, data: Any, source: Source) -> Any:
        return None if data is None else self.item.decode(data, source)


@dataclass(frozen=True)
class Many(Kind):
    """A tuple."""

    item: Kind
    size: str = ANY_SIZE
    cls = tuple

    def encode(self, value: Any, put: PutArray) -> Any:
        return [self.item.encode(each, put) for each in _expect(value, tuple)]

    def decode(self, data: Any, source: Source) -> Any:
        source.agree(self.size, len(_expect(data, list)))
        return tuple(self.item.decode(each, source) for each in data)


@dataclass(frozen=True)
class ByName(Kind):
    """A dictionary with text for keys."""

    item: Kind

    def encode(self, value: Any, put: PutArray) -> Any:
        return {_expect(key, str): self.item.encode(each, put) for key, each in value.items()}

    def decode(self, data: Any, source: Source) -> Any:
        return {key: self.item.decode(each, source) for key, each in _expect(data, dict).items()}


class Record(Kind):
    """An object built from keywords. Each stored key has a kind, and is its attribute's name.

    Where an attribute has been renamed, `key=("attribute", kind)` leaves the files as they are.
    """

    def __init__(self, cls: type, /, **keys: Kind | tuple[str, Kind]) -> None:
        self.cls = cls
        self.keys = {key: to if isinstance(to, tuple) else (key, to) for key, to in keys.items()}

    def encode(self, value: Any, put: PutArray) -> Any:
        _expect(value, self.cls)
        pairs = self.keys.items()
        return {key: kind.encode(getattr(value, name), put) for key, (name, kind) in pairs}

    def decode(self, data: Any, source: Source) -> Any:
        if odd := _expect(data, dict).keys() ^ self.keys.keys():
            raise ValueError(f"These keys are missing or unknown: {sorted(odd)}.")
        inner, pairs = replace(source, sizes=dict(source.sizes)), self.keys.items()
        return self.cls(**{name: kind.decode(data[key], inner) for key, (name, kind) in pairs})


class OneOf(Kind):
    """A value of one of several classes, stored as `{tag: value}`."""

    def __init__(self, **tags: Record | Array | Plain | Number | Many | Keys) -> None:
        self.tags = tags

    def encode(self, value: Any, put: PutArray) -> Any:
        for tag, kind in self.tags.items():
            if type(value) is kind.cls:
                return {tag: kind.encode(value, put)}
        raise TypeError(f"{type(value)} has no tag among {list(self.tags)}.")

    def decode(self, data: Any, source: Source) -> Any:
        [(tag, inner)] = _expect(data, dict).items()
        return self.tags[tag].decode(inner, source)


def _expect(value: Any, cls: type) -> Any:
    if not isinstance(value, cls):
        raise TypeError(f"Expected {cls}, found {type(value)}.")
    return value
