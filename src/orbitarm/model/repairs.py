"""Keeps account of what was repaired in a description."""

from __future__ import annotations


class Repairs:
    """Gives one warning for each kind of repair, with the names that it touched."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def note(self, repair: str, name: str) -> None:
        """Record that `repair`, which says what was done, applies to `name`."""
        self._names.setdefault(repair, {})[name] = None

    def warnings(self) -> tuple[str, ...]:
        """The warnings, in the order of their first notes."""
        return tuple(f"{repair}: {', '.join(names)}" for repair, names in self._names.items())
