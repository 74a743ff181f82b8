import pytest

import parabayes as pb
from tests.support import fit


@pytest.fixture(scope="package")
def run():
    return fit(pb.Repeated(), "simulated-slides", chains=2)


@pytest.fixture(scope="package")
def by_age():
    return fit(pb.Repeated(mean="~ age"), "simulated-slides", chains=2)
