"""A viser server that only its own page can talk to, and whose page talks to nothing else."""

from __future__ import annotations

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

import rich
import viser
import websockets.asyncio.server as sockets
from websockets.http11 import Request, Response

from orbitarm.errors import InputError

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d+)?")
# viser's page is one file that unpacks its own scripts, styles and workers.
_POLICY = (
    "default-src 'unsafe-inline' 'unsafe-eval' blob: data:; connect-src 'self' blob: data:; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


class Server(viser.ViserServer):
    """Listens on `host` alone. Port 0 takes a free one, and `url` tells which.

    `caution` is for the user, if other computers can reach it.
    """

    def __init__(self, host: str, port: int, title: str) -> None:
        listener = _listen(host, port)
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        names = {"localhost", host.lower()}
        self.caution = ""
        if not address.is_loopback:
            name = socket.gethostname().lower()
            names |= {name, f"{name}.local"}
            self.caution = f"anyone who can reach {host} can use the page; it has no password"
        shown = "localhost" if address.is_unspecified else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{port}"
        with _quietly(), _guarding(listener, names) as guarded:
            super().__init__("127.0.0.1", port, title, verbose=False)
        if not guarded:
            self.stop()
            raise RuntimeError(f"viser {viser.__version__} cannot be closed to other origins")
        self.gui.configure_theme(dark_mode=True, show_logo=False, show_share_button=False)

    def request_share_url(self, verbose: bool = True) -> None:
        """Do nothing. A page can ask for viser's public tunnel even without the button."""

    def stop(self) -> None:
        """Close every connection and the port."""
        with _quietly():
            super().stop()


def refusal(request: Request, names: set[str]) -> str | None:
    """Why a request is not the page's own, if it is not.

    A site can point a name of its own at this computer, so a host must be an address or one of
    `names`. A browser names the origin of every websocket.
    """
    hosts = [host.lower() for host in request.headers.get_all("Host")]
    match = _HOST.fullmatch(hosts[0]) if len(hosts) == 1 else None
    if not match or not ((name := match[1] or match[2]) in names or _is_address(name)):
        return "this server does not go by that name"
    own = f"http://{hosts[0]}", f"https://{hosts[0]}"
    if any(origin.lower() not in own for origin in request.headers.get_all("Origin")):
        return "this server is closed to pages of other origins"
    return None


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _listen(host: str, port: int) -> socket.socket:
    """The bound socket. viser would move to another port, and hang on an address it cannot use."""
    if not host.strip():
        raise InputError("the host is empty; 127.0.0.1 keeps the page on this computer")
    if not 0 <= port < 2**16:
        raise InputError(f"the port must be from 0 to 65535, not {port}")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        remedy = "choose another; port 0 takes a free one"
        raise InputError(f"cannot listen on {host}, port {port} ({cause}); {remedy}") from None


@contextmanager
def _guarding(listener: socket.socket, names: set[str]) -> Iterator[list[bool]]:
    """Within the block, the server that viser starts gets `listener` and the guard.

    viser has no hook for this. The list is empty if it started its server in another way.
    """
    serve, guarded = sockets.serve, []

    def guarded_serve(handler: Any, *_: object, process_request: Any, **options: Any) -> Any:
        def check(connection: sockets.ServerConnection, request: Request) -> Response | None:
            if why := refusal(request, names):
                return connection.respond(HTTPStatus.FORBIDDEN, f"{why}\n")
            if "?" in request.path:  # A query can make viser's page show what a stranger wrote.
                response = connection.respond(HTTPStatus.SEE_OTHER, "")
                response.headers["Location"] = "/"
                return response
            if response := process_request(connection, request):
                response.headers["Content-Security-Policy"] = _POLICY
            return response

        guarded.append(True)
        return serve(handler, sock=listener, process_request=check, **options)

    vars(sockets)["serve"] = guarded_serve
    try:
        yield guarded
    finally:
        vars(sockets)["serve"] = serve


@contextmanager
def _quietly() -> Iterator[None]:
    """Without viser's banners."""
    console = rich.get_console()
    before, console.quiet = console.quiet, True
    try:
        yield
    finally:
        console.quiet = before
