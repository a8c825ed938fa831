"""VARs whose coefficients have a part of low rank: which part, and under which prior."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bvarzoo._arguments import known_names, whole_number
from bvarzoo._typing import Array, Tensor
from bvarzoo.data.sample import Sample
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.priors.cointegration import CointegratingVectors, CointegrationSpace, relation_name
from bvarzoo.priors.minnesota_arrays import term_scales
from bvarzoo.priors.restrictions import RestrictedPrior

#: How many of the series' scales a term inside a relation is expected to account for.
_TERM_SIZE = 5.0


@dataclass(frozen=True, eq=False, kw_only=True)
class LowRank:
    """The VAR's coefficients are ``offset + loadings @ vectors @ inside + others @ outside``.

    Attributes
    ----------
    labels, relations, outside_terms : list of str
        The names of a vector's entries, of the vectors, and of the terms among the ``others``.
    inside, outside : (entry, regressor), (other, regressor)
        The regressors of the two parts, as combinations of the VAR's.
    columns : (other,)
        For each of the others, the VAR's regressor whose Minnesota prior it takes.
    standardiser : (entry, entry)
        Takes a vector to one for the centred series, divided by their scales.
    basis : (entry, entry)
        Takes coordinates to a vector. Under a prior on the space they are a uniform frame.
    vectors : RestrictedPrior or None
        The vectors' prior, unless it is on their space.
    scale_name, loading_units : str, (relation,)
        The hyperparameter that scales the loadings, and what multiplies it.
    """

    lags: int
    labels: list[str]
    relations: list[str]
    outside_terms: list[str]
    offset: Array
    inside: Array
    outside: Array
    columns: Array
    standardiser: Array
    basis: Array
    vectors: RestrictedPrior | None = None
    scale_name: str = "loading_scale"
    loading_units: Array

    @property
    def rank(self) -> int:
        """The number of vectors."""
        return len(self.relations)

    @property
    def names(self) -> tuple[str, str]:
        """Of the vectors and the loadings in the model. Raw ones are not identified."""
        return ("vectors", "loadings") if self.vectors else ("raw_vectors", "raw_loadings")

    @property
    def n_changes(self) -> int:
        """How many of the others are on lagged changes."""
        return len(self.outside) - len(self.outside_terms)

    @cached_property
    def whitened(self) -> tuple[Array, Array]:
        """The vectors' own prior in coordinates, as ``centre + z @ spread``."""
        assert self.vectors
        centre, spread = self.vectors.whitened()
        return centre @ self.standardiser, spread.reshape(-1, *centre.shape) @ self.standardiser

    def coefficients(self, effects: Tensor, short_run: Tensor, outside: Tensor) -> Tensor:
        """The VAR's, from ``loadings @ vectors`` and the two kinds of others; None is absent."""
        table, (changes, terms) = self.offset, np.vsplit(self.outside, [self.n_changes])
        if effects is not None:
            table = table + effects @ self.inside
        if short_run is not None:
            by_lag = changes.reshape(-1, len(self.offset), changes.shape[1])
            table = table + (short_run @ by_lag).sum(axis=-3)
        return table if outside is None else table + outside @ terms


def error_correction(
    sample: Sample, rank: Any, belief: Any, inside: Any, scale: Array, level: Array
) -> LowRank:
    """The form of a VECM, for series with these scales that start at this level."""
    size, lagged, pick = sample.n_variables, sample.n_lagged, np.eye(sample.n_regressors)
    rank = checked_rank(rank, size)
    within = known_names("inside", inside or [], sample.terms or ["none"])
    for name in sorted(set(within) & set(sample.variables)):
        raise DataError(
            f"The series {name!r} has the name of a term inside the relations, so their entries "
            "could not be told apart. Rename the series."
        )
    places = [lagged + i for i, term in enumerate(sample.terms) if term in within]
    apart = [i for i in range(lagged, len(pick)) if i not in places]
    labels = sample.variables + [sample.regressors[i] for i in places]
    units = np.r_[scale, term_scales(sample)[np.array(places, int) - lagged] / _TERM_SIZE]
    standardiser, rows = np.diag(units), pick[[*range(size), *places]]
    if "const" in sample.terms:
        # Measured from the first rows, so that adding a number to a series changes nothing.
        first = np.r_[level, sample.x[0, places] * (np.array(places) != lagged)]
        if lagged in places:
            standardiser[:, size] += first * units[size]
        else:
            rows[:, lagged] -= first
    terms = pick[apart]
    if "const" in within:
        # Dummies of 0 and 1 would bring back the free constant that has just been ruled out.
        seasons = [name for name in sample.terms if name not in ("const", "trend", *sample.exog)]
        terms[np.isin(np.take(sample.regressors, apart), seasons), lagged] -= 1 / (len(seasons) + 1)
    basis = np.linalg.inv(standardiser)
    parts: dict[str, Any] = {
        "relations": [relation_name(i) for i in range(rank)],
        "loading_units": np.ones(rank),
    }
    if isinstance(belief, CointegrationSpace):
        basis = belief.root(labels, size, standardiser) @ basis
    elif not isinstance(belief, CointegratingVectors):
        raise SpecificationError(
            "cointegration must be bz.priors.CointegrationSpace or CointegratingVectors, not "
            f"{belief!r}."
        )
    elif len(belief.vectors) != rank:
        raise SpecificationError(
            f"rank is {rank}, and cointegration gives {len(belief.vectors)} vector(s). Give one "
            "for each relation."
        )
    elif rank:
        relations, vectors, lengths = belief.bind(labels, size, standardiser)
        parts = {"relations": relations, "vectors": vectors, "loading_units": 1 / lengths}
    return LowRank(
        lags=sample.lags,
        labels=labels,
        outside_terms=[sample.regressors[i] for i in apart],
        offset=pick[:size],
        inside=rows,
        outside=np.vstack([pick[: lagged - size] - pick[size:lagged], terms]),
        columns=np.array([*range(lagged - size), *apart], int),
        standardiser=standardiser,
        basis=basis,
        **parts,
    )


def reduced_lags(sample: Sample, rank: Any, mean: Array, weight: Array) -> LowRank:
    """The form of a reduced-rank VAR, from a Minnesota prior's arrays at a tightness of 1."""
    lagged, pick = sample.n_lagged, np.eye(sample.n_regressors)
    rank = checked_rank(rank, sample.n_variables)
    return LowRank(
        lags=sample.lags,
        labels=sample.regressors[:lagged],
        relations=[relation_name(i) for i in range(rank)],
        outside_terms=sample.terms,
        offset=mean,
        inside=pick[:lagged],
        outside=pick[lagged:],
        columns=np.arange(lagged, len(pick)),
        standardiser=np.diag(weight[:lagged]),
        basis=np.diag(1 / weight[:lagged]),
        scale_name="tightness",
        # Each coefficient then has the Minnesota prior's variance, whatever the rank.
        loading_units=np.full(rank, np.sqrt(lagged / max(rank, 1))),
    )


def checked_rank(rank: Any, size: int) -> int:
    """A rank that so many series can have."""
    if whole_number("rank", rank, minimum=0) > size:
        raise SpecificationError(
            f"rank={rank} is impossible with {size} series. Give 0 to {size}, or let "
            "bz.select_rank weigh them."
        )
    return int(rank)
