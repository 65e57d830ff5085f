"""The key figures of the thrusters and the wheels."""

from __future__ import annotations

from typing import Any

from orbitarm.results.figures import Figure, amount


def actuator_figures(summary: dict[str, Any]) -> list[Figure]:
    """The propellant and the wheels' peak momentum, of a run that has them."""
    facts, figures = summary.get("actuators", {}), []
    if "propellant_used" in facts:
        note, emptied = f"in {facts['pulses']} pulses", facts["emptied_at"] is not None
        if emptied:
            note += f"; the tank was empty at {facts['emptied_at']:.1f} s"
        elif facts["propellant_left"] is not None:
            note += f"; {amount(facts['propellant_left'], 'kg')} left"
        figures.append(Figure("propellant", amount(facts["propellant_used"], "kg"), note, emptied))
    if "peak_wheel_momentum" in facts:
        peak, share = amount(facts["peak_wheel_momentum"], "N m s"), facts["peak_wheel_share"]
        note = f"{amount(share, '%', 100)} of the limit"
        figures.append(Figure("peak wheel momentum", peak, note, share > 0.99))
    return figures
