"""Resolves `$(find ...)` and `package://`, with or without ROS."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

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
        raise InputError(
            f"cannot find the package '{name}'; give its folder (--package, or packages)"
        )

    def resolve(self, address: str) -> Path:
        """The path behind a `package://` or `file://` address, or a path relative to the file."""
        scheme, _, rest = address.partition("://")
        if scheme in ("package", "model"):
            name, _, rest = rest.partition("/")
            return self.find(name) / rest.lstrip("/")
        return self.folder / os.path.expanduser(address.removeprefix("file://"))  # noqa: PTH111

    def existing(self, address: str) -> Path | None:
        """The file behind an address, also one with `%20` or backslashes, if there is any."""
        for spelling in dict.fromkeys((address, unquote(address).replace("\\", "/"))):
            with suppress(InputError, OSError):
                if (path := self.resolve(spelling)).is_file():
                    return path
        return None


def _declared_name(folder: Path) -> str | None:
    try:
        manifest = (folder / "package.xml").read_text(errors="replace")
    except OSError:
        return None
    match = re.search(r"<name>\s*(\S+?)\s*</name>", manifest)
    return match[1] if match else None
