"""The paper's arithmetic: its Tables 1 and 3, and the tests of fit in its annexes."""

import numpy as np
import pandas as pd

from parabayes._numbers import span
from parabayes.data.bundled.catalogue import published
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.classical.hand_methods import Sample
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run
from parabayes.report.document import Finding
from parabayes.studies import printed, verdicts
from parabayes.studies.evidence import Interval

THREE = ("AA/E", "AP/R", "CP/R")
"""Those whose counts were low enough for maximum likelihood by hand."""


def summaries(run: Run) -> pd.DataFrame:
    """Table 1."""
    sample = Sample.of(count_likelihood(run).design)
    ours = {"group": run.table.groups, "mosquitoes": sample.size, "mean": sample.mean}
    table = published("ingestion-summaries").set_index("group").add_prefix("published_")
    return table.reset_index().merge(pd.DataFrame(ours | {"sd": np.sqrt(sample.variance)}))


def figures(three: pd.DataFrame) -> pd.DataFrame:
    """Table 3, from the classical results for its three experiments."""
    k = pick(three, "k", "ml")
    tests = {it: pick(three, f"bliss_fisher_{it}", "ml")["estimate"] for it in ("chi2", "p")}
    return printed.worked("ingestion", {"k": k["estimate"], "sd": k["sd"], **tests})


def common_k(table: pd.DataFrame, three: pd.DataFrame) -> Finding:
    (k, sd), (ours, our_sd) = table.loc[["k", "sd"], ["published", "recomputed"]].to_numpy().T
    return printed.arithmetic(
        f"Three experiments share a k of {k:.3f} (SE {sd:.3f}).",
        "Table 3",
        table,
        f"From the same three, maximum likelihood gives {ours:.3f} (SE {our_sd:.3f}), with an "
        f"interval of {span(*Interval.of(three, 'k', 'ml')[1:], digits=3)}.",
    )


def chi_squares(results: pd.DataFrame) -> pd.DataFrame:
    tests = published("ingestion-chi-squares")
    table = printed.chi_squares(
        tests, lambda name, group, law: pick(results, name, "ml", group, family=law)["estimate"]
    )
    table.insert(4, "published_p", tests["p"])
    return table.rename(columns={"survey": "experiment"}).assign(counts_of=tests["source"])


def tests_of_fit(tests: pd.DataFrame) -> Finding:
    geometric = tests[tests["law"] == "geometric"]
    lowest = geometric.sort_values("p").iloc[0]
    return Finding(
        "χ² rejects the geometric law in no experiment, and the Poisson in AP/R and CP/R.",
        "§4.4; Annexes",
        f"Ours comes to the same conclusion in {tests['same_conclusion'].sum()} of the "
        f"{len(tests)} printed tests. The geometric's lowest p is {lowest['p']:.2g}, for "
        f"{lowest['experiment']}.",
        verdicts.reproduced(tests["same_conclusion"]),
    )
