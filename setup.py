"""Builds orbitarm, for pip and for colcon alike."""

import re
from pathlib import Path

from setuptools import find_packages, setup

ROOT = Path(__file__).resolve().parent


def read(name):
    """The text of a file in this folder."""
    return (ROOT / name).read_text(encoding="utf-8")


def shared(*folders):
    """Every file under `folders`, as data files that keep their places under share/orbitarm."""
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                relative = path.relative_to(ROOT)
                yield f"share/orbitarm/{relative.parent.as_posix()}", [relative.as_posix()]


setup(
    name="orbitarm",
    version=re.search(r'__version__ = "(.+)"', read("src/orbitarm/__init__.py"))[1],
    description="Simulation and control of free-flying space manipulators.",
    license="Apache-2.0",
    license_files=["LICENSE"],
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages(str(ROOT / "src")),
    package_data={"orbitarm": ["py.typed", "**/*.js", "**/*.css", "**/*.html"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/orbitarm"]),
        ("share/orbitarm", ["package.xml"]),
        ("share/orbitarm/hook", ["resource/command_path.dsv"]),
        *shared("config", "launch", "urdf"),
    ],
    install_requires=[
        "coal>=3.0",
        "dask[distributed]>=2024.4",
        "lz4>=4",
        "numpy>=1.26",
        "osqp>=1.0",
        "pin>=3.4",
        "pydantic>=2.7",
        "PyYAML>=6.0",
        "rosbags>=0.10.10,<0.12",
        "scipy>=1.11",
        "viser>=1.1,<2",
        "xacro>=2.0",
        "zstandard>=0.20",
    ],
    extras_require={
        "ros": re.findall(r"^[^#\s]+", read("requirements-ros.txt"), re.MULTILINE),
        "dev": [
            "build",
            "jsonschema",
            "mcap>=1.2",
            "mcap-ros2-support",
            "mujoco>=3.2",
            "mypy~=2.5.0",
            "playwright",
            "psutil",
            "pytest>=8",
            "pytest-xdist>=3.5",
            "ruff~=0.17.8",
        ],
    },
    entry_points={
        "console_scripts": [
            "orbitarm = orbitarm.cli.main:main",
            "orbitarm_node = orbitarm.ros.main:main",
        ]
    },
)
