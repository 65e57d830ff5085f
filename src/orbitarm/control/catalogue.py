"""The controllers that a scenario can run: every type, and its own named tunings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from orbitarm.control.base import Controller
from orbitarm.control.registry import controller_class, controller_types
from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.belief import Belief
from orbitarm.settings import Settings, validate


class Catalogue:
    """Builds controllers by name.

    `tunings` maps a name to a `type` and parameters. A type can be another tuning, whose
    parameters it then starts from. `classes` adds types without an entry point.
    """

    def __init__(
        self,
        tunings: Mapping[str, Mapping[str, Any]],
        classes: Mapping[str, type[Controller]] | None = None,
    ) -> None:
        self.tunings = {name: dict(tuning) for name, tuning in tunings.items()}
        self._classes = dict(classes or {})

    def names(self) -> list[str]:
        """Every name that can be built."""
        return list(dict.fromkeys([*controller_types(), *self._classes, *self.tunings]))

    def resolve(self, name: str) -> tuple[str, dict[str, Any]]:
        """The type that `name` comes down to, and the parameters given on the way."""
        given: dict[str, Any] = {}
        visited: list[str] = []
        while name in self.tunings and visited[-1:] != [name]:
            if name in visited:
                raise InputError(f"tunings refer to each other: {', '.join(visited)}", key="type")
            visited.append(name)
            given = {**self.tunings[name], **given}
            name = given.pop("type")
        return name, given

    def class_of(self, name: str) -> type[Controller]:
        """The class that `name` is built from."""
        kind, _ = self.resolve(name)
        try:
            return self._classes.get(kind) or controller_class(kind)
        except InputError:
            if kind in controller_types():
                raise
            raise unknown("controller", kind, self.names()) from None

    def parameters(self, name: str, belief: Belief, period: float, **changes: Any) -> Settings:
        """The checked parameters of `name`, with `changes` made and every default filled in."""
        with located("type"):
            law = self.class_of(name)
        given = {**self.resolve(name)[1], **changes}
        return law.tune(validate(law.Parameters, given), belief, period)

    def build(self, name: str, belief: Belief, period: float, **changes: Any) -> Controller:
        """A configured controller that is not yet active."""
        parameters = self.parameters(name, belief, period, **changes)
        law = self.class_of(name)
        for joint in belief.servicer.description.moving_joints:
            if joint.interfaces and law.interface not in joint.interfaces:
                claim = f"{joint.name}/{law.interface}"
                raise InputError(f"'{name}' claims {claim}, which the description does not offer")
        return law(belief, parameters, period)
