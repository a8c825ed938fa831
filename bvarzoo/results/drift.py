"""A fitted path that drifts, and its continuation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.results.draws import Draws

#: A path that finds no allowed step in so many tries stays where it is for that date.
_MOST_TRIES = 100


class FittedDrift:
    """The draws of ``{name}_drift`` over ``dim``, with those of its law."""

    def __init__(self, draws: Draws, law: dict[str, Any], name: str, dim: str) -> None:
        self.draws, self.name, self.dim = draws, name, dim
        self.law, self.path = law["drifts"][name], draws[f"{name}_drift", "time", dim]

    @property
    def persistence(self) -> Array:
        """``(draw, state or 1)``."""
        if not self.law["mean_reverting"]:
            return np.ones((self.draws.count, 1))
        name = f"{self.name}_persistence"
        return self.draws[name][:, None] if self.name == "coef" else self.draws[name, self.dim]

    @property
    def root(self) -> Array:
        """Of the steps' covariance; ``(draw, state)`` where that is diagonal."""
        if not self.law["step_covs"]:
            return self.draws[f"{self.name}_step_sd", self.dim]
        root, first = np.zeros((len(self.path), *self.path.shape[2:] * 2)), 0
        for key in self.law["step_covs"]:
            block = np.linalg.cholesky(self.draws[tuple(key)])
            place = slice(first, first := first + block.shape[1])
            root[:, place, place] = block
        return root

    def ahead(
        self,
        horizon: int,
        rng: np.random.Generator,
        allowed: Callable[[Array, Array], Array] | None = None,
    ) -> Array:
        """``(draw, time, state)`` values after the last date.

        ``allowed`` takes some draws' places and new values, and says which may stand.
        """
        persistence, root, now = self.persistence, self.root, self.path[:, -1]
        future = np.empty((len(now), horizon, now.shape[1]))
        for t in range(horizon):
            future[:, t], waiting = now, np.arange(len(now))
            for _ in range(_MOST_TRIES):
                own, shocks = root[waiting], rng.standard_normal(now[waiting].shape)
                steps = own * shocks if root.ndim == 2 else (own @ shocks[..., None])[..., 0]
                new = persistence[waiting] * now[waiting] + steps
                stands = allowed(waiting, new) if allowed else np.ones(len(new), bool)
                future[waiting[stands], t], waiting = new[stands], waiting[~stands]
                if not len(waiting):
                    break
            now = future[:, t]
        return future
