"""Makes the tutorial's simulated spreadsheet: `python -m tests.docs.survey`."""

from pathlib import Path

import numpy as np
import pandas as pd

PATH = Path(__file__).parents[2] / "docs" / "survey.xlsx"
K = 0.35
MEANS = {"North": 2, "South": 4, "East": 7, "West": 11, "Hill": 18, "Lake": 30}


def survey():
    rng = np.random.default_rng(2026)
    village = np.repeat(list(MEANS), 150)
    mean = pd.Series(village).map(MEANS).to_numpy()
    eggs = rng.negative_binomial(K, K / (K + mean)) * (rng.random(len(mean)) > 0.4)
    per_gram = np.where(rng.random(len(mean)) < 0.01, np.nan, 24 * eggs)
    return pd.DataFrame({"Child": np.arange(1, 901), "Village": village, "Eggs per gram": per_gram})


if __name__ == "__main__":
    with pd.ExcelWriter(PATH) as book:
        survey().to_excel(book, sheet_name="Simulated", startrow=2, index=False)
        book.sheets["Simulated"]["A1"] = "A simulated survey of six invented villages"
