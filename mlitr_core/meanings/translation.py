"""A name or a value as English words, by `glossary.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.resources import files

_UNSPACED = re.compile(r"([\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]+)")
"""A run of kana, Chinese characters or Hangul."""
_ACCENT = re.compile(r"[\u0300-\u036f]")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ü": "Ue"})
_NEGATIONS = ("no", "non")


def name_words(name: str) -> str:
    """A column's name as lower-case words: `daysTo_Surgery` is "days to surgery"."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower().strip()


@lru_cache(maxsize=2**14)
def words(text: str) -> str:
    """Lower-case words, in English as far as they are known: `Décès_30j` is "death 30j"."""
    return _glossary().translate(_plain(text))


def entries() -> Iterator[tuple[str, str, str]]:
    """Each spelling in the glossary, with its mark and its English."""
    text = files("mlitr_core.meanings").joinpath("glossary.toml").read_text(encoding="utf-8")
    for language in tomllib.loads(text).values():
        for english, spellings in language.items():
            for each in map(str.strip, spellings.split(",")):
                for spelling in {each, each.translate(_UMLAUTS)}:
                    yield _plain(spelling), each[0] if each[0] in "~=*" else "", english


def _plain(text: str) -> str:
    """Without accents. Hangul and voiced kana come apart with them, and are put together again."""
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return name_words(unicodedata.normalize("NFC", bare)).casefold()


def _any_of(spellings: Iterable[str]) -> str:
    return f"({'|'.join(sorted(spellings, key=len, reverse=True))})"


class _Glossary:
    def __init__(self) -> None:
        listed = list(entries())
        self._english = {spelling: english for spelling, _, english in listed}
        self._marks = {spelling: mark for spelling, mark, _ in listed}
        unspaced = set(filter(_UNSPACED.match, self._english))
        self._unspaced = re.compile(_any_of(unspaced))
        self._spaced = re.compile(rf"\b{_any_of(self._english.keys() - unspaced)}(?![^\W\d])")
        self._stems = re.compile(_any_of(s for s, mark in self._marks.items() if mark == "*"))

    def translate(self, text: str) -> str:
        pieces = _UNSPACED.split(text)
        pieces[::2] = map(self._by_words, pieces[::2])
        pieces[1::2] = map(self._by_characters, pieces[1::2])
        english = " ".join(" ".join(pieces).split())
        if _UNSPACED.fullmatch(text[-1:]) and not re.search(r"\byes\b", english):
            # A negation may follow its word: 再発なし is "no recurrence".
            return re.sub(r"([^\W\d]+) no$", r"no \1", english)
        return english

    def _by_words(self, text: str) -> str:
        split = (w if w in self._english else self._stems.sub(r" \1 ", w) for w in text.split())
        text = " ".join(" ".join(split).split())
        marks = {self._marks[spelling] for spelling in self._spaced.findall(text)}
        if marks & {"", "*"} or self._marks.get(text.strip("0123456789 ")) == "=":
            return self._spaced.sub(lambda found: f"{self._english[found[0]]} ", text)
        return text

    def _by_characters(self, run: str) -> str:
        """One character may be part of another word, as 死 (dead) is of 坏死 (necrosis). But a
        negation that is missed reverses the meaning, so less is asked of one."""
        parts = self._unspaced.split(run)
        told = list(parts)
        for i in range(1, len(parts), 2):
            spelling, after = parts[i : i + 2]
            english = self._english[spelling]
            negates = english in _NEGATIONS and (run.startswith(spelling) or not after)
            if len(spelling) > 1 or negates or not any(parts[::2]):
                told[i] = f" {english} "
        return "".join(told)


_glossary = cache(_Glossary)
