"""Other people's robots that load: the file in the `robots` folder, and its xacro arguments."""

_ASTROBEE = {
    "world": "iss",
    "top_aft": "perching_arm",
    "bot_aft": "empty",
    "bot_front": "empty",
    "ns": "_bee",
}
OTHERS = {
    "ets_vii": ("ets_vii/ets_vii.xacro", {}),
    "three_joints": ("spart/SC_3DoF.urdf", {}),
    "point_masses": ("spart/Simple_Spacecraft.urdf", {}),
    "two_iiwas": ("spart/2_iiwa_base.urdf", {}),
    "canadarm2": ("canadarm_description/models/urdf/SSRMS_Canadarm2.urdf.xacro", {}),
    "astrobee": ("astrobee/description/urdf/model.urdf.xacro", _ASTROBEE),
    "ur5e": ("ur_description/urdf/ur.urdf.xacro", {"name": "ur", "ur_type": "ur5e"}),
}


def source_of(robots, name):
    """The scenario keys that name one of them."""
    file, arguments = OTHERS[name]
    return {"urdf": str(robots / file), "xacro_args": arguments}
