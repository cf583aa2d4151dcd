import json
import random
import subprocess
import sys
import threading
import uuid
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests import cohorts
from tests.browser.server import ROOT, Server, free_port, is_listening, wait_until

SIGN_IN = """
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "7c1e94b0d85f2a63e0b7419cd6f38a25"
client_id = "mlitr"
client_secret = "any"
server_metadata_url = "{provider}/.well-known/openid-configuration"

[mlitr]
allowed = ["ana@clinic.example", "bo@clinic.example"]
"""
GROUPS = [str(uuid.UUID(bytes=random.Random(seed).randbytes(16))) for seed in range(500)]
ACCOUNTS = {
    **{name: {"email": f"{name}@clinic.example"} for name in ("ana", "bo", "eve")},
    "unaddressed": {},
    "grouped": {"email": "bo@clinic.example", "groups": GROUPS},
}
CONNECT = """url => new Promise(say => {
    Object.assign(new WebSocket(url), {onopen: () => say("open"), onerror: () => say("refused")});
})"""
KEEP_LAST_SENT = """{
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) {
        const copy = message.slice();
        window.sendAgain = () => send.call(this, copy);
        send.call(this, message);
    };
}"""
FRAME = "url => document.body.appendChild(document.createElement('iframe')).src = url"


@pytest.fixture(scope="module")
def provider():
    """A real OpenID Connect provider on loopback, with the accounts above."""
    port = free_port()
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
    for name, claims in ACCOUNTS.items():
        command += ["--user-claims", json.dumps({"sub": name, **claims})]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: is_listening(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def serve_team(folder, provider):
    port = free_port()
    (folder / "sign-in.toml").write_text(SIGN_IN.format(port=port, provider=provider))
    return Server(folder, "--sign-in", str(folder / "sign-in.toml"), port=port)


@pytest.fixture(scope="module")
def team_server(provider, tmp_path_factory):
    with serve_team(tmp_path_factory.mktemp("team"), provider) as server:
        yield server


def enter(visitor, name):
    visitor.page.get_by_role("button", name="Sign in").click()
    visitor.page.get_by_role("button", name=name, exact=True).click()
    expect(visitor.page.get_by_role("button", name="Sign out")).to_be_visible()
    return visitor.settle()


@pytest.fixture
def sign_in(visit, team_server, provider):
    def as_user(name):
        visitor = visit(team_server, provider)
        visitor.expect_text("Sign in to open")
        return enter(visitor, name)

    return as_user


@pytest.mark.long
def test_an_account_that_is_not_listed_sees_no_screen(sign_in):
    eve = sign_in("eve")
    for title in ("Simulations", "Data"):
        eve.go_to(title)
        eve.expect_text("may not use this server")
        expect(eve.main.get_by_role("button")).to_have_count(1)


@pytest.mark.long
def test_a_token_without_an_address_is_told_which_claim_it_lacks(sign_in):
    visitor = sign_in("unaddressed")
    visitor.expect_text("email claim")
    expect(visitor.main.get_by_role("button")).to_have_count(1)


@pytest.mark.long
@pytest.mark.parametrize(("name", "is_hinted"), [("ana", True), ("grouped", False)])
def test_a_token_of_any_size_signs_in_and_out(sign_in, name, is_hinted):
    visitor = sign_in(name)
    visitor.open().expect_text("Breast cancer")
    assert sum(len(cookie["value"]) for cookie in visitor.context.cookies()) < 4096
    visitor.page.get_by_role("button", name="Sign out").click()
    visitor.page.wait_for_url("**/end_session?*")
    assert ("id_token_hint" in visitor.page.url) is is_hinted
    visitor.open().expect_text("Sign in to open")


@pytest.mark.long
def test_a_chart_downloads_by_its_camera_button(dashboard):
    dashboard.open_analysis(ROOT / "tests/storage/kept/format-2/continuous.mlitr")
    dashboard.go_to("Compare")
    dashboard.main.locator(".js-plotly-plot").first.hover()
    assert dashboard.download("Download plot").startswith(b"<svg")


@pytest.mark.long
def test_two_users_with_files_of_one_name_see_only_their_own(
    sign_in, visit, team_server, provider, tmp_path
):
    ana, bo = sign_in("ana"), sign_in("bo")
    for user, patients in ((ana, 111), (bo, 222)):
        cohorts.draw(patients).to_csv(tmp_path / "cohort.csv", index=False)
        user.upload(tmp_path / "cohort.csv")
        expect(user.main).to_contain_text(f"Read {patients} rows")
    address = ana.address_with_key()

    for visitor, own, hidden in [
        (bo, "222 rows", "111 rows"),
        (ana, "Read 111 rows", "222 rows"),
        (visit(team_server, provider), "Sign in to open", "rows"),
    ]:
        visitor.open(address).expect_text(own)
        visitor.expect_no_text(hidden)


@pytest.mark.long
def test_a_tab_left_open_clears_itself_when_the_sign_in_ends(visit, provider, tmp_path):
    with serve_team(tmp_path, provider) as server:
        ana, settings = visit(server, provider), tmp_path / "sign-in.toml"
        ana.page.clock.install()
        ana.page.add_init_script(KEEP_LAST_SENT)
        enter(ana, "ana").click("Breast cancer")
        ana.expect_text("Tamoxifen")

        usual = settings.read_text()
        settings.write_text(usual + "max_age_hours = 1e-9")
        ended = ana.main.get_by_text("Your sign-in has ended")
        wait_until(lambda: ana.page.clock.fast_forward("01:00") or ended.is_visible())
        ana.expect_no_text("Tamoxifen")

        # A timer's last tick may arrive late, and must leave the way back in where it is.
        ana.settle().page.evaluate("sendAgain()")
        ana.page.wait_for_timeout(1000)  # a tick that is rightly dropped gets no answer
        expect(ana.page.get_by_role("button", name="Sign in")).to_be_visible()

        settings.write_text(usual)
        enter(ana, "ana").expect_text("Breast cancer")


@pytest.mark.long
def test_two_downloads_of_one_table_have_their_own_addresses_and_are_not_cached(dashboard):
    dashboard.click("Breast cancer")
    dashboard.expand("Study file")
    addresses = {dashboard.start_download("Download study file").url for _ in range(2)}
    assert len(addresses) == 2
    assert dashboard.page.request.get(addresses.pop()).headers["cache-control"] == "no-store"


@pytest.mark.long
def test_a_page_on_another_port_can_link_to_the_dashboard_and_nothing_else(
    browser, server, tmp_path
):
    (tmp_path / "index.html").write_text(f'<a href="{server.url}">mlitr</a>')
    pages = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), pages) as other, browser.new_context() as context:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{other.server_port}")
        other.shutdown()

        assert page.evaluate(CONNECT, f"ws://127.0.0.1:{server.port}/_stcore/stream") == "refused"
        with page.expect_response(f"{server.url}/") as framed:
            page.evaluate(FRAME, server.url)
        assert framed.value.status == 403
        page.get_by_role("link").click()
        expect(page).to_have_title("Data · mlitr")


@pytest.mark.long
def test_demo_visitors_get_examples_only_and_share_and_save_nothing(visit, tmp_path):
    with Server(tmp_path, "--demo") as server:
        one, other = visit(server), visit(server)
        one.click("Breast cancer")
        one.expect_screen("Study")
        one.expect_text("Tamoxifen")
        other.open(one.page.url).expect_text("No patients are loaded yet")
        one.expand("Study file")
        one.expect_text("Download study file")
        other.go_to("Data")
        other.expect_text("takes no uploads")
        for each in (one, other):
            expect(each.page.locator("input[type=file]")).to_have_count(0)
        assert not server.home.exists()
