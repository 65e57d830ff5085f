"""What a bag holds beside the run's topics, and the `Setup` that is built from a bag alone."""

from __future__ import annotations

import copy
import hashlib
import json
import re
import shutil
import tempfile
import weakref
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbitarm import __version__
from orbitarm.errors import InputError
from orbitarm.model.markup import parse_robot
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.results.cdr import build, decode, encode
from orbitarm.results.messages import Message, text
from orbitarm.results.topics import STRING, Topic
from orbitarm.simulation.setup import Setup, load_scenario

FORMAT = 1
MANIFEST = Topic("bag/manifest", STRING)
MESHES = Topic("bag/meshes", "std_msgs/UInt8MultiArray")

_MESH_NAME = re.compile(r"[0-9a-f]{16}(\.\w{1,8})?")
_IN_USE: weakref.WeakKeyDictionary[Scene, Unpacked] = weakref.WeakKeyDictionary()


def enclosures(setup: Setup) -> Iterator[Message]:
    """The manifest, which names the mesh behind each address of each robot, and those meshes."""
    names: dict[Path, str] = {}
    robots: dict[str, dict[str, str]] = {}
    for robot, member in setup.scene.members.items():
        for link in member.robot.description.links.values():
            for shape in (*link.visuals, *link.collisions):
                if shape.mesh:
                    if shape.mesh not in names:
                        digest = hashlib.sha256(shape.mesh.read_bytes()).hexdigest()
                        names[shape.mesh] = digest[:16] + shape.mesh.suffix
                    robots.setdefault(robot, {})[shape.address] = names[shape.mesh]
    manifest = {"format": FORMAT, "version": __version__, "name": setup.name, "meshes": robots}
    yield MANIFEST, text(json.dumps(manifest))
    for name, path in {name: path for path, name in names.items()}.items():
        content = np.fromfile(path, np.uint8)
        size = build("std_msgs/MultiArrayDimension", name, len(content), len(content))
        layout = build("std_msgs/MultiArrayLayout", [size], 0)
        yield MESHES, encode(build(MESHES.kind, layout, content))


def read_manifest(data: bytes) -> dict[str, Any]:
    """The manifest, or an `InputError` if this version cannot read the bag."""
    try:
        manifest = json.loads(decode(STRING, data).data)
        if (version := manifest["format"]) <= FORMAT:
            meshes = {robot: dict(names) for robot, names in manifest["meshes"].items()}
            return {**manifest, "name": str(manifest["name"]), "meshes": meshes}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("is damaged", key=MANIFEST.name) from None
    raise InputError(f"has the format {version}, and this orbitarm reads {FORMAT}")


class Unpacked:
    """A bag's `meshes` in a temporary folder, which lasts as long as this and its setups do.

    Without a `manifest`, meshes are looked for at their addresses on this computer.
    """

    def __init__(self, manifest: Mapping[str, Any] | None, meshes: Iterable[bytes]) -> None:
        self._manifest = manifest
        self._folder = temporary_folder(self)
        for data in meshes:
            message = decode(MESHES.kind, data)
            for size in message.layout.dim:
                if _MESH_NAME.fullmatch(size.label):
                    (self._folder / size.label).write_bytes(message.data)

    def readdress(self, robot: str, urdf: str) -> str:
        """A robot's URDF with the addresses of the unpacked meshes, and nothing for xacro."""
        tree = parse_robot(urdf)
        if self._manifest is not None:
            names = self._manifest["meshes"].get(robot, {})
            for mesh in tree.findall("link/*/geometry/mesh"):
                name = str(names.get(mesh.get("filename")))
                path = self._folder / (name if _MESH_NAME.fullmatch(name) else "not-found")
                mesh.set("filename", f"file://{path}")
        # These words are what sends a file through xacro. The reference stands for a colon.
        return ET.tostring(tree, encoding="unicode").replace("xmlns:xacro", "xmlns&#58;xacro")

    def load(self, scenario: Mapping[str, Any], urdf_of: Callable[[str], str]) -> Setup:
        """Load a scenario on the descriptions that `urdf_of` gives by robot, whatever it names."""
        keys = copy.deepcopy(dict(scenario))
        for index, (name, body) in enumerate(_bodies(keys).items()):
            path = self._folder / f"{index}.urdf"
            path.write_text(urdf_of(name), encoding="utf-8")
            body.update(urdf=str(path), xacro_args={}, packages={}, arms=[])
        with suppress(LookupError, TypeError):
            if not str(keys["hybrid"]["ground"]["urdf"]).lstrip().startswith("<"):
                raise InputError("names a file, and a bag must hold it", key="hybrid.ground.urdf")
        setup = load_scenario(keys)
        _IN_USE[setup.scene] = self
        return replace(setup, name=self._manifest["name"] if self._manifest else "bag")


def temporary_folder(owner: object) -> Path:
    """A new folder, which is removed with its `owner`, or else when the process ends."""
    folder = tempfile.mkdtemp(prefix="orbitarm-")
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _bodies(scenario: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    try:
        targets = scenario.get("targets", [])
        bodies = [(SERVICER, scenario[SERVICER]), *((each["name"], each) for each in targets)]
        if all(isinstance(body, dict) for _, body in bodies) and len(dict(bodies)) == len(bodies):
            return dict(bodies)
    except (LookupError, TypeError):
        pass
    raise InputError("does not list a servicer and its targets", key="scenario")
