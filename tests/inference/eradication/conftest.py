import pytest

import parabayes as pb
from tests.support import fit


@pytest.fixture(scope="session")
def example():
    return fit(pb.Eradication(control_start=2015), "simulated-series")
