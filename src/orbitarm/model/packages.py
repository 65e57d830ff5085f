"""Resolves `$(find ...)` and `package://`, with or without ROS."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from orbitarm import bundled
from orbitarm.errors import InputError


@dataclass(frozen=True)
class Packages:
    """Finds the files that a file in `folder` refers to. `given` maps package names to folders."""

    folder: Path
    given: Mapping[str, Path] = field(default_factory=dict)

    def find(self, name: str) -> Path:
        """A package's folder: as given, or enclosing the file, or in the ament index."""
        if name in self.given:
            return self.given[name]
        if name == "orbitarm":
            return bundled.share_directory()
        enclosing = (self.folder, *self.folder.parents)
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        candidates = (
            *(folder for folder in enclosing if name in (folder.name, _declared_name(folder))),
            *(Path(prefix, "share", name) for prefix in prefixes),
            *(folder / name for folder in enclosing if (folder / name / "package.xml").is_file()),
        )
        for candidate in candidates:
            if candidate.is_dir():
                return candidate
        raise InputError(f"cannot find the package '{name}'; give its folder under 'packages'")

    def resolve(self, address: str) -> Path:
        """The path behind a `package://` or `file://` address, or a path relative to the file."""
        if address.startswith("package://"):
            name, _, rest = address.removeprefix("package://").partition("/")
            return self.find(name) / rest
        return self.folder / Path(address.removeprefix("file://")).expanduser()


def _declared_name(folder: Path) -> str | None:
    try:
        manifest = (folder / "package.xml").read_text(errors="replace")
    except OSError:
        return None
    match = re.search(r"<name>\s*(\S+?)\s*</name>", manifest)
    return match[1] if match else None
