"""Writes a scenario so that it runs again with nothing but the files beside it."""

from __future__ import annotations

import hashlib
import re
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import yaml

from orbitarm import __version__
from orbitarm.mission.registry import mission_class
from orbitarm.model.description import Description
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.settings import validate
from orbitarm.simulation.port_settings import PortSettings
from orbitarm.simulation.setup import Setup
from orbitarm.textfiles import NUMBER

SCENARIO = "scenario.yaml"
DESCRIPTIONS = "descriptions"
SIGNATURE = "# Written by orbitarm"
_MESHES = "meshes"
_NOT_FOUND = "not-found/"  # Put before a missing mesh's address, so that it is missing everywhere.


def resolved_scenario(setup: Setup) -> dict[str, Any]:
    """The scenario as plain data in SI, with every default filled in.

    It names each robot's URDF as `descriptions/<robot>.urdf`, where `write_scenario` puts it.
    """
    scenario, robot = setup.scenario, setup.scene.servicer
    named = scenario.model_copy(update={"name": setup.name})
    data = named.model_dump(mode="json", exclude_none=True)
    for name, body in {SERVICER: data[SERVICER], **{t["name"]: t for t in data["targets"]}}.items():
        del body["xacro_args"], body["packages"], body["arms"]
        body["urdf"] = f"{DESCRIPTIONS}/{name}.urdf"
        body.update(_joints(setup.scene.members[name].robot, setup.states[name]))
    data[SERVICER]["base_mode"] = setup.base_modes._asdict()
    force, torque = robot.base_limits[::3].tolist()
    data[SERVICER]["base_limits"] = {"force": force, "torque": torque}
    if scenario.servicer.end_effectors is None:
        ports = (PortSettings(name=name, link=name) for name in robot.ports)
        data[SERVICER]["end_effectors"] = [
            port.model_dump(mode="json", exclude_none=True) for port in ports
        ]
    data["controller"] = {"type": scenario.controller.type}
    names = dict.fromkeys([scenario.controller.type, *setup.catalogue.tunings])
    data["controllers"] = {name: _tuning(setup, name) for name in names}
    mission = mission_class(scenario.mission.type)
    tuned = mission.tune(validate(mission.Parameters, scenario.mission.options), setup.belief)
    data["mission"] = {"type": scenario.mission.type, **tuned.model_dump(mode="json")}
    return data


def write_scenario(setup: Setup, folder: Path) -> None:
    """Write scenario.yaml, the expanded URDFs and their meshes, in place of an earlier run's."""
    home = folder / DESCRIPTIONS
    home.mkdir(exist_ok=True)
    stale = {*home.glob("*.urdf"), *home.glob(f"{_MESHES}/*")}
    for name, member in setup.scene.members.items():
        stale -= _write_description(member.robot.description, home / f"{name}.urdf")
    for path in stale:
        remove(path)
    header = f"{SIGNATURE} {__version__}, with every default filled in. Numbers are SI.\n"
    (folder / SCENARIO).write_text(header + scenario_text(setup), encoding="utf-8")


def scenario_text(setup: Setup) -> str:
    """The resolved scenario as YAML."""
    return yaml_text(resolved_scenario(setup))


def yaml_text(data: Any) -> str:
    """Plain data as YAML that `parse_yaml` reads back unchanged."""
    style: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
    return yaml.dump(data, Dumper=_Dumper, allow_unicode=True, **style)


def remove(path: Path) -> None:
    """Remove a file, a link or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


class _Dumper(yaml.SafeDumper):
    """Quotes a name such as 1e3, which a scenario would read as a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(f"{NUMBER}$"), "-+.0123456789")


def _joints(robot: Robot, state: State) -> dict[str, dict[str, float]]:
    return {
        key: dict(zip(robot.joint_names, getattr(state, key).tolist(), strict=True))
        for key in ("joints", "joint_velocities")
    }


def _tuning(setup: Setup, name: str) -> dict[str, Any]:
    parameters = setup.catalogue.parameters(name, setup.belief, setup.period)
    return {"type": setup.catalogue.resolve(name)[0], **parameters.model_dump(mode="json")}


def _write_description(description: Description, path: Path) -> set[Path]:
    """Write a URDF and copy its meshes beside it. Returns the file and the meshes' folders."""
    robot = ET.fromstring(description.urdf)
    written = {path}
    links = description.links.values()
    found = {s.address: s.mesh for link in links for s in (*link.visuals, *link.collisions)}
    for element in robot.findall("link/*/geometry/mesh"):
        address = element.get("filename", "")
        if (source := found.get(address)) is None:
            address = _NOT_FOUND + address.removeprefix(_NOT_FOUND)
        else:
            content = source.read_bytes()
            address = f"{_MESHES}/{hashlib.sha256(content).hexdigest()[:12]}/{source.name}"
            copy = path.parent / address
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            written.add(copy.parent)
        element.set("filename", address)
    path.write_text(ET.tostring(robot, encoding="unicode") + "\n", encoding="utf-8")
    return written
