import pytest

from orbitarm.viewer.server import Server


@pytest.fixture
def server():
    server = Server("127.0.0.1", 0, "test")
    yield server
    server.stop()
