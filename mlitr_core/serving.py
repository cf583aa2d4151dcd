"""Who may use a served dashboard, and what a bedside page may serve."""

import hashlib
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from mlitr_core.errors import InputError

if TYPE_CHECKING:
    from mlitr_core.sharing.exported import ExportedRule

DEMO_VARIABLE = "MLITR_DEMO"
RULE_VARIABLE = "MLITR_RULE"
WORKERS_VARIABLE = "MLITR_JOBS"
EXPOSED = (
    "mlitr will not serve other computers without protection, because analyses hold patient "
    "data. Keep it on 127.0.0.1, or start it with --sign-in FILE for a team, with --rule FILE "
    "for an exported rule alone, or with --demo for the example cohorts only."
)
_USUAL_HOURS = 12
_MOST_HOURS = 720  # Streamlit's cookie lasts no longer
_PLACEHOLDER = re.compile("replace|change|secret|password|random|example|placeholder")
_RUNS = "01234567890 abcdefghijklmnopqrstuvwxyz qwertyuiopasdfghjklzxcvbnm"
_SHORTEST_SECRET, _FEWEST_JUMPS = 32, 10

# All that is read of an identity token.
CLAIMS = ("iss", "sub", "iat", "email", "email_verified")


class Refusal(Enum):
    """Why somebody whom the provider knows may not enter."""

    NO_EMAIL = auto()
    UNVERIFIED = auto()
    NOT_LISTED = auto()


@cache
def served_rule(path: str) -> "ExportedRule":
    """The rule of a bedside page. It is read once, so replacing the file changes nobody's card."""
    from mlitr_core.sharing.exported import ExportedRule  # slow to import
    from mlitr_core.storage.files import load

    if not isinstance(found := load(path), ExportedRule):
        raise InputError(
            f"{path} holds patients, and a bedside page serves only a rule without them. Make one "
            "with mlitr export FILE -o rule.mlitr, and serve that."
        )
    return found


def is_loopback(host: str | None) -> bool:
    """Whether an address can be reached only from this computer. None means every interface."""
    try:
        return host == "localhost" or ipaddress.ip_address((host or "").strip("[]")).is_loopback
    except ValueError:
        return False


def names_this_computer(host_header: str) -> bool:
    """Whether a request's `Host` is a loopback address, on any port."""
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname)
    except ValueError:
        return False


def public_origin(secrets: Mapping[str, Any]) -> str:
    """The scheme, host and port at which people sign in, as their browsers write them."""
    address = urlsplit(str(_section(secrets, "auth").get("redirect_uri", "")).lower())
    usual_port = ":443" if address.scheme == "https" else ":80"
    return f"{address.scheme}://{address.netloc.removesuffix(usual_port)}"


@dataclass(frozen=True)
class AllowList:
    """Who may sign in (e-mail addresses, and domains written `@example.org`), and for how long."""

    entries: frozenset[str]
    max_age_hours: float

    @classmethod
    def from_secrets(cls, secrets: Mapping[str, Any]) -> "AllowList":
        """Read the sign-in settings, and refuse any that are incomplete."""
        needed = ("redirect_uri", "cookie_secret", "client_id", "client_secret")
        auth, own = (_section(secrets, name) for name in ("auth", "mlitr"))
        if missing := [key for key in (*needed, "server_metadata_url") if not auth.get(key)]:
            raise InputError(f"The sign-in settings lack {', '.join(missing)} under [auth].")
        if _is_guessable(auth["cookie_secret"]):
            raise InputError(
                "cookie_secret in the sign-in settings is a placeholder, or is short or regular "
                "enough to guess, and whoever knows it can pose as any user. Set it to what this "
                'prints: python -c "import secrets; print(secrets.token_hex(32))"'
            )
        allowed = own.get("allowed")
        if not (
            isinstance(allowed, list)
            and allowed
            and all(isinstance(entry, str) and "@" in entry for entry in allowed)
        ):
            raise InputError(
                "Sign-in needs a list of who may enter. Under [mlitr] in the sign-in settings, "
                'add allowed = ["name@example.org", "@example.org"].'
            )
        hours = own.get("max_age_hours", _USUAL_HOURS)
        if type(hours) not in (int, float) or not 0 < hours <= _MOST_HOURS:
            raise InputError(
                f"max_age_hours under [mlitr] must be a number above 0 and at most {_MOST_HOURS}, "
                f"without quotes. Leave it out for {_USUAL_HOURS} hours."
            )
        return cls(frozenset(entry.strip().lower() for entry in allowed), hours)

    def refusal(self, claims: Mapping[str, Any]) -> Refusal | None:
        """None if an identity token's e-mail address is listed and not marked unverified."""
        email = str(claims.get("email") or "").lower()
        name, _, domain = email.rpartition("@")
        if not name:
            return Refusal.NO_EMAIL
        if self.entries.isdisjoint((email, f"@{domain}")):
            return Refusal.NOT_LISTED
        return Refusal.UNVERIFIED if str(claims.get("email_verified")).lower() == "false" else None

    def end_of(self, claims: Mapping[str, Any]) -> float:
        """The Unix time at which a sign-in ends. One whose token has no date has ended."""
        issued = claims.get("iat")
        return issued + 3600 * self.max_age_hours if isinstance(issued, int | float) else 0


def owner_of(claims: Mapping[str, Any]) -> str:
    """A folder name for one account. It outlives a change of e-mail address."""
    return hashlib.sha256(f"{claims['iss']}\n{claims['sub']}".encode()).hexdigest()[:32]


def _is_guessable(secret: object) -> bool:
    """Whether a secret is short, a placeholder, or little but repeats and runs of keys."""
    text = secret.lower() if isinstance(secret, str) else ""
    jumps = {(a, b) for a, b in pairwise(text) if a != b and a + b not in _RUNS + _RUNS[::-1]}
    return (
        len(text) < _SHORTEST_SECRET
        or len(jumps) < _FEWEST_JUMPS
        or _PLACEHOLDER.search(text) is not None
        or text in (text + text)[1:-1]  # one piece, repeated
    )


def _section(secrets: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    section = secrets.get(name)
    return section if isinstance(section, Mapping) else {}
