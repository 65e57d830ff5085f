"""Writes a drafted scenario as YAML with comments."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from orbitarm.errors import InputError
from orbitarm.starter.draft import Draft
from orbitarm.textfiles import parse_yaml

_WIDTH = 100
_COMMENT_COLUMN = 36
_COMMENTS = {
    "duration": "s, an upper bound",
    "servicer.arms": "the arm has no spacecraft, so it stands on the bundled bus",
    "servicer.arms.link": "with xyz and rpy, where the arm's root is fixed",
    "servicer.end_effectors": "a grasp approaches along this frame's +z",
    "servicer.base_mode": "free_floating, attitude, free_flying or fixed",
    "servicer.joints": "at the start, well bent; a bare number is SI",
    "servicer.angular_velocity": "in the root link's axes",
    "targets.urdf": "a bundled name, or your own file",
    "targets.grasp_frames": "+z points into the target",
    "targets.position": "m, in the world, where the servicer starts at the origin",
    "targets.angular_velocity": "in its axes; within the joints' speeds",
    "controller": "'orbitarm list' shows the controllers and missions",
}


def scenario_text(draft: Draft, schema: str) -> str:
    """The file. Its first line points editors to the JSON Schema at the address `schema`."""
    lines = [f"# yaml-language-server: $schema={schema}"]
    advice = f"Start this scenario with 'orbitarm run FILE'. {draft.purpose}"
    lines += textwrap.wrap(advice, _WIDTH, initial_indent="# ", subsequent_indent="# ")
    for line, place in _lines(draft.keys, "", ""):
        comment = _COMMENTS.get(place)
        lines.append(f"{line:<{_COMMENT_COLUMN}}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"


def _lines(keys: dict[str, Any], place: str, indent: str) -> Iterator[tuple[str, str]]:
    """Each line of a map, with the dotted key that it begins, less any indices."""
    for key, value in keys.items():
        head, here = f"{indent}{_inline(key)}:", place + key
        entries = value.values() if isinstance(value, dict) else value
        nested = isinstance(value, dict | list) and any(isinstance(x, dict | list) for x in entries)
        if not isinstance(value, dict | list) or (
            not nested and (isinstance(value, list) or len(head + _inline(value)) < _WIDTH // 2)
        ):
            yield f"{head} {_inline(value)}", here
            continue
        yield head, here
        if isinstance(value, dict):
            yield from _lines(value, f"{here}.", indent + "  ")
            continue
        for entry in value:
            (first, first_place), *rest = _lines(entry, f"{here}.", indent + "    ")
            yield f"{indent}  - {first.lstrip()}", first_place
            yield from rest


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return value if isinstance(value, str) and _needs_no_quotes(value) else json.dumps(value)


def _needs_no_quotes(text: str) -> bool:
    """Whether it reads back as itself. In ASCII, it survives any shell's redirection."""
    try:
        return text.isascii() and parse_yaml(f"{{{text}: [{text}]}}") == {text: [text]}
    except InputError:
        return False
