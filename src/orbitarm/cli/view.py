"""The command `orbitarm view`."""

from __future__ import annotations

import argparse
from contextlib import suppress

from orbitarm.cli import status
from orbitarm.cli.bag_options import add_bag_arguments, open_bag
from orbitarm.cli.terminal import complain, printable, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_bag_arguments(parser)
    parser.add_argument(
        "--host",
        metavar="ADDRESS",
        default="127.0.0.1",
        help="where to listen (default: %(default)s, this computer only)",
    )
    parser.add_argument(
        "--port", type=int, default=8081, help="0 takes a free one (default: %(default)s)"
    )


def execute(args: argparse.Namespace) -> int:
    """Serve the bag's page until an interrupt, which is how it is meant to end."""
    bag = open_bag(args)
    bag.state_at(bag.start)  # A bag that cannot be shown is refused before a port is opened.
    from orbitarm.viewer.player import Player
    from orbitarm.viewer.server import Server

    server = Server(args.host, args.port, printable(args.bag.resolve().name))
    try:
        player = Player(server, bag)
        for warning in filter(None, (*bag.warnings, server.caution)):
            complain(f"warning: {warning}")
        with suppress(KeyboardInterrupt):
            say(f"Open {server.url} in a browser. Ctrl-C ends this.")
            player.serve()
    finally:
        server.stop()
    return status.SUCCESS
