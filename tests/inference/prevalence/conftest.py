import pytest

import parabayes as pb
from tests.support import fit


@pytest.fixture(scope="session")
def run():
    return fit(pb.Prevalence(), "simulated-by-age")
