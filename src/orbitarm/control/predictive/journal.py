"""Tells the log which constraints gave way, when that changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from orbitarm.control.predictive.settings import SOFT

HORIZON = "horizon"  # Gives way when only the present step is solved.
FLAGS = {f"gave_way.{kind}": 0.0 for kind in (*SOFT, HORIZON)}
_QUIET = 0.5  # s for which a kind must hold before it is said to hold again.


class Journal:
    """`flags` has 1 for each kind that gave way in the latest period, and 0 for the others.

    `strained` says that some row was broken then.
    """

    def __init__(self, period: float) -> None:
        self._patience = max(1, round(_QUIET / period))
        self._open: dict[str, int] = {}  # For how many periods each reported kind has held.
        self.flags, self.strained = FLAGS, False

    def note(self, broken: Mapping[str, Sequence[str]]) -> list[str]:
        """The remarks on a period in which these rows, by kind, gave way."""
        self.flags = {**FLAGS, **{f"gave_way.{kind}": 1.0 for kind in broken}}
        self.strained = bool(broken.keys() - {HORIZON})
        remarks = [_began(kind, names) for kind, names in broken.items() if kind not in self._open]
        held = {kind: count + 1 for kind, count in self._open.items()} | dict.fromkeys(broken, 0)
        self._open = {kind: count for kind, count in held.items() if count < self._patience}
        return remarks + [_ended(kind) for kind in held if kind not in self._open]


def _began(kind: str, names: Sequence[str]) -> str:
    if kind == HORIZON:
        return "the QP was not solved; falling back on the present step's constraints"
    return f"{kind} constraints gave way: {', '.join(dict.fromkeys(names))}"


def _ended(kind: str) -> str:
    return "the QP is solved again" if kind == HORIZON else f"{kind} constraints hold again"
