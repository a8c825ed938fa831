"""The terms of a reduced form, which around a steady state include lags of the exogenous ones."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample


class ReducedTerms:
    """Their names and values, and their coefficients in a steady-state VAR."""

    def __init__(self, sample: Sample, around_mean: bool) -> None:
        self.sample, self.lags = sample, range(sample.direct, sample.span + 1 if around_mean else 0)
        self.around_mean = around_mean
        self.built_in = len(sample.terms) - sample.exog.shape[1]
        self.names = sample.terms + [f"{x}[-{lag}]" for lag in self.lags for x in sample.exog]

    def values(self, future: Array | None = None) -> Array:
        """On the dates after the first ``span``, and on later ones with these current terms."""
        current = self.sample.term_values.to_numpy()
        current = current if future is None else np.vstack([current, future])
        first, exog = self.sample.span, current[:, self.built_in :]
        return np.hstack([current[first:], *(exog[first - lag : -lag] for lag in self.lags)])

    def coefficients(self, steady_state: Array, lag_coefs: Array) -> Array:
        """``exog_coefs``: the mean now, less what the lags carry over of the means before."""
        means, n = steady_state.swapaxes(-1, -2), self.built_in
        carried = lag_coefs @ means[..., None, :, :]
        # Constants, trends and seasons at any lag are combinations of their present values.
        calendar = dates.following(self.sample.data.index[:1], 30)
        built_in = self.sample.built_in_terms(calendar)
        shift = np.linalg.lstsq(built_in[1:], built_in[:-1])[0].T.round(9)
        current = means.copy()
        by_lag = np.moveaxis(carried, -3, 0)
        for lag, part in zip(self.lags, by_lag, strict=True):
            current[..., :n] -= part[..., :n] @ np.linalg.matrix_power(shift, lag)
        return np.concatenate([current, *-by_lag[..., n:]], axis=-1)
