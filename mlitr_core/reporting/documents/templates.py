"""The HTML templates. Everything put into one is escaped unless it is marked as markup."""

import re
from datetime import date

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from mlitr_core.assets import ASSETS
from mlitr_core.reading.text import name_parts
from mlitr_core.wording.grammar import set_off

TEMPLATES = ASSETS / "templates"

_LONG_WORD = re.compile(r"(\S{16,})")


def breakable(text: object) -> Markup:
    """HTML in which a long name may wrap between its words."""
    pieces = enumerate(_LONG_WORD.split(str(text)))
    return Markup().join(Markup("<wbr>").join(name_parts(p)) if i % 2 else p for i, p in pieces)


def today() -> str:
    return f"{date.today():%d %B %Y}".lstrip("0")


_ENVIRONMENT = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters |= {"breakable": breakable, "set_off": set_off}


def render(template: str, **context: object) -> str:
    return _ENVIRONMENT.get_template(template).render(context)
