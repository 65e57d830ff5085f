"""The panels' text and the gripper's sight, as HTML. Every name passes through `text`."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Mapping

import pinocchio as pin

from orbitarm.viewer.instruments import Reading, Sight

STYLE = """<style>
.readout { margin: 0 0.75em 0.6em; font-size: 13px; font-variant-numeric: tabular-nums; }
.readout p { display: flex; justify-content: space-between; gap: 1em; margin: 0; }
.readout p span { opacity: 0.7; white-space: nowrap; }
.readout b, .readout .line { min-width: 0; overflow-wrap: anywhere; }
.readout b { text-align: right; }
.readout .line { margin-top: 0.3em; padding: 0.2em 0.5em; background: #ffffff14; }
.readout .good { color: #69db7c; }
.readout .caution { color: #ffd43b; }
.readout .alarm { color: #ff8787; }
.readout svg { display: block; width: 100%; max-height: 150px; margin-bottom: 0.4em; }
div:has(> div > .columns) { display: grid; gap: 0 4px; margin: 0 0.6em; }
div:has(> div > .columns.of2) { grid-template-columns: repeat(2, minmax(0, 1fr)); }
div:has(> div > .columns.of3) { grid-template-columns: repeat(3, minmax(0, 1fr)); }
div:has(> div > .columns.of4) { grid-template-columns: repeat(4, minmax(0, 1fr)); }
div:has(> .columns) { display: none; }
div:has(> div > .columns) > div { margin: 0 !important; padding-bottom: 4px !important; }
div:has(> div > .columns) button { padding: 0; font-size: 13px; touch-action: none; }
.uplot .u-title { font-size: 12px !important; }
</style>"""

_MOST_WARNINGS = 3
_RINGS = 22, 44, 66  # The sight's radii for 1, 10 and 100 times the latch's distance.


def text(raw: object) -> str:
    """`raw` as HTML that shows it letter by letter."""
    return html.escape(str(raw)).encode(errors="replace").decode()


def table(rows: Mapping[str, str], lines: Iterable[tuple[str, str]] = ()) -> str:
    """Labelled values, of which the empty are left out, then lines that each have a tone."""
    cells = "".join(_row(label, value) for label, value in rows.items() if value)
    notes = "".join(f'<div class="line {tone}">{text(line)}</div>' for tone, line in lines if line)
    return f'<div class="readout">{cells}{notes}</div>'


def clearance(reading: Reading) -> str:
    """The least gap, and a warning for each of the closest pairs that are too close."""
    lines = [
        ("caution", f"{a} is {length(gap)} from {b}") if gap > 0 else ("alarm", f"{a} touches {b}")
        for gap, a, b in reading.near[:_MOST_WARNINGS]
    ]
    least = length(max(reading.clearance, 0)) if math.isfinite(reading.clearance) else ""
    return table({"Clearance": least}, lines)


def gripper(reading: Reading) -> str:
    """The sight with its figures. Each turns green once it would let the gripper latch."""
    if not (sight := reading.sight):
        return table({"Gripper": reading.arm}, [("", "There is no grasp frame to aim at.")])
    error, latch = sight.mismatch, sight.latch
    within = [value <= bound for value, bound in zip(error, latch, strict=True)]
    offset = ", ".join(_signed(part, 3) for part in sight.seen.position)
    turn = ", ".join(_signed(math.degrees(a), 1) for a in pin.log3(sight.seen.rotation))
    rows = [
        _row("Latched to" if reading.latched else "Aiming at", sight.grasp_frame, reading.latched),
        _row("Range", length(error.position), within[0]),
        _row("Alignment", f"{math.degrees(error.angle):.1f}°", within[1]),
        _row("Closing speed", f"{_signed(1000 * sight.closing_speed, 1)} mm/s", within[2]),
        _row("Relative spin", f"{math.degrees(error.angular_speed):.2f} °/s", within[3]),
        _row("Move x, y, z", f"{offset} m"),
        _row("Turn x, y, z", f"{turn}°"),
    ]
    return f'<div class="readout">{_reticle(sight, all(within))}{"".join(rows)}</div>'


def length(metres: float) -> str:
    """A distance in the unit that suits it."""
    return f"{metres:.2f} m" if metres >= 1 else f"{1000 * metres:.0f} mm"


def _signed(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")  # The sum removes -0.


def _row(label: str, value: str, good: bool = False) -> str:
    return f'<p><span>{text(label)}</span><b class="{"good" if good else ""}">{text(value)}</b></p>'


def _reticle(sight: Sight, ready: bool) -> str:
    """The grasp frame's axes, seen along the gripper's +z with +x up, on a logarithmic scale."""
    x, y, _ = sight.seen.position
    ratio = math.hypot(x, y) / sight.latch.position
    radius = _RINGS[0] * (ratio if ratio < 1 else min(1 + math.log10(ratio), 3))
    bearing = math.atan2(y, x)
    right, down = radius * math.sin(bearing), -radius * math.cos(bearing)
    rings = "".join(f'<circle r="{ring}"/>' for ring in _RINGS)
    axes = "".join(
        f'<path d="M0 0L{22 * axis[1]:.1f} {-22 * axis[0]:.1f}" stroke="{colour}"/>'
        for axis, colour in zip(
            sight.seen.rotation.T, ("#ff6b6b", "#69db7c", "#4dabf7"), strict=True
        )
    )
    return (
        '<svg viewBox="-110 -80 220 160" role="img" aria-label="The sight">'
        f'<g fill="none" stroke="#ffffff40">{rings}<path d="M-72 0H72M0 -72V72"/></g>'
        '<g fill="#ffffff90" font-size="10"><text x="5" y="-70">+x</text>'
        '<text x="76" y="3">+y</text></g>'
        f'<g transform="translate({right:.1f} {down:.1f})" stroke-width="2.5">{axes}'
        f'<circle r="4" fill="{"#69db7c" if ready else "#ffd43b"}"/></g></svg>'
    )
