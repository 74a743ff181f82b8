"""The paper's claims, judged on Pichon's surveys, and the section that they make."""

from parabayes._numbers import percent
from parabayes.inference.checks.comparison import compare
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run
from parabayes.models.counts.specification import Complete, ZeroInflated
from parabayes.report import blocks
from parabayes.report.blocks import summarised
from parabayes.report.document import (
    Block,
    Finding,
    Fold,
    Heading,
    Picture,
    Section,
    Tabulation,
    Text,
    Verdict,
)
from parabayes.report.figures.detection import concentration
from parabayes.report.figures.frequencies import rootogram
from parabayes.report.models import counts
from parabayes.studies import laws, printed, verdicts
from parabayes.studies.evidence import Difference, Interval
from parabayes.studies.tahiti import runs as tahiti
from parabayes.studies.tahiti.second_drop import SecondDrop
from parabayes.studies.true_negatives import figures, worked
from parabayes.studies.workbench import Workbench

_SHOWN = (
    "k", "true_negative", "true_prevalence", "prevalence", "zero_is_carrier", "detection", "missed",
)  # fmt: skip


def study(bench: Workbench) -> Section:
    inflated = bench.fit("true-negatives", ZeroInflated(), "vairao")
    complete = bench.fit("true-negatives-complete", Complete(), "vairao")
    sichel = bench.fit("true-negatives-sichel", ZeroInflated(family="sichel"), "vairao")
    lognormal = bench.fit(
        "true-negatives-poisson-lognormal", ZeroInflated(family="poisson-lognormal"), "vairao"
    )
    runs = {"negative binomial": inflated, "Sichel": sichel, "Poisson-lognormal": lognormal}
    results, cut, numbers = summarised(inflated), worked.printed_fits(), worked.figures()
    whole = worked.complete_fits(cut)
    fits: list[Block] = [
        Tabulation("printed-fits", cut, "Table 1's truncated fits, and what they imply"),
        Tabulation("printed-complete", whole, "Table 1's non-truncated negative binomials"),
        Tabulation("worked-examples", numbers, "The figures in the paper's text"),
    ]
    vairao: list[Block] = [
        Tabulation(
            "vairao",
            results[results["quantity"].isin(_SHOWN) & results["group"].notna()],
            "The zero-inflated negative binomial. The zero class is the paper's equation 13. A "
            "carrier is one who has microfilariae, whether or not the smear shows any.",
        ),
        *blocks.comparison(compare({**runs, "no true negatives": complete}), "families"),
        Picture(concentration(*runs.values()), counts.CONCENTRATION),
    ]
    checks: list[Block] = [
        Picture(rootogram(inflated), counts.ROOTOGRAM),
        *blocks.checks(inflated, "true-negatives"),
        *blocks.priors(inflated, "true-negatives"),
    ]
    return Section(
        name="true-negatives",
        title="True negatives (Grenfell et al. 1990)",
        notice="The paper's counts, from Pondicherry, Amami and Fiji, are not public, so its "
        "claims are tested on Pichon's. Its true negatives, σ(0), are the microfilaria-negative. "
        "They include people with unmated or immature worms (its equation 1).",
        findings=[
            _many_are_true(runs),
            _better_than_complete(inflated, complete),
            _sichel(
                laws.elpd_lead(tahiti.sichel(bench), tahiti.common(bench)),
                laws.elpd_lead(sichel, inflated),
            ),
            _extrapolation(inflated, sichel),
            _independent_samples(SecondDrop.of(tahiti.volumes(bench))),
            worked.volume_against_efficiency(),
            printed.arithmetic(
                "At Pondicherry, the non-truncated fit puts far fewer carriers at high "
                "concentrations.",
                "Fig. 4",
                numbers,
            ),
        ],
        blocks=[
            Picture(
                figures.concentrations(inflated, complete),
                "The paper's Fig. 4 from its printed parameters, in classes of ours, beside our "
                "fits with 95% intervals. Its non-truncated mean is in doubt: see below.",
            ),
            Picture(
                figures.zeros(inflated),
                "The paper's Fig. 5 from its printed parameters, beside our fits with 95% bands.",
            ),
            Heading("The paper's Table 1"),
            Text(worked.consistency(cut, whole)),
            Fold("The paper's fits", fits),
            Fold("Vairao, with its zeros", vairao),
            Fold("Checks, priors and method", checks),
            *printed.closing(
                "true-negatives", "grenfell-complete", "grenfell-fits", figures=numbers
            ),
        ],
    )


def _many_are_true(runs: dict[str, Run]) -> Finding:
    shares = {
        name: Interval.of(run, "zero_is_carrier").through(lambda it: 1 - it)
        for name, run in runs.items()
    }
    return Finding(
        "A large share of the zero counts may be truly microfilaria-negative.",
        "Summary",
        "The share is "
        + ", ".join(f"{it} by the {name}" for name, it in shares.items())
        + ". We read “large” as over half.",
        verdicts.within(Interval.spanning(shares.values()), low=0.5),
        "Vairao",
    )


def _better_than_complete(inflated: Run, complete: Run) -> Finding:
    lead = laws.elpd_lead(inflated, complete, positives=True)
    with_them, without = (Interval.of(it, "k") for it in (inflated, complete))
    # The negative binomial is a limit of the Sichel, which its search cannot reach at a low k.
    rivals = (laws.ml_fit(Complete(family=it), "vairao") for it in ("sichel", "nb"))
    sichels = laws.ml_leads(
        laws.ml_fit(ZeroInflated(family="sichel"), "vairao"),
        max(rivals, key=lambda it: it.log_likelihood),
    )
    return Finding(
        "A negative binomial describes the positives better if it need not explain all the zeros.",
        "Summary; Table 1",
        f"On the positives, the fit with true negatives has a lead of {lead} in elpd. Its k is "
        f"{with_them}, against {without} without them. For the Sichel, true negatives gain "
        f"{sichels[None]} in the log-likelihood of all counts.",
        verdicts.leads(lead),
        "Vairao",
    )


def _sichel(in_tahiti: Difference, at_vairao: Difference) -> Finding:
    return Finding(
        "The Sichel describes the positives slightly better than the negative binomial.",
        "Summary; Table 1",
        f"Its lead in elpd is {in_tahiti} over the 11 surveys, and {at_vairao} on Vairao's two.",
        verdicts.leads(in_tahiti),
        "Tahiti's 11 surveys",
    )


def _extrapolation(inflated: Run, sichel: Run) -> Finding:
    """Given the zeros that were seen, equation 13 makes σ(0) a function of detection alone."""
    pair = [summarised(it) for it in (sichel, inflated)]
    gap = Difference.between(
        *(Difference(*pick(it, "detection")[["estimate", "sd"]]) for it in pair)
    )
    shares = [Interval.of(it, "true_negative") for it in pair]
    alike = verdicts.leads(laws.elpd_lead(sichel, inflated)) is Verdict.UNDECIDED
    rates = [percent(pick(it, "detection")["estimate"], 2) for it in pair]
    return Finding(
        "Laws that fit the positives alike can disagree on σ(0), which is an extrapolation.",
        "Discussion",
        f"The Sichel and the negative binomial {'fit' if alike else 'do not fit'} alike. They put "
        f"detection at {rates[0]} and {rates[1]}, a difference of {gap:.2f}, and so σ(0) at "
        f"{shares[0]} and {shares[1]}.",
        verdicts.unless(
            verdicts.within(Difference(abs(gap.value), gap.sd).interval, low=0), misfit=not alike
        ),
        "Vairao",
    )


def _independent_samples(drop: SecondDrop) -> Finding:
    return Finding(
        "As the simplest assumption, twice the blood is two independent samples, and doubles k.",
        "Sampling volume",
        f"With two drops at Iripau, that predicts positives of {drop.words('independent')}. There "
        f"were {drop.seen[0]:.0f}. This is one village.",
        drop.verdict("independent", "shared"),
        "Iripau",
    )
