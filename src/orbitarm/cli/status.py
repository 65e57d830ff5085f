"""The exit statuses of every command."""

from __future__ import annotations

from typing import Any

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
INTERNAL_ERROR = 3
INTERRUPTED = 130


def exit_status(summary: dict[str, Any]) -> int:
    """The status that a run with this summary exits with."""
    from orbitarm.results.summary import succeeded

    by_code = {"interrupted": INTERRUPTED, "internal_error": INTERNAL_ERROR}
    return SUCCESS if succeeded(summary) else by_code.get(summary["reason_code"], FAILURE)
