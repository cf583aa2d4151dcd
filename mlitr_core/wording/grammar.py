"""Values, counts and lists as they stand in a sentence."""

from collections.abc import Iterable, Sequence


def as_text(value: object) -> str:
    """A cell or a study value as text: 2.0 is "2", and no digit of a fraction is lost."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**64 else repr(float(value))
    return str(value)


def quoted(values: Iterable[object], most: int = 6) -> str:
    """A short list for a message: "a", "b" and 3 more."""
    texts = [as_text(value) for value in values]
    shown = ", ".join(f'"{text[:60]}"' for text in texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def in_sentence(name: str) -> str:
    """A name as it stands within a sentence: "major complication", but "HCC recurrence"."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6, joint: str = "and") -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return f" {joint} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def set_off(arm: str) -> str:
    """An arm's name as it stands in any sentence. Bare, “neither” would be read as grammar."""
    return f"“{arm}”"


def arms_listed(arms: Iterable[str], most: int = 6, joint: str = "and") -> str:
    return listed([set_off(arm) for arm in arms], most, joint)


def number_in_style(number: float, style: str) -> str:
    """As a template asks: "is|are" agrees with it, "row" counts rows, and ".0%" is a format."""
    if "|" in style:
        return style.split("|")[number != 1]
    if len(style) > 1 and style[:2].isalpha():
        return counted(int(number), style)
    return format(number, style or ("," if isinstance(number, int) else ",g"))
