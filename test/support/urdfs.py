"""Small URDFs, written in a line or two."""

import numpy as np

from orbitarm.model.robot import Robot
from orbitarm.model.urdf import parse_description


def words(values):
    return " ".join(repr(float(value)) for value in np.ravel(values))


def link(name, mass=1.0, inertia=1.0, xyz=(0, 0, 0), rpy=(0, 0, 0), shapes=""):
    """`inertia` is one moment, three, or a matrix. Without `mass` the link is a bare frame."""
    if not mass:
        return f'<link name="{name}">{shapes}</link>'
    tensor = inertia if np.ndim(inertia) == 2 else np.eye(3) * inertia
    entries = " ".join(
        f'i{"xyz"[i]}{"xyz"[j]}="{words(tensor[i, j])}"' for i in range(3) for j in range(i, 3)
    )
    return (
        f'<link name="{name}"><inertial><origin xyz="{words(xyz)}" rpy="{words(rpy)}"/>'
        f'<mass value="{words(mass)}"/><inertia {entries}/></inertial>{shapes}</link>'
    )


def joint(
    name, parent, child, kind="revolute", xyz=(0, 0, 0), rpy=(0, 0, 0), axis=(0, 0, 1), **more
):
    """`more` has the attributes of <limit> and <dynamics>."""
    dynamics = {key: more.pop(key, 0) for key in ("damping", "friction")}
    limit = {"lower": -1e3, "upper": 1e3, "effort": 1e3, "velocity": 1e3, **more}
    details = "".join(
        f"<{tag} " + " ".join(f'{key}="{value}"' for key, value in attributes.items()) + "/>"
        for tag, attributes in (("limit", limit), ("dynamics", dynamics))
    )
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/><axis xyz="{words(axis)}"/>'
        f"{'' if kind == 'fixed' else details}</joint>"
    )


def shape(geometry, xyz=(0, 0, 0), rpy=(0, 0, 0)):
    origin = f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/>'
    return f"<collision>{origin}<geometry>{geometry}</geometry></collision>"


def ball(radius, xyz=(0, 0, 0)):
    return shape(f'<sphere radius="{radius}"/>', xyz)


def urdf(*parts):
    return '<robot name="sample">\n' + "\n".join(parts) + "\n</robot>\n"


def xacro(*parts):
    return urdf(*parts).replace("<robot", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"')


def robot_of(*parts, ports=(), **base_limits):
    return Robot(parse_description(urdf(*parts)), ports, **base_limits)
