"""NUTS, in coordinates that suit a VAR."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt
from pytensor.gradient import NullTypeGradError
from scipy.linalg import solve_triangular

from bvarzoo._typing import Array, Point, Tensor
from bvarzoo.kernels.linalg import row_factor


class WhitenedPotential(QuadPotentialDiagAdapt):
    """PyMC's adaptive diagonal metric, applied after a fixed whitening.

    The coefficients of a VAR in levels are so correlated that a diagonal metric alone fails, and
    warm-up is too short to learn a dense one. A pilot run of the Gibbs steps supplies it.
    """

    def __init__(self, centre: Array, root: Array) -> None:
        self.centre, self.root = centre, root
        self.inverse = solve_triangular(root, np.eye(len(root)), lower=True)
        super().__init__(len(root), np.zeros(len(root)), np.ones(len(root)), initial_weight=10)

    def velocity(self, x: Array, out: Array | None = None) -> Array:
        """The velocity at this momentum."""
        return np.dot(self.root, super().velocity(x @ self.root), out=out)

    def energy(self, x: Array, velocity: Array | None = None) -> float:
        """The kinetic energy."""
        return x @ (self.velocity(x) if velocity is None else velocity) / 2

    def random(self) -> Array:
        """A new momentum."""
        return super().random() @ self.inverse

    def update(self, sample: Array, grad: Array, tune: bool) -> None:
        """Adapt to one more draw."""
        super().update(self.inverse @ (sample - self.centre), grad, tune)


def nuts(
    model: pm.Model,
    variables: list[Tensor],
    pilot: list[Point],
    piloted: Collection[str],
    **options: Any,
) -> Any | None:
    """NUTS for these value variables, or None if the density has no gradient in them.

    ``piloted`` names those that vary over the ``pilot`` draws as they do in the posterior.
    """
    if pilot and any(value.name in piloted for value in variables):
        draws = np.array([np.hstack([p[value.name].ravel() for value in variables]) for p in pilot])
        known = np.hstack([[v.name in piloted] * pilot[0][v.name].size for v in variables])
        known &= np.ptp(draws, axis=0) > 0
        centre, root = draws.mean(axis=0), np.eye(len(known))
        root[np.ix_(known, known)] = row_factor((draws - centre)[:, known]) / np.sqrt(len(pilot))
        options = {"potential": WhitenedPotential(centre, root)} | options
    try:
        return pm.NUTS(variables, model=model, **options)
    except (NotImplementedError, NullTypeGradError):  # How PyTensor says so.
        return None
