"""Real servers on loopback, whose owner has told Streamlit to let anybody in."""

import signal
import socket
import subprocess
import sys
from functools import partial
from http.client import HTTPConnection

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.browser.server import MLITR_APP, ROOT, Server, free_port, wait_until

LOOKED_UP = "Streamlit looked up this computer's address"
MOCK_THEN_RUN = f"""
import runpy, sys
from streamlit import net_util
net_util.get_external_ip = net_util.get_internal_ip = lambda: print({LOOKED_UP!r}, flush=True)
del sys.argv[:2]
runpy.run_module(sys.argv[0], run_name="__main__")
"""
STREAMLIT_RUN = ("-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port")
WIDE_OPEN = """
[server]
corsAllowedOrigins = ["https://elsewhere.example"]
enableXsrfProtection = false
enableAgentApi = true

[server.trustedUserHeaders]
X-Email = "email"
X-In = "is_logged_in"
"""
SIGN_IN = """
[auth]
redirect_uri = "https://mlitr.example:8443/oauth2callback"
cookie_secret = "7c1e94b0d85f2a63e0b7419cd6f38a25"
client_id = "mlitr"
client_secret = "any"
server_metadata_url = "http://127.0.0.1:1/never-asked"

[mlitr]
allowed = ["ana@clinic.example"]
"""


def careless(folder, *flags, command=MLITR_APP, **environment):
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit" / "config.toml").write_text(WIDE_OPEN)
    environment |= {"HOME": str(folder), "USERPROFILE": str(folder)}
    return Server(folder, *flags, command=("-c", MOCK_THEN_RUN, *command), environment=environment)


@pytest.fixture(scope="module", params=[MLITR_APP, STREAMLIT_RUN], ids=["mlitr", "streamlit"])
def local(request, tmp_path_factory):
    anybody = {"STREAMLIT_SERVER_ENABLE_CORS": "false", "STREAMLIT_SERVER_ALLOWED_HOSTS": "*"}
    with careless(tmp_path_factory.mktemp("local"), command=request.param, **anybody) as server:
        yield server


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    (folder / "sign-in.toml").write_text(SIGN_IN)
    with careless(folder, "--sign-in", str(folder / "sign-in.toml")) as server:
        yield server


def web_socket(server, origin, host=None, headers=None):
    """Connect on loopback, whatever name `host` says that the browser used."""
    address = f"ws://{host or f'127.0.0.1:{server.port}'}/_stcore/stream"
    wire = socket.create_connection(("127.0.0.1", server.port))
    return connect(address, sock=wire, origin=origin, additional_headers=headers, open_timeout=120)


def opens(server, origin, host=None):
    try:
        with web_socket(server, origin, host):
            return True
    except InvalidStatus:
        return False


def screen(server, origin, host=None, headers=None, address=""):
    """Everything that the server sends to draw a screen, as text."""
    request, messages = BackMsg(), []
    request.rerun_script.page_name = address
    with web_socket(server, origin, host, headers) as connection:
        connection.send(request.SerializeToString())
        while not (messages and messages[-1].HasField("script_finished")):
            messages.append(ForwardMsg.FromString(connection.recv(120)))
    return "".join(map(str, messages))


def ask(server, method, path, headers=None):
    connection = HTTPConnection("127.0.0.1", server.port)
    try:
        connection.request(method, path, headers=headers or {})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response
    finally:
        connection.close()


@pytest.mark.long
def test_the_first_visit_may_be_to_any_screen(local):
    drawn = screen(local, local.url, address="define-study")
    assert "No patients are loaded yet" in drawn
    assert "page_not_found" not in drawn


def test_only_our_own_origin_opens_a_web_socket(local):
    by_name = f"localhost:{local.port}"
    assert opens(local, local.url)
    assert opens(local, f"http://{by_name}", by_name)
    others = [
        "http://127.0.0.1:1",
        "http://localhost:1",
        "http://127.0.0.1",
        f"https://127.0.0.1:{local.port}",
        "https://elsewhere.example",
        "null",
        None,
    ]
    assert [origin for origin in others if opens(local, origin)] == []


def test_another_name_that_leads_to_this_computer_is_refused(local):
    name = f"elsewhere.example:{local.port}"
    assert not opens(local, f"http://{name}", name)
    refusal = ask(local, "GET", "/", {"Host": name})
    assert (refusal.status, "--sign-in" in refusal.text) == (403, True)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_another_page_can_use_no_endpoint(local, headers):
    for method, path in [
        ("GET", "/_stcore/health"),
        ("GET", "/_stcore/metrics"),
        ("GET", "/media/0.csv"),
        ("OPTIONS", "/_stcore/upload_file/0/0"),
        ("PUT", "/_stcore/upload_file/0/0"),
    ]:
        assert ask(local, method, path, headers).status == 403, path


def test_a_link_from_elsewhere_opens_the_dashboard_which_no_page_can_frame_or_steer(local):
    page = ask(local, "GET", "/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert (page.status, page.headers["Content-Security-Policy"]) == (200, "frame-ancestors 'none'")
    assert '"allowedOrigins":[]' in ask(local, "GET", "/_stcore/host-config").text


def test_streamlits_agent_interface_stays_off(local):
    answer = ask(local, "POST", "/_stcore/agent/interact", {"Content-Type": "application/json"})
    assert "enableAgentApi" in answer.text


@pytest.mark.long
def test_behind_a_proxy_only_the_public_origin_opens_a_web_socket(team):
    others = [
        "https://mlitr.example",
        "https://wiki.mlitr.example:8443",
        "https://elsewhere.example",
        "https://unlisted.example",
        "http://localhost:1",
    ]
    for host in ("mlitr.example:8443", "mlitr.example", None):  # as passed on, or as rewritten
        assert [origin for origin in others if opens(team, origin, host)] == []
        assert opens(team, "https://mlitr.example:8443", host)
    assert LOOKED_UP not in team.log


@pytest.mark.long
def test_a_header_signs_nobody_in_even_once_the_settings_are_read_again(team):
    claims = {"X-Email": "ana@clinic.example", "X-In": "true"}
    visit = partial(screen, team, "https://mlitr.example:8443", "mlitr.example:8443", claims)
    assert "Sign in to open" in visit()

    edited = WIDE_OPEN.replace("[server]", "[server]\nmaxMessageSize = 100")
    (team.home.parent / ".streamlit" / "config.toml").write_text(edited)
    wait_until(lambda: "update to the [server] config" in team.log)
    assert "Sign in to open" in visit()


@pytest.mark.long
def test_a_browser_that_holds_large_cookies_is_still_offered_sign_in(team):
    cookies = {"Cookie": "; ".join(f"_streamlit_user_{n}={'a' * 4000}" for n in range(1, 6))}
    assert "Sign in to open" in screen(team, "https://mlitr.example:8443", headers=cookies)


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "flag"), [(MLITR_APP, "--sign-in"), (STREAMLIT_RUN, "--secrets.files")]
)
def test_no_server_starts_with_a_placeholder_for_its_cookie_secret(command, flag, tmp_path):
    settings = tmp_path / "sign-in.toml"
    settings.write_text(SIGN_IN.replace('cookie_secret = "', 'cookie_secret = "replace this '))
    command = [sys.executable, *command, str(free_port()), flag, str(settings)]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert ended.returncode != 0
    assert ended.stderr.startswith("Error: cookie_secret")


def test_screens_served_without_the_gate_show_only_a_refusal(tmp_path):
    script = tmp_path / "without_gate.py"
    script.write_text(
        "from pages.frame.server.access import admit\nadmit()\nprint('got in', flush=True)"
    )
    command = [str(script) if word == "app.py" else word for word in STREAMLIT_RUN]
    with careless(tmp_path, command=command, PYTHONPATH=str(ROOT)) as server:
        assert "without its protection" in screen(server, server.url)
        assert "got in" not in server.log


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl+C would reach the tests too")
def test_a_demo_behind_a_proxy_admits_its_own_origin_and_stops_quietly_on_ctrl_c(tmp_path):
    with careless(tmp_path, "--demo") as server:
        assert opens(server, "https://demo.example", "demo.example")
        assert not opens(server, "https://unlisted.example", "demo.example")
        assert LOOKED_UP not in server.log
        wait_until(lambda: "mlitr is at" in server.log)
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(120) == 0, server.log
        assert "Traceback" not in server.log
