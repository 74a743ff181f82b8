"""The claims on which law the counts follow, and on the carriers that it says were missed."""

import pandas as pd

from parabayes.data.bundled.catalogue import published
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run
from parabayes.models.counts.specification import Truncated
from parabayes.report.document import Finding
from parabayes.studies import printed, verdicts
from parabayes.studies.evidence import Difference, Interval, p_value
from parabayes.studies.laws import classical, elpd_lead
from parabayes.studies.tahiti.runs import PUBLISHED_K

VAIRAO = ("Vairao 1950", "Vairao 1964")
_FIXED = f"k = {PUBLISHED_K}"


def chi_squares(fixed: pd.DataFrame) -> pd.DataFrame:
    """At k = 0.3 and for the log-series, the law has the printed mean, as in the paper."""
    series = classical(Truncated(family="log-series"), "vairao")

    def ours(quantity: str, group: str, family: str) -> float:
        results = series if family == "log-series" else fixed
        method = "ml" if family == "log-normal" else "moments"
        return float(pick(results, quantity, method, group, family=family)["estimate"])

    table = printed.chi_squares(published("tahiti-chi-squares"), ours)
    return table.replace({"law": {"nb": _FIXED}})


def not_rejected(tests: pd.DataFrame, fixed: pd.DataFrame, surveys: tuple[str, ...]) -> Finding:
    rows = tests[tests["law"] == _FIXED]
    rejected = sum(
        pick(fixed, "chi2_p", "moments", it, family="nb")["estimate"] < printed.SIGNIFICANT
        for it in surveys
    )
    return Finding(
        f"χ² does not reject {_FIXED} at Vairao, or in the three volumes of blood.",
        "Tables 2 to 4",
        f"Ours comes to the same conclusion in {rows['same_conclusion'].sum()} of these "
        f"{len(rows)} samples. Of all {len(surveys)} Tahiti surveys, it rejects {_FIXED} in "
        f"{rejected}.",
        verdicts.reproduced(rows["same_conclusion"]),
    )


def log_normal_rejected(tests: pd.DataFrame) -> Finding:
    rows = tests[tests["law"] == "log-normal"]
    each = " and ".join(f"{p_value(it['p'])} for {it['survey']}" for it in rows.to_dict("records"))
    same = rows["same_conclusion"]
    return Finding(
        "χ² rejects the log-normal at Vairao, both in 1950 and in 1964.",
        "Tables 2 and 3",
        f"With the log-normal fitted to the counts, ours gives {each}."
        + ("" if same.all() else " See the errata on the paper's variance."),
        verdicts.reproduced(same),
    )


def against_log_normal(leads: dict[str | None, Difference], families: dict[str, Run]) -> Finding:
    (_, common), *others = families.items()
    at_vairao = " and ".join(f"{leads[it]} at {it}" for it in VAIRAO)
    untried = " and ".join(f"{elpd_lead(common, run)} over the {name}" for name, run in others)
    return Finding(
        "The truncated negative binomial fits a village's counts much better than the log-normal.",
        "Summary; Conclusion",
        f"With two parameters a survey, its lead in log-likelihood is {leads[None]} over all "
        f"surveys, {at_vairao}. Against laws that the paper did not try, its lead in elpd is "
        f"{untried}.",
        verdicts.leads(leads[None]),
    )


def against_log_series(leads: dict[str | None, Difference]) -> Finding:
    return Finding(
        f"Fisher's log-series, which is k = 0, fails at {VAIRAO[0]}.",
        "Verification",
        f"There {_FIXED} leads it by {leads[VAIRAO[0]]} in log-likelihood.",
        verdicts.leads(leads[VAIRAO[0]]),
    )


def missed(families: dict[str, Run]) -> Finding:
    claimed = [printed.in_text("tahiti")[f"missed {it[-4:]}"] for it in VAIRAO]
    found = [
        {name: Interval.of(run, "missed", group=it) for name, run in families.items()}
        for it in VAIRAO
    ]
    each = "; ".join(f"{found[0][it]} and {found[1][it]} by the {it}" for it in families)
    return Finding(
        f"At Vairao the smear missed {claimed[0]:.0f} carriers in 1950, and {claimed[1]:.0f} in "
        "1964.",
        "Discussion",
        f"This extrapolates to zero, so we span three laws. It missed {each}.",
        verdicts.every(
            verdicts.about(Interval.spanning(it.values()), value)
            for it, value in zip(found, claimed, strict=True)
        ),
    )
