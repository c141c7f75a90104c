import pytest

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from tests.support.recorded import write_simulated


@pytest.fixture(scope="session")
def days(tmp_path_factory):
    """The paths of two recordings of the simulated participant."""
    folder = tmp_path_factory.mktemp("days")
    return [
        write_simulated(folder / name, Simulator(rate=125, tasks=("left", "right"), seed=seed), 12)
        for seed, name in enumerate(["monday.xdf", "tuesday.xdf"])
    ]


@pytest.fixture(scope="session")
def trained(days):
    return bci.train([bci.read(days[0])])
