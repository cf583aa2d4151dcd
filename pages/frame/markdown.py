"""Plain text in the places where Streamlit reads Markdown."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import streamlit as st

from mlitr_core.errors import InputError
from mlitr_core.reading.options import AmbiguityError
from mlitr_core.reading.text import name_parts

_LONGEST_UNBROKEN = 18
_FOR_A_FILE = re.compile(r" \(in a study file, .*?\)(?=\.$|\. [A-Z]|, or )")
_MARKUP = re.compile(r"[\\`*_\[\]<>#|~$&]")
_LIST_MARKER = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)](?= |$))")
# Arrows, emoji, icons and bare links are rewritten after backslashes have been read.
_REWRITTEN = re.compile(r"^(<->|->|<-|--|>=|<=|~=)$|:.|@|www\.", re.IGNORECASE)


def literal(text: object) -> str:
    """Markdown that shows `text` as it is: for labels, captions, alerts, tabs and radio options.

    The options of a selectbox or multiselect are not Markdown, and need no help.
    """
    return _LIST_MARKER.sub(r"\1\\\2", " ".join(map(_literal_word, str(text).split())))


def narrow_label(text: str) -> str:
    """A `literal` label for a narrow field, in which a long name may wrap between its words."""
    words = (name_parts(word) if len(word) > _LONGEST_UNBROKEN else [word] for word in text.split())
    return literal(" ".join("\N{ZERO WIDTH SPACE}".join(parts) for parts in words))


def _literal_word(word: str) -> str:
    if ":material/" in word:  # Streamlit rewrites this even inside a code span
        before, _, after = word.partition(":material/")
        return f"{_literal_word(before + ':material')}/{_literal_word(after)}"
    if not _REWRITTEN.search(word):
        return _MARKUP.sub(r"\\\g<0>", word)
    fence = "`" * (1 + max(map(len, re.findall("`+", word)), default=0))
    return f"{fence} {word} {fence}"


def without_keys(message: str) -> str:
    """An error or a note, less what it says of a study file's keys."""
    return _FOR_A_FILE.sub("", message)


def show_warnings(messages: Iterable[str]) -> None:
    """Show the library's warnings together, as one notice."""
    lines = [literal(message) for message in messages]
    if lines:
        body = lines[0] if len(lines) == 1 else "\n".join(f"- {line}" for line in lines)
        st.warning(body, icon=":material/warning:")


def show_error(message: object) -> None:
    if isinstance(message, AmbiguityError):  # met where it cannot be asked
        message = f"{message.finding} Say which is right on the Data screen, then try again."
    st.error(literal(without_keys(str(message))), icon=":material/error:")


@contextmanager
def input_errors() -> Iterator[None]:
    """Show bad input as a message, and carry on after the block."""
    try:
        yield
    except InputError as error:
        show_error(error)
