"""A recorded stream of joy, in a form that a scenario can carry."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Iterable
from typing import Literal

import numpy as np
from pydantic import Field

from orbitarm import limits
from orbitarm.errors import InputError
from orbitarm.mission.joystick import Joy
from orbitarm.settings import Settings

_MOST_CHARACTERS = limits.YAML_CHARACTERS * 9 // 10  # The rest of the scenario needs room too.


class JoyRecording(Settings):
    """Timed messages, each with the time at which it entered the link."""

    format: Literal[1]
    source: str = Field(default="", description="The bag that it came from.")
    packed: str = Field(
        description="Rows of [gap in ns, axes, buttons, frame_id], in JSON, zipped."
    )

    @classmethod
    def of(cls, messages: Iterable[tuple[float, Joy]], source: str = "") -> JoyRecording:
        """The recording of messages that are in the order of their times."""
        rows, before = [], 0
        for time, (axes, buttons, frame_id) in messages:
            stamp = round(time * 1e9)
            shortest = [float(str(axis)) for axis in np.array(axes, np.float32)]
            rows.append([stamp - before, shortest, buttons, frame_id])
            before = stamp
        text = json.dumps(rows, separators=(",", ":"))
        packed = base64.b64encode(zlib.compress(text.encode(), 9)).decode()
        if len(packed) > _MOST_CHARACTERS or len(text) > limits.FILE_BYTES:
            raise InputError(f"its {len(rows)} messages on 'joy' are too many for a scenario")
        return cls(format=1, source=source, packed=packed)

    def messages(self) -> list[tuple[float, Joy]]:
        """What `of` was given."""
        messages, stamp = [], 0
        try:
            text = zlib.decompressobj().decompress(base64.b64decode(self.packed), limits.FILE_BYTES)
            for gap, axes, buttons, frame_id in json.loads(text):
                stamp += int(gap)
                messages.append((stamp / 1e9, as_on_the_wire(Joy(axes, buttons, frame_id))))
        except (ValueError, TypeError, OverflowError, RecursionError, zlib.error):
            raise InputError("is damaged; name the bag again", key="packed") from None
        return messages


def as_on_the_wire(joy: Joy) -> Joy:
    """`joy` with a message's precision, so that its recording acts exactly as it did."""
    axes = np.array([float(axis) for axis in joy.axes], np.float32)
    buttons = np.array([int(button) for button in joy.buttons], np.int32)
    return Joy(tuple(axes.tolist()), tuple(buttons.tolist()), str(joy.frame_id))
