import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests import cohorts
from tests.browser.server import Server, free_port, is_listening, wait_until

SIGN_IN = """
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "0123456789abcdef0123456789abcdef"
client_id = "mlitr"
client_secret = "any"
server_metadata_url = "{provider}/.well-known/openid-configuration"

[mlitr]
allowed = ["ana@clinic.example", "bo@clinic.example"]
"""


@pytest.fixture(scope="module")
def provider():
    """A real OpenID Connect provider on loopback, with three accounts."""
    port = free_port()
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
    for name in ("ana", "bo", "eve"):
        command += ["--user-claims", json.dumps({"sub": name, "email": f"{name}@clinic.example"})]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: is_listening(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.fixture(scope="module")
def team_server(provider, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("team"), free_port()
    (folder / "sign-in.toml").write_text(SIGN_IN.format(port=port, provider=provider))
    with Server(folder, "--sign-in", str(folder / "sign-in.toml"), port=port) as server:
        yield server


@pytest.fixture
def sign_in(visit, team_server, provider):
    def as_user(name):
        visitor = visit(team_server, provider)
        assert "Sign in to open" in visitor.text()
        visitor.page.get_by_role("button", name="Sign in").click()
        visitor.page.get_by_role("button", name=name, exact=True).click()
        expect(visitor.page.get_by_role("button", name="Sign out")).to_be_visible()
        return visitor.settle()

    return as_user


def test_an_account_that_is_not_listed_sees_no_screen(sign_in):
    eve = sign_in("eve")
    for title in ("Simulations", "Data"):
        eve.go_to(title)
        assert "may not use this server" in eve.text()
        assert eve.main.get_by_role("button").count() == 1


def test_two_users_with_files_of_one_name_see_only_their_own(
    sign_in, visit, team_server, provider, tmp_path
):
    ana, bo = sign_in("ana"), sign_in("bo")
    for user, patients in ((ana, 111), (bo, 222)):
        cohorts.draw(patients).to_csv(tmp_path / "cohort.csv", index=False)
        user.upload(tmp_path / "cohort.csv")
        expect(user.main).to_contain_text(f"Read {patients} rows")
    address = ana.page.url
    assert "analysis=" in address

    seen = bo.open(address).text()
    assert ("222 rows" in seen, "111 rows" in seen) == (True, False)
    seen = ana.open(address).text()
    assert ("222 rows" in seen, "Read 111 rows" in seen) == (False, True)
    seen = visit(team_server, provider).open(address).text()
    assert ("Sign in to open" in seen, "rows" in seen) == (True, False)


def test_demo_visitors_get_examples_only_and_share_and_save_nothing(visit, tmp_path):
    with Server(tmp_path, "--demo") as server:
        one, other = visit(server), visit(server)
        one.click("Breast cancer")
        one.expect_screen("Study")
        assert "Tamoxifen" in one.text()
        assert "No patients are loaded yet" in other.open(one.page.url).text()
        one.expand("Study file")
        other.go_to("Data")
        assert [each.page.locator("input[type=file]").count() for each in (one, other)] == [0, 0]
        assert not server.home.exists()
