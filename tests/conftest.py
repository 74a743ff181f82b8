"""Runs that several files of tests read."""

import pytest

import parabayes as pb
from tests.support import fit


@pytest.fixture(scope="session")
def tahiti():
    return fit(pb.Truncated(), "tahiti")


@pytest.fixture(scope="session")
def saved_tahiti(tahiti, tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "tahiti.nc"
    tahiti.save(path)
    return path


@pytest.fixture(scope="session")
def vairao():
    return fit(pb.ZeroInflated(), "vairao")


@pytest.fixture(scope="session")
def ingestion():
    return fit(pb.Ingestion(family="nb"), "ingestion")
