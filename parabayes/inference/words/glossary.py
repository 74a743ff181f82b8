"""What each quantity is called and means: once, for the screen, the report and the manual."""

from typing import NamedTuple


class Entry(NamedTuple):
    label: str
    meaning: str = ""
    minor: bool = False
    """Left out first, where there is little room."""


_TABLES = {
    "Counts": """
k | Aggregation, k | The negative binomial's exponent. The smaller it is, the more a few hosts carry.
k_unadjusted | k without the covariates | What k would be if their effects were counted as aggregation.
k_spread | Scatter of k between groups | The sd of log k.
k_new | k in a new group | What to expect in a group that was not surveyed.
k_ratio | Ratio of k | A level's k over the first level's.
k_lower | Chance that k is lower | The probability that a level's k is below the first level's.
k_slope | Trend in k | The slope of log k on the log mean.
k_slope_positive | Chance that k rises | The probability that the trend in k is upward.
k_above | Chance that k is above | The probability that k exceeds the value that you gave.
top_share | Share in the heaviest fifth | The share of all parasites that the heaviest fifth of hosts carry.
mean | Mean count | Of all carriers, those with a count of 0 included, per unit volume.
positive_mean | Positives' mean | The mean count of the hosts in whom any parasite is found.
abundance | Mean of all hosts | The mean count, true negatives included.
prevalence | Prevalence found | The share of hosts with a count above 0.
detection | Detection rate | The share of carriers whose count is above 0.
missed | Carriers missed | The number of carriers whose count was 0.
true_negative | True negatives | The share of hosts who carry nothing that a sample could show.
true_prevalence | True prevalence | The share of hosts who are carriers, found or not.
zero_is_carrier | Zeros who are carriers | The probability that a host with a count of 0 is a carrier.
above | Share above the count | The share of hosts with a count above the one that you gave.
coefficient | Coefficient | The change in a log, or a logit, for one unit of a term.
ratio | Ratio | What one unit of a term multiplies by: a coefficient's exponential.
effect | Random intercept | A level's departure from the typical one, on the scale of the log or logit.
mean_spread | Scatter of the means | The sd of the log mean between groups.
excess_spread- | Scatter of the positives' means | The sd between groups of log(positives' mean − 1).
true_negative_median- | True negatives, median group | The share of true negatives in a typical group.
true_negative_spread- | Scatter of the true negatives | The sd of its logit between groups.
homogeneity_p | Test of one k for all | A small p says that the groups differ in k.
homogeneity_chi2- | Its statistic | Twice the log-likelihood gained by giving each group its own k.
excess_zeros_p | Test of no true negatives | A small p says that there are more zeros than the carriers explain.
omega | Sichel's ω | How narrowly the hosts' means are held.
gamma | Sichel's γ | The slope of the density of log means. It is k where ω is 0.
sigma | Lognormal's σ | The sd of the hosts' log means.
w- | w | k/(k + mean), the negative binomial's other usual parameter.
positives- | Positives | The number of hosts with a count above 0.
zeros_set_aside- | Zeros set aside | Hosts with a count of 0, whom a truncated model does not use.
unit_volume- | Unit volume | The volume that means are for.
log_likelihood- | Log-likelihood | At its maximum.
""",
    "Repeated samples, and summaries of sites": """
k_sample | k between samples | The same exponent, for the variation between one host's samples.
k_slide | k between slides | The same exponent, for the variation between one sample's slides.
k_one_slide | k of one slide | An ordinary fit to one slide of each host, which takes all the variation for the hosts'.
k_host_total | k of hosts' totals | The same, on the total of each host's slides.
sensitivity | Sensitivity | The share of carriers that a design finds.
a | k at a mean of 1 | In k = a × mean^b.
b | Power of the mean | In k = a × mean^b. At 0, one k serves every mean.
""",
    "Checks and comparison": """
ppp_zeros | Check: zeros | The share of replicate surveys with at least as many. Near 0 or 1, the model misses.
ppp_ones | Check: ones | The same, for counts of 1.
ppp_tail | Check: upper tail | The same, for counts above the model's 95th percentile.
ppp_mean | Check: mean | The same, for the mean count.
ppp_variance | Check: variance | The same, for the variance.
ppp_maximum | Check: largest count | The same, for the largest count.
ppp_freeman_tukey | Check: overall shape | The same, for the misfit summed over classes of counts.
ppp_residual | Check: means by covariate | The same, for a pattern in the residuals' mean.
ppp_residual_spread | Check: spread by covariate | The same, for a pattern in their spread.
ppp_positives | Check: positives | The same, for the positives of sites with the same totals.
ppp_scatter | Check: scatter | The same, for the sites' distance from the curve of prevalence.
ppp_k_trend | Check: trend in k | The same, for a slope of k on the mean.
elpd | Predictive score | The log-probability of each observation given the others, summed. Higher is better.
elpd_diff | Behind the best | The score less the best run's. Within 4, or two sds, it may be noise.
elpd_group- | Score for new groups | The same, where a whole group is left out.
elpd_group_diff- | Behind, for new groups | That score less the best run's.
weight | Stacking weight | A run's share in the mixture that predicts best.
p_loo- | Effective parameters | How much the score owes to fitting.
pareto_k- | Reliability of the score | Above about 0.7, an observation weighs too much for the score to be trusted.
k_influence- | Influence on k | k with a group, less k without it.
prior_sensitivity | Sensitivity to the priors | From 0.05 up, a figure depends on them.
likelihood_sensitivity- | Sensitivity to the data | The same measure, for the likelihood.
""",
    "Planning": """
median | Positives' median | Their median count, the Dmf 50.
ones | Ones | The positives with a count of 1: their number in a check, and their share in a plan.
positives_ratio | Gain in positives | The positives found with the new volume, over those found now.
volume_ratio | Volume needed | As a multiple of the volume that was taken.
positives_needed | Positives needed | For the precision of k that you asked for.
hosts_needed | Hosts needed | To find those positives.
carriers_needed | Carriers needed | The same, if every host is a carrier and zeros are kept.
""",
    "Other models": """
slope | Slope | Of log uptake on log density, or of one age group's prevalence on the schools'.
intercept | Intercept | Of the same line.
scatter | Scatter | The variation about the fitted curve, beyond that of sampling.
effective_volume | Effective volume | A mosquito's median uptake over the donor's density.
community_prevalence | Community prevalence | At all ages, for a given prevalence in schools.
growth_rate | Growth rate | The rate of new infection less the rate of recovery.
reproduction_number | Reproduction number | Their ratio. Below 1, the infection dies out.
p_sufficient | Chance that control suffices | The probability that the reproduction number is at most 1.
plateau | Plateau | The prevalence at which the infection settles.
""",
}

SECTIONS = {
    title: {
        name.removesuffix("-"): Entry(label, meaning, name.endswith("-"))
        for name, label, meaning in (line.split(" | ") for line in table.strip().splitlines())
    }
    for title, table in _TABLES.items()
}
_ENTRIES = {name: it for section in SECTIONS.values() for name, it in section.items()}

METHODS = {
    "published": "Published",
    "observed": "Observed",
    "recomputed": "Recomputed",
    "bayes": "Posterior",
    "marginal-ml": "Marginal ML",
    "ml": "ML",
    "binomial": "Binomial",
    "method-c": "Method C",
    "brass": "Brass",
    "moments": "Moments",
    "zero-class": "Zero class",
    "henry": "Henry's line",
    "least-squares": "Least squares",
}
"""In the order in which they stand side by side."""


def entry(quantity: str) -> Entry:
    """A quantity that is not listed is called by its own words."""
    words = quantity.replace("ppp_", "check: ").replace("_", " ")
    plain = words if words.startswith("k ") else words[:1].upper() + words[1:]
    return _ENTRIES.get(quantity, Entry(plain, "", quantity.endswith("_chi2")))
