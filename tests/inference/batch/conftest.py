import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def survey():
    """Writes a small simulated survey."""

    def write(path, seed):
        counts = np.random.default_rng(seed).negative_binomial(0.7, 0.1, 150)
        path.parent.mkdir(exist_ok=True)
        pd.DataFrame({"count": counts}).to_csv(path, index=False)

    return write


@pytest.fixture
def plan(tmp_path, survey):
    """Writes a plan of short fits, in a folder with the surveys `data/a.csv` and `data/b.csv`."""
    survey(tmp_path / "data/a.csv", 1)
    survey(tmp_path / "data/b.csv", 2)

    def write(*runs, seed=1):
        short = '[[run]]\nmodel = "complete"\nchains = 1\ndraws = 40\ntune = 40\n'
        path = tmp_path / "plan.toml"
        path.write_text(f"seed = {seed}\n" + "".join(f"{short}{run}\n" for run in runs))
        return path

    return write
