import pickle

from orbitarm import Simulation, load_scenario


def test_a_sample_that_is_read_late_is_of_its_own_instant():
    setup = load_scenario("tumbling_capture", {"duration": 0.5, "control_rate": 50})

    def read(sample):
        return dict(sample.poses), dict(sample.tracking), dict(sample.grasp_errors)

    at_once = [read(tick.sample) for tick in Simulation(setup) if tick.sample]
    samples = [tick.sample for tick in Simulation(setup) if tick.sample]
    assert [read(sample) for sample in reversed(samples)] == at_once[::-1]
    assert all(at_once[0]) and at_once[0] != at_once[-1]
    assert pickle.loads(pickle.dumps(samples[-1])).grasp_errors == at_once[-1][2]
