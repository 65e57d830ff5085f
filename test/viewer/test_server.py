import http.client
import socket
from urllib.parse import urlsplit

import pytest
import viser

from orbitarm.errors import InputError
from orbitarm.viewer.server import Server

UPGRADE = [
    ("Upgrade", "websocket"),
    ("Connection", "Upgrade"),
    ("Sec-WebSocket-Key", "b3JiaXRhcm0ncyB0ZXN0cw=="),
    ("Sec-WebSocket-Version", "13"),
    ("Sec-WebSocket-Protocol", f"viser-v{viser.__version__}"),
]


@pytest.fixture(scope="module")
def port():
    server = Server("127.0.0.1", 0, "test")
    yield urlsplit(server.url).port
    server.stop()


def ask(port, headers, path="/"):
    """The answer of the server on loopback. "PORT" in a header stands for its port."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.putrequest("GET", path, skip_host=True)
    for name, value in headers:
        connection.putheader(name, value.replace("PORT", str(port)))
    connection.endheaders()
    response = connection.getresponse()
    connection.close()
    return response


@pytest.mark.parametrize(
    "host", ["127.0.0.1:PORT", "localhost:PORT", "LocalHost:PORT", "[::1]:PORT", "localhost:9"]
)
def test_its_own_page_is_served_and_connects_also_through_a_tunnel(port, host):
    assert ask(port, [("Host", host)]).status == 200
    assert ask(port, [("Host", host), ("Origin", f"http://{host}"), *UPGRADE]).status == 101


@pytest.mark.parametrize(
    "origins",
    [
        ["http://other.test"],
        ["http://other.test:PORT"],
        ["http://127.0.0.1:9"],
        ["http://127.0.0.1"],
        ["http://127.0.0.1:PORT.other.test"],
        ["null"],
        [""],
        ["http://127.0.0.1:PORT", "http://other.test"],
    ],
)
def test_a_page_of_another_origin_cannot_connect(port, origins):
    headers = [("Host", "127.0.0.1:PORT"), *(("Origin", origin) for origin in origins)]
    assert ask(port, headers + UPGRADE).status == 403


@pytest.mark.parametrize(
    "hosts",
    [
        ["other.test:PORT"],
        ["localhost.other.test:PORT"],
        ["127.0.0.1.other.test"],
        ["other.test@localhost"],
        ["localhost:PORT", "other.test"],
        [],
    ],
)
def test_a_name_that_a_site_points_at_this_computer_is_refused(port, hosts):
    headers = [("Host", host) for host in hosts]
    origin = [("Origin", f"http://{host}") for host in hosts[:1]]
    assert ask(port, headers).status == 403
    assert ask(port, headers + origin + UPGRADE).status == 403


def test_the_page_cannot_be_framed_or_told_to_show_another_server(port):
    own = [("Host", "localhost:PORT")]
    policy = dict(
        r.split(" ", 1) for r in ask(port, own).headers["Content-Security-Policy"].split("; ")
    )
    assert policy["frame-ancestors"] == "'none'"
    assert set(policy["connect-src"].split()) == {"'self'", "blob:", "data:"}
    response = ask(port, own, "/?websocket=ws://other.test")
    assert (response.status, response.headers["Location"]) == (303, "/")


def test_it_never_opens_a_tunnel(server, monkeypatch):
    tunnels = []
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *given: tunnels.append(given))
    assert server.request_share_url() is None
    assert tunnels == []


def test_it_is_silent_and_gives_its_port_back(capfd):
    server = Server("127.0.0.1", 0, "test")
    port = urlsplit(server.url).port
    assert server.caution == ""
    with pytest.raises(InputError, match=f"port {port} .*in use"):
        Server("127.0.0.1", port, "second")
    server.stop()
    socket.create_server(("127.0.0.1", port)).close()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("host", "port"), [("", 0), (" ", 0), ("127.0.0.1", -1), ("::1", 65536)])
def test_a_bad_address_is_refused(host, port):
    with pytest.raises(InputError, match=r"host is empty|port must be"):
        Server(host, port, "test")
