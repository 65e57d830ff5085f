"""Families with one file for each member: control laws, missions and studies."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


@cache
def members(package: str) -> tuple[str, ...]:
    """The names of a package's public modules. None of them is imported."""
    modules = pkgutil.iter_modules(import_module(package).__path__)
    return tuple(module.name for module in modules if not module.name.startswith("_"))


def member_class(package: str, name: str, base: type[T]) -> type[T]:
    """The one subclass of `base` that the module `name` of a package defines."""
    module = import_module(f"{package}.{name}")
    (found,) = (
        value
        for value in vars(module).values()
        if isinstance(value, type) and value.__module__ == module.__name__ and base in value.mro()
    )
    return found
