import random
import re
import tomllib

import pytest

from mlitr_core.errors import InputError
from mlitr_core.serving import AllowList, Refusal, is_loopback, owner_of, public_origin
from tests.browser.server import ROOT

AUTH = {
    "redirect_uri": "http://127.0.0.1:8501/oauth2callback",
    "cookie_secret": "7c1e94b0d85f2a63e0b7419cd6f38a25",
    "client_id": "mlitr",
    "client_secret": "secret",
    "server_metadata_url": "http://127.0.0.1:9400/.well-known/openid-configuration",
}
ANA = {"allowed": ["ana@clinic.example"]}


def test_only_this_computers_own_addresses_are_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.0.0.2", "::1", "[::1]", "localhost"]))
    assert not any(map(is_loopback, [None, "", "0.0.0.0", "::", "192.0.2.1", "localhost.example"]))


@pytest.mark.parametrize(
    ("claims", "refusal"),
    [
        ({"email": "ANA@clinic.example"}, None),
        ({"email": "anyone@ward.example", "email_verified": True}, None),
        ({"email": "bo@clinic.example"}, Refusal.NOT_LISTED),
        ({"email": "anyone@other-ward.example"}, Refusal.NOT_LISTED),
        ({"email": "anyone@ward.example.net"}, Refusal.NOT_LISTED),
        ({"email": "ana@clinic.example", "email_verified": False}, Refusal.UNVERIFIED),
        ({"email": "ward.example"}, Refusal.NO_EMAIL),
        ({"email": "@ward.example"}, Refusal.NO_EMAIL),
        ({"preferred_username": "ana@clinic.example"}, Refusal.NO_EMAIL),
    ],
)
def test_the_allow_list_admits_listed_addresses_and_domains_only(claims, refusal):
    allowed = {"allowed": ["Ana@clinic.example", "@ward.example"]}
    assert AllowList.from_secrets({"auth": AUTH, "mlitr": allowed}).refusal(claims) is refusal


@pytest.mark.parametrize(
    ("secrets", "message"),
    [
        ({"auth": AUTH}, "list of who may enter"),
        ({"auth": AUTH, "mlitr": {"allowed": "ana@clinic.example"}}, "list of who may enter"),
        *(
            ({"auth": AUTH, "mlitr": ANA | {"max_age_hours": hours}}, "max_age_hours")
            for hours in (0, -1, "12", True, float("nan"), 721)
        ),
        ({"auth": AUTH | {"client_id": ""}}, "lack client_id"),
    ],
)
def test_incomplete_sign_in_settings_are_refused(secrets, message):
    with pytest.raises(InputError, match=message):
        AllowList.from_secrets(secrets)


def test_the_settings_in_the_docs_need_a_secret_of_ones_own_and_nothing_else():
    [block] = re.findall("```toml(.*?)```", (ROOT / "docs/serving.md").read_text("utf-8"), re.S)
    settings = tomllib.loads(block)
    with pytest.raises(InputError, match="cookie_secret"):
        AllowList.from_secrets(settings)
    settings["auth"]["cookie_secret"] = AUTH["cookie_secret"]
    assert AllowList.from_secrets(settings).max_age_hours == 12


@pytest.mark.parametrize(
    "secret",
    [
        AUTH["cookie_secret"][:31],
        "x" * 64,
        "0123456789abcdef" * 4,
        "St Mary's liver unit 2026!" * 2,
        "zyxwvutsrqponmlkjihgfedcba9876543210",
        "qwertyuiopasdfghjklzxcvbnm1234567890",
        "CHANGE-ME-before-going-into-production",
        "my_very_long_cookie_secret_for_the_team",
        31415926535897932384626433832795028841,
    ],
)
def test_a_cookie_secret_that_could_be_guessed_is_refused(secret):
    with pytest.raises(InputError, match="cookie_secret"):
        AllowList.from_secrets({"auth": AUTH | {"cookie_secret": secret}, "mlitr": ANA})


def test_random_cookie_secrets_of_the_least_length_are_accepted():
    draw = random.Random(0)
    for _ in range(2000):
        auth = AUTH | {"cookie_secret": draw.randbytes(16).hex()}
        assert AllowList.from_secrets({"auth": auth, "mlitr": ANA}).entries


@pytest.mark.parametrize(
    ("setting", "claims", "end"),
    [
        ({}, {"iat": 1000}, 1000 + 12 * 3600),
        ({"max_age_hours": 0.5}, {"iat": 1000}, 1000 + 1800),
        ({}, {}, 0),
        ({}, {"iat": "1000"}, 0),
    ],
)
def test_a_sign_in_ends_a_set_time_after_the_provider_vouched_for_it(setting, claims, end):
    assert AllowList.from_secrets({"auth": AUTH, "mlitr": ANA | setting}).end_of(claims) == end


@pytest.mark.parametrize(
    ("address", "origin"),
    [
        ("https://MLITR.example:443/oauth2callback", "https://mlitr.example"),
        ("https://mlitr.example:8443/team/oauth2callback", "https://mlitr.example:8443"),
    ],
)
def test_the_public_origin_is_written_as_a_browser_writes_it(address, origin):
    assert public_origin({"auth": {"redirect_uri": address}}) == origin


def test_an_account_is_its_provider_and_subject_not_its_address():
    ana = {"iss": "one", "sub": "1", "email": "ana@clinic.example"}
    assert owner_of(ana) == owner_of(ana | {"email": "new@clinic.example"})
    assert len({owner_of(ana), owner_of(ana | {"sub": "2"}), owner_of(ana | {"iss": "two"})}) == 3
