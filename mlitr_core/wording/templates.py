"""Sentences with gaps, and passages that are left out when their gaps cannot be filled.

    {name}          a value
    {name:style}    a value in a style, which is for the caller to interpret
    {name:?}        nothing, but only if there is such a value
    [[text]]        only if all its values can be shown
    [[text||other]] the first of the two whose values can all be shown
    <<text>>        the same as [[text]], but only for a reader who has a study file

A template may come from a saved file, so it can name values and do nothing else.
"""

import re
from collections.abc import Callable

Show = Callable[[str, str], str | None]
"""The words for a value, by its name and a style; None if it is absent or may not be shown."""

_GAP = r"\{(?P<name>\w+)(?::(?P<style>[^{}]*))?\}"
_PIECE = re.compile(rf"\[\[(?P<passage>.*?)\]\](?!\])|<<(?P<keys>.*?)>>|{_GAP}")


def fill(template: str, show: Show, with_keys: bool = False) -> str | None:
    """None if a gap outside every passage cannot be filled. Values are never read as templates."""
    is_whole = True

    def piece(found: re.Match[str]) -> str:
        nonlocal is_whole
        if found["name"] is None:
            passage = found["passage"] or (found["keys"] if with_keys else "")
            ways = (fill(way, show, with_keys) for way in passage.split("||"))
            return next((text for text in ways if text is not None), "")
        text = show(found["name"], found["style"] or "")
        is_whole &= text is not None
        return text or ""

    text = _PIECE.sub(piece, template)
    return text if is_whole else None


def with_words(template: str, show: Show) -> str:
    """The template with some gaps filled for good. Those for which `show` gives None stay."""

    def piece(found: re.Match[str]) -> str:
        text = show(found["name"], found["style"] or "")
        return found[0] if text is None else text

    return re.sub(_GAP, piece, template)


def gaps(template: str) -> set[str]:
    """The names of the values that a template takes."""
    return {found["name"] for found in re.finditer(_GAP, template)}
