"""Bytes to text."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from itertools import islice, pairwise
from typing import NamedTuple

from mlitr_core.errors import InputError
from mlitr_core.reading.options import OptionError, in_a_study_file
from mlitr_core.wording.grammar import counted

CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "gb18030": "Simplified Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp950": "Traditional Chinese",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "mac-roman": "Old Macintosh",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# For each double-byte code page: the national standard, and its range of everyday characters.
_EVERYDAY = {
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "cp932": ("shift_jis", b"\x81\x40", b"\x98\x72"),
    "cp949": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),
    "cp950": ("big5", b"\xa4\x40", b"\xc6\x7e"),
}
_KOREAN = set(
    "가간개결경고과관구군기나남내년다단대도동등로료류망명무문미발방번병보부분비사산상생서선성세수술시식"
    "신아안암없여연영예오요용울원월유음의이인일자장재전절정제조종주중지진체치태하한함항행혈호화환후"
)
_SYMBOLS = set("µ°±²³×·≤≥‰€£§®№℃\xa0\u2013\u2014\u2018\u2019\u201c\u201d")
_MOST_FIELDS = 2_000
_CLEAR_LEAD = 0.3
"""By how much another code page must be more plausible to overrule the one that a file declares."""


class Decoded(NamedTuple):
    text: str
    encoding: str
    note: str = ""


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, the stated encoding, UTF-8, or the likeliest code page.

    A code page cannot be known for certain, so that guess comes with a note that shows it at work.
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if known := marked or encoding or _unmarked_utf16(data):
        try:
            return Decoded(data.decode(known), known)
        except UnicodeError as error:
            raise _invalid(known) from error
        except (LookupError, ValueError) as error:
            raise _unknown(known) from error
    try:
        return Decoded(data.decode(), "utf-8")
    except UnicodeDecodeError:
        return _guess(data)


class DecodedFields(NamedTuple):
    texts: dict[bytes, str]
    encoding: str
    notes: list[str]


def decode_fields(
    fields: Collection[bytes], encoding: str | None, declared: str | None
) -> DecodedFields:
    """Decode the distinct texts of a statistical file, which its fields' width may have cut.

    The user's `encoding` holds. The one that the file `declared` holds only if it gives words,
    since it is often just its program's default.
    """
    notes = []
    page = encoding or _evident(fields, declared)
    try:
        if page is None:
            scores = {page: _fit(fields, page) for page in CODE_PAGES}
            page = max(scores, key=scores.__getitem__)
            notes.append(_guess_note(page, "\n".join(_whole(each, page)[0] for each in fields)))
        read = {each: _whole(each, page) for each in fields}
    except LookupError as error:
        raise _unknown(str(page)) from error
    except UnicodeError as error:
        raise _invalid(str(page)) from error
    if encoding and 2 * sum("\ufffd" in text for text, _ in read.values()) > len(read):
        raise _invalid(encoding)
    if cut := sum(is_cut for _, is_cut in read.values()):
        notes.append(
            f"The last character of {counted(cut, 'text')} is cut in two in the file, and was "
            "left out."
        )
    if broken := sum("\ufffd" in text for text, _ in read.values()):
        notes.append(f'What is no {page} character, in {counted(broken, "text")}, reads "\ufffd".')
    return DecodedFields({each: text for each, (text, _) in read.items()}, page, notes)


def _whole(field: bytes, page: str) -> tuple[str, bool]:
    """The whole characters of a field, and whether part of another follows them."""
    b"-".decode(page, "ignore")  # refuses a codec that is not for text
    decoder = codecs.getincrementaldecoder(page)("replace")
    return decoder.decode(field), bool(decoder.getstate()[0])


def _evident(fields: Collection[bytes], declared: str | None) -> str | None:
    """The encoding, if it needs no guess."""
    text = "".join(_whole(each, "utf-8")[0] for each in fields)
    if _is_mostly_valid(text) or (declared == "utf-8" and "\ufffd" not in text):
        return "utf-8"
    if declared is None or declared == "utf-8":
        return None
    best = max(_fit(fields, page) for page in CODE_PAGES)
    return declared if not fields or _fit(fields, declared) > best - _CLEAR_LEAD else None


def _fit(fields: Collection[bytes], page: str) -> float:
    """As `_plausibility`, but below 0 where some bytes are no character at all."""
    text = "\n".join(_whole(each, page)[0] for each in islice(fields, _MOST_FIELDS))[:20_000]
    return _plausibility(text, page) - (not _is_mostly_valid(text))


def _is_mostly_valid(text: str) -> bool:
    """Whether the non-ASCII characters far outnumber the bytes that could not be decoded."""
    return len(text) - len(text.encode("ascii", "ignore")) > 5 * text.count("\ufffd")


def _unknown(encoding: str) -> OptionError:
    known = ", ".join(CODE_PAGES)
    return OptionError(
        f'There is no encoding "{encoding}". Choose one such as utf-8, {known}', "encoding"
    )


def _invalid(encoding: str) -> OptionError:
    return OptionError(
        f"The file is not valid {encoding} text: it is cut short, or in another encoding. "
        "Save it again as UTF-8, or choose its encoding",
        "encoding",
    )


def _guess_note(page: str, text: str) -> str:
    example = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    return (
        f"The file does not show its encoding, and was read as {CODE_PAGES[page]} ({page}). "
        f'If "{example[0] if example else ""}" looks wrong, choose another encoding'
        f"{in_a_study_file('encoding')}."
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, other, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.4 * len(zeros) and other.count(0) < 0.05 * len(other):
            return name
    return None


def _guess(data: bytes) -> Decoded:
    lenient = data.decode(errors="replace")
    if _is_mostly_valid(lenient):
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError(
            f"The file is UTF-8, but line {line} has a character in another encoding. "
            "Retype it, and save the file again."
        )
    cells = re.split(rb"[\r\n\t,;]", data[max(0, data.find(_first_high(data)) - 100) :][:500_000])
    sample = b"\n".join([cell for cell in dict.fromkeys(cells[:-1] or cells) if not cell.isascii()])
    scores = {
        page: _plausibility((sample or data[-200:])[:20_000].decode(page, "replace"), page)
        for page in CODE_PAGES
    }
    for page in sorted(scores, key=lambda page: -scores[page]):
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        return Decoded(text, page, _guess_note(page, text))
    raise InputError("The file's encoding cannot be told. Save it again as UTF-8.")


def _first_high(data: bytes) -> bytes:
    found = re.search(rb"[\x80-\xff]", data)
    return found[0] if found else b""


def _plausibility(text: str, page: str) -> float:
    """How much the non-ASCII characters look like words, from 0 to 1. A table has too few of
    them for the detectors that are built for prose."""
    scores: Counter[float] = Counter()
    for word in re.findall(r"(?:[A-Za-z]|[^\x00-\x7f])+", text):
        foreign = [char for char in word if not char.isascii()]
        latin = len(word) - len(foreign)
        jumbled = any(a.islower() and b.isupper() for a, b in pairwise(word))
        for char in foreign:
            script = unicodedata.name(char, "").partition(" ")[0]
            if char in _SYMBOLS:
                score = 0.9 if len(foreign) <= 2 else 0.3
            elif page in _EVERYDAY:
                score = _everyday(char, page) * (0.6 if latin and len(foreign) == 1 else 1)
            elif not char.isalpha():
                score = 0
            elif script == "LATIN":
                misplaced = char.isupper() and not word.isupper() and not word.startswith(char)
                score = 0.95 if 3 * latin + 1 >= len(foreign) and not misplaced else 0.3
            else:
                score = 0.1 if latin else 0.4 if jumbled else 0.9
            scores[score] += 1
    return round(sum(score * count for score, count in scores.items()) / (scores.total() or 1), 3)


def _everyday(char: str, page: str) -> float:
    standard, first, last = _EVERYDAY[page]
    code = char.encode(standard, "ignore")
    if len(code) < 2:
        return 0.0
    if first <= code <= last:
        # Korean bytes are also everyday Chinese, so only the commonest syllables tip the scale.
        return 1.0 if char in _KOREAN else {"cp949": 0.985, "cp950": 0.97}.get(page, 0.99)
    return 0.5 if char.isalpha() else 0.8
