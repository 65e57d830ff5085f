"""The laboratory: a ground robot with the servicer's probe on its tip, and the mock-up."""

from __future__ import annotations

import copy
import math
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.belief import Frames
from orbitarm.linalg import Array
from orbitarm.model.description import Description, Joint, Link
from orbitarm.model.pairs import PairFilter, gripper_links
from orbitarm.model.perturb import perturbed
from orbitarm.model.robot import Port, Robot
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.state import State
from orbitarm.model.urdf import parse_description
from orbitarm.planning.trajectory import AXES
from orbitarm.plant.plant import Physics
from orbitarm.settings import validate
from orbitarm.simulation.bodies import describe, first_state, make_ports
from orbitarm.simulation.body_settings import BodySettings
from orbitarm.simulation.hybrid_settings import GroundSettings, HybridSettings
from orbitarm.simulation.port_settings import PortSettings
from orbitarm.simulation.rates import CONTINUOUS
from orbitarm.simulation.scenario import Scenario

PROBE = "probe/"  # Before the name of each of the servicer's links that the ground robot carries.
_FOOTING = pin.Inertia(1.0, np.zeros(3), np.eye(3))  # A fixed base need not have a mass.
_MOST_DELAY = 50  # Periods.


@dataclass(frozen=True)
class Rig:
    """A checked hybrid set-up. Its `settings` have their defaults filled in, and name no file.

    `scene`, `states` and `physics` are the laboratory's truth, with the ground robot in the
    servicer's place. It stands in the space robot's world, so that both tips coincide at the start.
    `believed` is the emulator's model of it. `space_physics` lacks the pairs that touch here.
    """

    settings: HybridSettings
    end_effector: str
    tip: str
    scene: Scene
    states: Mapping[str, State]
    physics: Physics
    believed: Robot
    space_physics: Physics
    step: float
    seed: int

    @property
    def period(self) -> float:
        """Of the emulator, in s. It is zero under continuous control."""
        return 0.0 if self.settings.rate == CONTINUOUS else 1 / self.settings.rate

    @property
    def delay(self) -> int:
        """The periods by which a command is late."""
        return round(self.settings.ground.delay / self.period) if self.period else 0

    @property
    def gains(self) -> tuple[float, float]:
        """Gp and Gv."""
        kp, kd = self.settings.kp, self.settings.kd
        return kp, 2 * math.sqrt(kp) if kd is None else kd

    @property
    def axes(self) -> list[int]:
        """The emulated entries of a twist."""
        return sorted(map(AXES.index, self.settings.axes))

    @property
    def gravity(self) -> Array:
        """In world axes."""
        return self.states[SERVICER].world_from_root.rotation.dot(self.settings.ground.gravity)


def build_rig(
    scenario: Scenario, scene: Scene, states: Mapping[str, State], physics: Physics, folder: Path
) -> Rig:
    """The rig of a hybrid scenario, whose space robot and obstacles are in `scene`."""
    settings = scenario.hybrid
    assert settings and physics.pairs
    if physics.material is None or None in physics.material:
        problem = "needs contact.stiffness and contact.damping, which are the mock-up's"
        raise InputError(problem)
    end_effector = settings.end_effector or next(iter(scene.servicer.ports), "")
    if end_effector not in scene.servicer.ports:
        raise unknown("end effector", end_effector, scene.servicer.ports, key="end_effector")
    mockup = scene.obstacles if settings.mockup is None else settings.mockup
    for name in set(mockup) - set(scene.obstacles):
        raise unknown("obstacle", name, scene.obstacles, key="mockup")
    for axis in set(settings.contact_axes or ()) - set(settings.axes):
        raise InputError(f"'{axis}' is not among the emulated axes", key="contact_axes")

    frames, space = Frames(scene.servicer), states[SERVICER]
    world_from_tip = frames.moving(space, end_effector).pose
    probe = {
        link: world_from_tip.actInv(frames.moving(space, link).pose)
        for link in sorted(gripper_links(scene, end_effector))
    }
    with located("ground"):
        ground, bare, port = _ground(settings.ground, folder)
        with located("urdf"):
            robot = Robot(_carrying(bare, port, scene.servicer.description, probe), [port])
            _check_joints(robot, len(settings.axes))
        start = first_state(validate(BodySettings, {"urdf": "", "joints": ground.joints}), robot)
    root_from_tip = Frames(robot).moving(start, port.name).pose
    start = State.of(world_from_tip * root_from_tip.inverse(), joints=start.joints)
    believed = Robot(perturbed(robot.description, ground.model_error, None), [port])

    lab = Scene(robot, {name: scene.targets[name] for name in mockup}, mockup)
    lab_pairs, space_pairs = PairFilter(lab), copy.copy(physics.pairs)
    lab_pairs.checked = []
    for kind in ("checked", "intended"):
        pairs = getattr(physics.pairs, kind)
        real = [(a, b) for a, b in pairs if a in probe and b.partition("/")[0] in mockup]
        setattr(space_pairs, kind, [pair for pair in pairs if pair not in real])
        lab_pairs.intended += [(PROBE + a, b) for a, b in real]
    rig = Rig(
        settings.model_copy(update={"ground": ground, "end_effector": end_effector}),
        end_effector,
        port.name,
        lab,
        {SERVICER: start, **{name: states[name] for name in lab.targets}},
        Physics(lab_pairs, physics.material),
        believed,
        physics._replace(pairs=space_pairs),
        scenario.step,
        scenario.seed,
    )
    _check_scheme(rig, scene)
    return rig


def _ground(settings: GroundSettings, folder: Path) -> tuple[GroundSettings, Description, Port]:
    """The description without its shapes, and settings that have it as their text."""
    text = settings.urdf
    if not text.lstrip().startswith("<"):
        source = settings.model_dump(include={"urdf", "xacro_args", "packages"})
        text = describe(validate(BodySettings, source), folder).urdf
    with located("urdf"):
        tree = ET.fromstring(parse_description(text).urdf)
        for link in tree.findall("link"):
            link[:] = link.findall("inertial")
        tree[:] = [each for each in tree if each.tag in ("link", "joint", "ros2_control")]
        text = " ".join(ET.tostring(tree, encoding="unicode").split())
        description = parse_description(text)
    tips = description.tips()
    if settings.tip is None and len(tips) != 1:
        raise InputError(f"is required, since the robot has {len(tips)} last links", key="tip")
    tip = settings.tip or PortSettings(name=tips[0], link=tips[0])
    try:
        (port,) = make_ports([tip], description)
    except InputError as error:
        raise InputError(error.problem, key="tip") from None
    resolved = {"urdf": text, "xacro_args": {}, "packages": {}, "tip": tip}
    return settings.model_copy(update=resolved), description, port


def _carrying(
    ground: Description, tip: Port, servicer: Description, probe: Mapping[str, pin.SE3]
) -> Description:
    """`ground` with the shapes of the probe's links, at these poses in its tip's frame."""
    links, joints = dict(ground.links), list(ground.joints)
    links[ground.root] = replace(links[ground.root], inertia=_FOOTING)
    for name, tip_from_link in probe.items():
        own, pose = PROBE + name, tip.link_from_port * tip_from_link
        links[own] = Link(own, pin.Inertia.Zero(), (), servicer.links[name].collisions)
        joints.append(Joint(own, "fixed", tip.link, own, pose, np.zeros(3), 0, 0, 0, 0, 0, 0, ()))
    return replace(ground, links=links, joints=tuple(joints))


def _check_joints(robot: Robot, axes: int) -> None:
    (port,) = robot.ports.values()
    for joint in robot.description.moving_joints:
        if not joint.interfaces:
            raise InputError(f"the joint '{joint.name}' is passive, and cannot carry the robot")
    count = sum(joint.kind != "fixed" for joint in robot.description.path_to(port.link))
    if count < axes:
        raise InputError(f"{count} joints cannot emulate {axes} axes; name fewer in hybrid.axes")


def _check_scheme(rig: Rig, space: Scene) -> None:
    settings, ground = rig.settings, rig.settings.ground
    if settings.correction_gain and settings.scheme != "constrained":
        raise InputError("is for the constrained scheme", key="correction_gain")
    if 0 < ground.lag < 1e-5:
        raise InputError("is too short to integrate; 0 is no lag", key="ground.lag")
    if rig.period:
        if abs(ground.delay / rig.period - rig.delay) > 1e-6 or rig.delay > _MOST_DELAY:
            problem = f"must be a whole number of periods of {rig.period:g} s, up to {_MOST_DELAY}"
            raise InputError(problem, key="ground.delay")
        return
    sampled = {f"ground.{k}": getattr(ground, k) for k in ("delay", "force_noise", "torque_noise")}
    sampled["ground.sensor_dropout"] = ground.sensor_dropout is not None
    sampled["correction_gain"] = settings.correction_gain
    for key in filter(sampled.get, sampled):
        raise InputError(f"needs a rate in Hz, not '{CONTINUOUS}'", key=key)
    if any(space.grasp_frames()):
        raise InputError("must be in Hz where there is something to grasp", key="rate")
