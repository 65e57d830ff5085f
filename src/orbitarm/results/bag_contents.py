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
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbitarm import __version__
from orbitarm.errors import InputError, located
from orbitarm.model.markup import parse_robot
from orbitarm.model.scene import SERVICER
from orbitarm.results.cdr import build, decode, encode
from orbitarm.results.messages import Message, text
from orbitarm.results.topics import STRING, Topic
from orbitarm.simulation.setup import Setup, load_scenario

FORMAT = 1
MANIFEST = Topic("bag/manifest", STRING)
MESHES = Topic("bag/meshes", "std_msgs/UInt8MultiArray")

_MESH_NAME = re.compile(r"[0-9a-f]{16}(\.\w{1,8})?")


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
        newer = manifest["format"] > FORMAT
    except (ValueError, LookupError, TypeError):
        raise InputError("is damaged", key=MANIFEST.name) from None
    if newer:
        raise InputError(f"has the format {manifest['format']}; this orbitarm reads {FORMAT}")
    return manifest


def build_setup(
    scenario: Mapping[str, Any],
    urdf_of: Callable[[str], str],
    manifest: Mapping[str, Any] | None,
    meshes: Iterable[bytes],
) -> Setup:
    """Load a bag's scenario. Its files lie in a temporary folder for as long as its scene lives.

    Without a `manifest`, the meshes are looked for at their addresses on this computer.
    """
    folder = Path(tempfile.mkdtemp(prefix="orbitarm-"))
    try:
        for data in meshes:
            message = decode(MESHES.kind, data)
            for size in message.layout.dim:
                if _MESH_NAME.fullmatch(size.label):
                    (folder / size.label).write_bytes(message.data)
        keys = copy.deepcopy(dict(scenario))
        for index, (name, body) in enumerate(_bodies(keys).items()):
            addresses = None if manifest is None else manifest.get("meshes", {}).get(name, {})
            path = folder / f"{index}.urdf"
            with located(name):
                path.write_text(_plain(urdf_of(name), addresses), encoding="utf-8")
            body.update(urdf=str(path), xacro_args={}, packages={}, arms=[])
        setup = load_scenario(keys)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(setup.scene, shutil.rmtree, folder, ignore_errors=True)
    return replace(setup, name=str((manifest or {}).get("name", "bag")))


def _bodies(scenario: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    try:
        targets = scenario.get("targets", [])
        bodies = [(SERVICER, scenario[SERVICER]), *((each["name"], each) for each in targets)]
        if all(isinstance(body, dict) for _, body in bodies) and len(dict(bodies)) == len(bodies):
            return dict(bodies)
    except (LookupError, TypeError):
        pass
    raise InputError("does not list a servicer and its targets", key="scenario")


def _plain(urdf: str, addresses: Mapping[str, str] | None) -> str:
    """The URDF with its meshes' new addresses, and with nothing that xacro would take up."""
    robot = parse_robot(urdf)
    if addresses is not None:
        for mesh in robot.findall("link/*/geometry/mesh"):
            name = addresses.get(mesh.get("filename", ""), "")
            mesh.set("filename", name if _MESH_NAME.fullmatch(name) else "not-found")
    # The declaration is what sends a file through xacro. The reference stands for a colon.
    return ET.tostring(robot, encoding="unicode").replace("xmlns:xacro", "xmlns&#58;xacro")
