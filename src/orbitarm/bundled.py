"""Finds the scenarios, campaigns and descriptions that ship with the package."""

from __future__ import annotations

from functools import cache
from pathlib import Path


@cache
def share_directory() -> Path:
    """The folder that holds `config`, `urdf` and `launch`, in a checkout or in an installation."""
    here = Path(__file__).resolve()
    checkout = here.parents[2]
    for folder in (checkout, *(prefix / "share" / "orbitarm" for prefix in here.parents)):
        if (folder / "package.xml").is_file() and (folder / "config" / "scenarios").is_dir():
            return folder
    raise FileNotFoundError("orbitarm's share folder is missing; install the package again")


def scenarios() -> dict[str, Path]:
    """The bundled scenarios by name."""
    return _by_name(share_directory() / "config" / "scenarios", "*.yaml")


def campaigns() -> dict[str, Path]:
    """The bundled campaigns by name."""
    return _by_name(share_directory() / "config" / "campaigns", "*.yaml")


def descriptions() -> dict[str, Path]:
    """The bundled servicers and targets by name."""
    return _by_name(share_directory() / "urdf", "*.urdf.xacro")


def _by_name(folder: Path, pattern: str) -> dict[str, Path]:
    return {path.name.split(".")[0]: path for path in sorted(folder.glob(pattern))}
