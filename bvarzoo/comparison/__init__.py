"""Ranking models."""

from bvarzoo.comparison.marginal_likelihood import log_marginal_likelihood

__all__ = ["log_marginal_likelihood"]
