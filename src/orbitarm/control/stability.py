"""Whether gains are stable when each command is held for a period."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orbitarm.linalg import Array


def sampling_cautions(
    tasks: Sequence[str],
    kp: Array,
    kd: Array,
    period: float,
    mobilities: Array | None = None,
    ka: Array | float = 0.0,
) -> list[str]:
    """Warnings about the diagonal gains `kp` and `kd`, whose entries belong to `tasks`.

    `mobilities` stacks the inverse inertia matrices that may occur; without them the gains are
    accelerations. A mass m under a held command is stable if kp T/2 < kd < 2 m/T. A gain `ka` on
    the last period's acceleration counts as a damping of 2 ka/T.
    """
    cautions, rate = [], f"{1 / period:g} Hz"
    if not len(kd):
        return []
    root = np.sqrt(kd * period + 2 * ka)
    loop = np.outer(root, root) * (np.eye(len(kd))[None] if mobilities is None else mobilities)
    values, vectors = np.linalg.eigh(loop)
    worst = int(values[:, -1].argmax())
    if (excess := values[worst, -1] / 2) >= 1:
        task = tasks[int(np.abs(vectors[worst, :, -1]).argmax())]
        keys = "kd and ka" if np.any(ka) else "kd"
        where = "" if mobilities is None else " in some poses"
        cautions.append(
            f"the gains of '{task}' are unstable at {rate}{where}; divide {keys} by more than "
            f"{excess:.3g}" + ("" if np.any(ka) else f", or run above {excess / period:.0f} Hz")
        )
    for task in dict.fromkeys(np.array(tasks)[(kp > 0) & (kp * period / 2 >= kd)]):
        cautions.append(
            f"the gains of '{task}' are unstable at {rate}; kd must exceed kp times half the period"
        )
    return cautions
