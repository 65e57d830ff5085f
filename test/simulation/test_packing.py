import pickle

import numpy as np
import pytest
from support.runs import write_scenario

from orbitarm import Command, Simulation, load_scenario
from orbitarm.simulation.packing import Packer, Unpacker


@pytest.mark.parametrize(
    "command",
    [
        Command(),
        Command(position=np.array([0.1]), joints=("hinge",)),
        Command(velocity=[2], base_wrench=np.arange(6.0)),
        Command(effort=np.zeros(0), joints=()),
    ],
)
def test_any_command_arrives_as_it_was_when_packed(tmp_path, command):
    setup = load_scenario(write_scenario(tmp_path))
    given = pickle.loads(pickle.dumps(command))
    packed = Packer().pack(Simulation(setup).step()._replace(command=given))
    for part in given:
        if isinstance(part, np.ndarray):
            part += 1  # A law may write its next command into the same arrays.
    arrived = Unpacker(setup.scene).unpack(pickle.loads(pickle.dumps(packed))).command
    assert arrived.joints == command.joints
    for ours, theirs in zip(arrived[:4], command[:4], strict=True):
        assert ours is theirs is None or ours.tolist() == list(theirs)
