"""Tells the log which constraints gave way, when that changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from orbitarm.control.predictive.settings import SOFT

_QUIET = 0.5  # s for which a kind must hold before it is said to hold again.


class Journal:
    """`flags` has 1 for each kind that gave way in the latest period, and 0 for the others."""

    def __init__(self, period: float) -> None:
        self._patience = max(1, round(_QUIET / period))
        self._open: dict[str, int] = {}  # For how many periods each reported kind has held.
        self._none = {f"gave_way.{kind}": 0.0 for kind in (*SOFT, "solver")}
        self.flags = self._none

    def note(self, broken: Mapping[str, Sequence[str]]) -> list[str]:
        """The remarks on a period in which these rows, by kind, or the "solver", gave way."""
        self.flags = {**self._none, **{f"gave_way.{kind}": 1.0 for kind in broken}}
        remarks = [_began(kind, names) for kind, names in broken.items() if kind not in self._open]
        held = {kind: count + 1 for kind, count in self._open.items()} | dict.fromkeys(broken, 0)
        self._open = {kind: count for kind, count in held.items() if count < self._patience}
        return remarks + [_ended(kind) for kind in held if kind not in self._open]


def _began(kind: str, names: Sequence[str]) -> str:
    if kind == "solver":
        return "the solver ran out of iterations; falling back on the best safe command"
    return f"{kind} constraints gave way: {', '.join(dict.fromkeys(names))}"


def _ended(kind: str) -> str:
    return "the solver converges again" if kind == "solver" else f"{kind} constraints hold again"
