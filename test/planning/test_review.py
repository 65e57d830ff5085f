"""Plans that go stale, because the target does not do what was forecast."""

import numpy as np
import pytest
from support.captures import COARSE, assert_captured, assert_unharmed, fly, phases

import orbitarm
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.model.state import State
from orbitarm.planning.brief import Brief
from orbitarm.planning.candidates import Postures
from orbitarm.planning.capture import CaptureSearch
from orbitarm.planning.outlook import Outlook, Surveyor
from orbitarm.planning.review import Review

MAIN = "tumbling_capture"
FACING_AWAY = {"targets.0.rpy": [0, 0, "180 deg"], "targets.0.angular_velocity": [0, 0, 0]}


class Planned:
    """A plan for a still target that must be flown round, and a servicer that follows it."""

    def __init__(self):
        setup = orbitarm.load_scenario(MAIN, FACING_AWAY)
        belief, holds = setup.belief, (Hold("tool", "client", "grapple"),)
        modes = "free_flying", "free_floating", "free_flying"
        self.brief = Brief(holds, 0.22, (np.inf, np.inf), *modes, 240.0)
        self.surveyor = Surveyor(belief, 0.1, 0.05)
        self.postures = Postures(belief.servicer, holds, belief.home, 0)
        self.start, self.client = setup.states["servicer"], setup.states["client"]
        self.plan = self.search(Observation(0.0, self.start, {"client": self.client}, (), {}))
        self.legs = {leg.phase: leg for leg in self.plan.legs}

    def search(self, observation, stale=None):
        search = CaptureSearch(self.surveyor, self.postures, self.brief, observation, stale)
        while not (plan := search.step(observation)):
            assert not search.exhausted, search.cause
        return plan

    def servicer(self, time):
        leg = next(leg for leg in self.plan.legs if time < leg.end)
        return self.plan.outlook.rehearse(leg._replace(end=time), self.start).final

    def seen(self, time, shift):
        q = self.client.q.copy()
        q[:3] += shift
        return Observation(time, self.servicer(time), {"client": State(q, self.client.v)}, (), {})

    def check(self, seen):
        legs = [leg for leg in self.plan.legs if seen.time < leg.end]
        outlook = Outlook(self.surveyor, seen, "client")
        return Review(self.brief, self.plan).check(outlook, seen.time, seen.servicer, legs)


@pytest.fixture(scope="module")
def planned():
    return Planned()


def beyond_the_station(planned, distance):
    """A shift of the target straight away from where the servicer waits."""
    away = planned.client.q[:3] - planned.plan.grasp.q[:3]
    return distance * away / np.linalg.norm(away)


def test_a_small_slip_leaves_the_plan_alone(planned):
    for leg in planned.plan.legs:
        assert planned.check(planned.seen(leg.start + 0.5, [0.01, 0.01, 0])) is None


def test_a_fixture_that_has_slipped_out_of_reach_is_followed(planned):
    seen = planned.seen(planned.legs["wait"].start + 0.1, beyond_the_station(planned, 1.5))
    assert planned.check(seen).mendable
    # So long a way takes more time than this plan has left.
    later = planned.plan._replace(grasp=planned.plan.grasp._replace(time=seen.time + 60))
    mended = planned.search(seen, later)
    assert "transfer" in [leg.phase for leg in mended.legs]
    np.testing.assert_allclose(mended.grasp.q[7:], planned.plan.grasp.q[7:], atol=1e-3)
    moved = mended.grasp.q[:3] - planned.plan.grasp.q[:3]
    np.testing.assert_allclose(moved, beyond_the_station(planned, 1.5), atol=1e-3)


def test_a_flight_is_broken_off_only_if_it_leads_into_the_target(planned):
    flight = planned.legs["transfer"]
    time = flight.start + 1.0
    assert planned.check(planned.seen(time, [0, 0, 30])) is None
    in_the_way = planned.servicer((flight.start + flight.end) / 2).q[:3] - planned.client.q[:3]
    flaw = planned.check(planned.seen(time, in_the_way))
    assert not flaw.mendable and "too close to client/" in flaw.cause


def test_a_wrong_inertia_costs_no_attempt():
    changes = {"seed": 328, "model_error.targets": 0.7, "mission.attempts": 1}
    changes |= {
        "targets.0.angular_velocity": [0.0657, 0.0115, -0.0358],
        "targets.0.position": [3.87, 0.03, -0.1],
    }
    simulation = fly(MAIN, {**COARSE, **changes})
    assert_captured(simulation)
    assert phases(simulation).count("unfold") > 1 and "retreat" not in phases(simulation)


def test_time_that_runs_out_after_a_setback_is_an_abort():
    latch = {"name": "tool", "latch": {"position": 1e-9}}
    changes = {"targets.0.rpy": [0, "60 deg", "-130 deg"], "servicer.end_effectors": [latch]}
    simulation = fly(MAIN, {**COARSE, **changes, "duration": 40})
    assert phases(simulation)[-3:] == ["grasp", "retreat", "aborted"]
    assert simulation.verdict[:2] == ("aborted", "grasp_failed")
    assert "no time was left" in simulation.verdict.reason
    assert_unharmed(simulation)


def test_a_flight_is_preferred_to_a_wait_that_leaves_no_time_to_try_again(planned):
    slow = State(planned.client.q, np.array([0, 0, 0, 0, 0, np.radians(0.8)]))
    seen = Observation(0.0, planned.start, {"client": slow}, (), {})

    def grasp(time_limit):
        brief = planned.brief._replace(time_limit=time_limit)
        search = CaptureSearch(planned.surveyor, planned.postures, brief, seen)
        return next(filter(None, (search.step(seen) for _ in range(200)))).grasp

    waiting = grasp(1000.0)
    assert not waiting.flies
    hurried = grasp(waiting.time + 20)
    assert hurried.flies and hurried.time < waiting.time - 30
