"""Who may use a served dashboard."""

import hashlib
import ipaddress
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mlitr_core.errors import InputError

DEMO_VARIABLE = "MLITR_DEMO"
WORKERS_VARIABLE = "MLITR_JOBS"
EXPOSED = (
    "mlitr will not serve other computers without protection, because analyses hold patient "
    "data. Keep it on 127.0.0.1, or start it with --sign-in FILE for a team, or with --demo for "
    "the example cohorts only."
)


def is_loopback(host: str | None) -> bool:
    """Whether an address can be reached only from this computer. None means every interface."""
    try:
        return host == "localhost" or ipaddress.ip_address((host or "").strip("[]")).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class AllowList:
    """The e-mail addresses, and whole domains written as `@example.org`, that may sign in."""

    entries: frozenset[str]

    @classmethod
    def from_secrets(cls, secrets: Mapping[str, Any]) -> "AllowList":
        """Read the sign-in settings, and refuse any that are incomplete."""
        needed = ("redirect_uri", "cookie_secret", "client_id", "client_secret")
        auth, own = (_section(secrets, name) for name in ("auth", "mlitr"))
        if missing := [key for key in (*needed, "server_metadata_url") if not auth.get(key)]:
            raise InputError(f"The sign-in settings lack {', '.join(missing)} under [auth].")
        if len(str(auth["cookie_secret"])) < 32:
            raise InputError(
                "cookie_secret is short enough to guess. Use 32 or more random characters."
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
        return cls(frozenset(entry.strip().lower() for entry in allowed))

    def admits(self, claims: Mapping[str, Any]) -> bool:
        """Whether an identity token's e-mail address is listed and not marked unverified."""
        email = str(claims.get("email") or "").lower()
        name, _, domain = email.rpartition("@")
        if not name or str(claims.get("email_verified")).lower() == "false":
            return False
        return email in self.entries or f"@{domain}" in self.entries


def owner_of(claims: Mapping[str, Any]) -> str:
    """A folder name for one account. It outlives a change of e-mail address."""
    return hashlib.sha256(f"{claims['iss']}\n{claims['sub']}".encode()).hexdigest()[:32]


def _section(secrets: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    section = secrets.get(name)
    return section if isinstance(section, Mapping) else {}
