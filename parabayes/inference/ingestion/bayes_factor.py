"""The Bayes factor for k = 1, the geometric law, within the negative binomial."""

import numpy as np
from scipy.special import logsumexp

from parabayes._types import Draws, Floats
from parabayes.inference.draws import evenly
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.priors import Prior

_DRAWS = 200
_NODES = 80


def log_bayes_factor(likelihood: Likelihood, draws: Draws, prior: Prior) -> Floats:
    """For each of k's values, by Savage and Dickey's ratio of posterior to prior density at 1.

    The posterior density is the mean, over draws of the means and of any scatter, of k's
    conditional density, found by quadrature. Unlike a kernel estimate, that holds far out too.
    """
    level, law = likelihood.sharing.level, prior.scipy()
    parameters = likelihood.from_draws(draws)
    log_k = np.log(draws["k"]).reshape(len(parameters.log_mean), -1)
    scatter = evenly(np.log(parameters.shapes[0]) - log_k[:, level], _DRAWS)
    low, high = (
        f(log_k, axis=0) + sign * 2 * log_k.std(axis=0) for f, sign in ((np.min, -1), (np.max, 1))
    )
    log_mean = evenly(parameters.log_mean, _DRAWS)
    members = level[:, None] == np.arange(len(low))

    def log_likelihood(at: Floats) -> Floats:
        k = np.exp(at[level] + scatter)
        return np.asarray(likelihood.log_likelihood(Parameters(log_mean, (k,))) @ members)

    nodes = np.linspace(low, high, _NODES)
    joint = [log_likelihood(at) + law.logpdf(np.exp(at)) + at for at in nodes]
    marginal = logsumexp(joint, axis=0) + np.log(nodes[1] - nodes[0])
    return np.asarray(logsumexp(log_likelihood(0 * low) - marginal, axis=0) - np.log(len(log_mean)))
