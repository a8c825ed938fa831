"""Comparing fits: marginal likelihoods, LOO, leave-future-out, Bayes factors and pools."""
