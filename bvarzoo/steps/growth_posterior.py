"""The steady-state VECM's posterior, as a function of its vectors and steady states."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.kernels.steady_growth import deviations, least_shifts
from bvarzoo.priors.bound import HyperValues
from bvarzoo.priors.steady_growth import SteadyGrowth
from bvarzoo.steps.conjugate_posterior import ConjugatePosterior

STATES = ("vectors", "raw_growth", "raw_relation_mean")


@dataclass(frozen=True, eq=False)
class GrowthPosterior(ConjugatePosterior):
    """A position lists the hyperparameters, and then the free entries of the ``STATES``.

    The data's columns are the series at each lag from 0 on, and then the terms at each.

    Attributes
    ----------
    held : dict
        The states that are fixed, or empty.
    """

    growth: SteadyGrowth
    held: dict[str, Array]

    @cached_property
    def _priors(self) -> dict[str, tuple[Array, Array]]:
        """For each free variable, about its prior's centre and a root of its covariance."""
        growth, parts = self.growth, {}
        for name, hyperprior in self.prior.hyperpriors.items():
            size = len(self.prior.fixed[name])
            parts[name] = np.zeros(size) + hyperprior.start(), np.eye(size)
        for name, prior in zip(STATES, (growth.form.vectors, growth.growth), strict=False):
            if prior:
                (centre, spread), free = prior.whitened(), prior.space[0]
                parts[name] = centre.ravel()[free], row_factor(spread[:, free])
        parts["raw_relation_mean"] = growth.mean.ravel(), np.diag(growth.sd.ravel())
        return {name: part for name, part in parts.items() if name not in self.held}

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each variable stands in a position."""
        ends = np.cumsum([0, *(len(centre) for centre, _ in self._priors.values())])
        return {name: slice(*ends[i : i + 2]) for i, name in enumerate(self._priors)}

    @cached_property
    def prior_spread(self) -> tuple[Array, Array]:
        """That centre and that root, for a whole position."""
        centres, roots = zip(*self._priors.values(), strict=True)
        return np.concatenate(centres), block_diag(*roots)

    @cached_property
    def _rows(self) -> list[Array]:
        """The series and the terms, each ``(row, lag, column)``."""
        calm, lags = self.data_factor.T, self.growth.form.lags + 1
        rows = np.vstack([calm[calm.any(axis=1)], self.scaled_rows])
        parts = np.hsplit(rows, [lags * len(self.growth.scale)])
        return [part.reshape(len(rows), lags, -1) for part in parts]

    def _states(self, positions: Array) -> list[Array]:
        growth, states = self.growth, []
        shapes = (growth.form.rank, len(growth.scale)), growth.growth.mean.shape, growth.mean.shape
        for name, shape in zip(STATES, shapes, strict=True):
            if name in self.held:
                states.append(self.held[name] + np.zeros((len(positions), *shape)))
                continue
            values = positions[:, self.slices[name]]
            if name == "vectors" and (prior := growth.form.vectors):
                values = values @ prior.space[1].T + prior.space[2]
            states.append(values.reshape(len(positions), *shape))
        return states

    def _log_prior(self, vectors: Array, raw_growth: Array, raw_means: Array) -> Array:
        growth = self.growth
        density = growth.growth.log_density(raw_growth) * ("raw_growth" not in self.held)
        if prior := growth.form.vectors:
            sd = growth.mean_sd(vectors)
            terms = np.square((raw_means - growth.mean) / sd) + np.log(2 * np.pi * sd**2)
            density += prior.log_density(vectors) * ("vectors" not in self.held)
            density -= terms.sum(axis=(1, 2)) / 2
        return density

    def given_states(self, positions: Array, values: HyperValues) -> tuple[Array, HyperValues]:
        """The states' log prior; and the numbers, with the rows that the states make.

        ``"gaps"`` are the data's, and ``"lengths"`` those of the loadings' prior.
        """
        growth, (vectors, *raw) = self.growth, self._states(positions)
        shifts, (levels, terms) = least_shifts(vectors, growth.scale), self._rows
        steady = growth.steady_states(vectors, shifts, *raw)
        gaps = deviations(levels, terms, vectors, shifts, *steady)
        if scaled := len(self.scaled_rows):
            gaps[:, -scaled:] /= self._row_scales(values)[..., None]
        lengths = (vectors * growth.scale).mT / values["loading_scale"][..., None]
        return self._log_prior(vectors, *raw), {**values, "gaps": gaps, "lengths": lengths}

    def factors(self, values: HyperValues, tightening: Array | float = 1.0) -> tuple[Array, Array]:
        """The prior's and the posterior's factors, for a batch of positions."""
        gaps, form, rows = values["gaps"], self.growth.form, self.prior.kronecker(values)
        (count, _, width), size, rank = gaps.shape, len(form.offset), form.rank
        before, short = np.zeros((count, width, width)), np.arange(rank, width - size)
        before[:, :rank, :rank] = np.linalg.qr(values["lengths"], mode="r")
        before[:, short, short] = weight = rows.weight[..., form.columns]
        before[:, short, -size:] = weight[..., None] * rows.mean[:, form.columns].T
        before[:, -size:, -size:] = self.errors.scale_root(values["scale"]).T
        after: Any = np.linalg.qr(np.concatenate([before, gaps], axis=1), mode="r")
        return before.mT, np.ascontiguousarray(after.mT)

    def given_coefs(
        self, positions: Array, values: HyperValues, coefs: Array, cov_root: Array
    ) -> tuple[Array, Array]:
        """The states' density given all else, as a first part less half the squares of a second."""
        density, rows = self.given_states(positions, values)
        whiten, lengths = np.linalg.inv(cov_root), rows["lengths"]
        weights = whiten @ np.hstack([-coefs, np.eye(len(coefs))])
        errors = rows["gaps"] @ weights.T, lengths @ weights[:, : lengths.shape[2]].T
        density += len(coefs) / 2 * np.linalg.slogdet(lengths.mT @ lengths)[1]
        return density, np.concatenate(errors, axis=1).reshape(len(positions), -1)
