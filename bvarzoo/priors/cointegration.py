"""Priors on cointegrating relations, as users state them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import orth
from scipy.special import ndtri

from bvarzoo._arguments import (
    covariance_matrix,
    finite_array,
    is_number,
    known_names,
    one_of,
    positive_number,
)
from bvarzoo._typing import Array
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.restricted import solution_space
from bvarzoo.priors.long_run import as_combinations, weight_matrix
from bvarzoo.priors.restrictions import RestrictedPrior, Restriction, as_restrictions, extended

#: A free entry's standard deviation, as a multiple of the length of its vector's stated ones.
_FREE = 3.0


@dataclass(frozen=True, eq=False)
class CointegrationSpace:
    r"""A prior on the space that the vectors span (Koop, León-González and Strachan 2010).

    .. math:: p(\beta) \propto |\beta' P^{-1} \beta|^{-m/2}, \qquad
              P = H H' + \text{spread}^2 H_\perp H_\perp'

    :math:`H` is an orthonormal basis of ``centre``, for the series divided by their scales. Without
    a centre every space is equally likely. The order of the series never matters.

    Parameters
    ----------
    centre : dict, DataFrame or matrix, optional
        Relations that theory suggests, such as ``{"spread": {"long": 1, "short": -1}}``. They need
        not be as many as the rank. A term inside the relations is left free unless one names it.
    spread : float
        About how far the relations may tilt away from them, in radians. At 1 the prior is flat.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> theory = bz.priors.CointegrationSpace({"ratio": {"consumption": 1, "gdp": -1}}, 0.2)
    >>> data = bz.datasets.us_macro()[["gdp", "consumption", "investment"]]
    >>> model = bz.models.vecm(data, 3, rank=1, cointegration=theory)
    """

    centre: Any = None
    spread: float = 0.3

    def __post_init__(self) -> None:
        if positive_number("CointegrationSpace's spread", self.spread) > 1:
            raise SpecificationError("CointegrationSpace's spread is at most 1, which is flat.")
        if self.centre is not None:
            object.__setattr__(self, "centre", as_combinations("centre", self.centre))

    def root(self, labels: list[str], size: int, standardiser: Array) -> Array:
        """The symmetric root of :math:`P`; the first ``size`` labels are the series."""
        if self.centre is None:
            return np.eye(len(labels))
        stated = weight_matrix("centre", self.centre, labels)
        terms = np.eye(len(labels))[size:][~stated[:, size:].any(axis=0)]
        rows = stated @ standardiser
        rows -= rows @ terms.T @ terms
        basis = orth(np.vstack([rows / np.linalg.norm(rows, axis=1, keepdims=True), terms]).T)
        return self.spread * np.eye(len(labels)) + (1 - self.spread) * basis @ basis.T


@dataclass(frozen=True, eq=False)
class CointegratingVectors:
    r"""A normal prior on the vectors, with exact restrictions (Karlsson 2012, §5.1).

    .. math:: \beta_i = h_i + H_i \xi_i, \qquad \xi \sim N(\xi_0, V)

    Parameters
    ----------
    vectors : dict, or list of str
        Each relation's entries by name. A number is exact, a pair is a 95% interval, and ``"free"``
        has a wide prior around 0. A series that is not named has a zero, and such a term is free.
        A list names the series to normalise on, and leaves all others free.
    restrictions : list of Restriction, optional
        Further exact ones, keyed by ``(relation, series or term)``.
    correlation : float or matrix, optional
        Between the entries that have intervals, in the order that they are written.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> demand = {"money": 1, "income": (-1.3, -0.7), "bond_rate": "free", "deposit_rate": "free"}
    >>> gap = bz.priors.Restriction({("demand", "bond_rate"): 1, ("demand", "deposit_rate"): 1})
    >>> theory = bz.priors.CointegratingVectors({"demand": demand}, [gap])
    >>> data = bz.datasets.danish_money().drop(columns="prices")
    >>> model = bz.models.vecm(data, 2, rank=1, cointegration=theory, inside=["const"])
    """

    vectors: Any
    restrictions: Sequence[Restriction] | None = None
    correlation: Any = None

    def __post_init__(self) -> None:
        given = [self.vectors] if isinstance(self.vectors, str) else self.vectors
        if isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values()):
            given = {
                str(name): {str(key): _entry(name, key, value) for key, value in entries.items()}
                for name, entries in given.items()
            }
        elif isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
            given = list(given)
        else:
            raise SpecificationError(
                'vectors must be like {"ratio": {"consumption": 1, "gdp": (-1.2, -0.8)}}, or list '
                f"the series to normalise on, and is {self.vectors!r}."
            )
        object.__setattr__(self, "vectors", given)
        object.__setattr__(self, "restrictions", as_restrictions(self.restrictions))
        if self.correlation is not None:
            object.__setattr__(self, "correlation", finite_array("correlation", self.correlation))

    def _entries(self, labels: list[str], size: int) -> dict[str, dict[str, Any]]:
        """Every entry of every relation, those that the user wrote first."""
        given = self.vectors
        if isinstance(given, list):
            ones = known_names("vectors", given, labels[:size])
            free = dict.fromkeys(labels, "free")
            given = {relation_name(i): free | dict.fromkeys(ones, 0.0) for i in range(len(ones))}
            given = {name: given[name] | {one: 1.0} for name, one in zip(given, ones, strict=True)}
        unnamed = dict.fromkeys(labels[:size], 0.0) | dict.fromkeys(labels[size:], "free")
        for name, entries in given.items():
            known_names(f"The relation {name!r}", entries, labels)
        return {name: entries | unnamed | entries for name, entries in given.items()}

    def bind(
        self, labels: list[str], size: int, standardiser: Array
    ) -> tuple[list[str], RestrictedPrior, Array]:
        """The relations' names, the vectors' prior, and each one's length in standard units."""
        entries = self._entries(labels, size)
        names, shape = list(entries), (len(entries), len(labels))
        mean, exact = np.zeros(shape), np.zeros(shape, bool)
        spans: dict[tuple[int, int], float] = {}
        for i, name in enumerate(names):
            for label, value in entries[name].items():
                if value != "free":
                    place = i, labels.index(label)
                    mean[place], exact[place] = np.mean(value), is_number(value)
                    spans |= {} if exact[place] else {place: np.ptp(value) / (2 * ndtri(0.975))}
            if not mean[i, :size][exact[i, :size]].any():
                raise SpecificationError(
                    f"The relation {name!r} has no scale. Fix one of its series' entries at 1."
                )
        lengths = np.linalg.norm(mean[:, :size] * np.diag(standardiser)[:size], axis=1)
        is_free = np.array([[entries[n][label] == "free" for label in labels] for n in names])
        root = np.kron(np.diag(1 / (_FREE * lengths)), standardiser.T) * is_free.reshape(-1, 1)
        # A free constant is centred on what the other entries make of the first rows.
        mean -= is_free * (mean @ standardiser) / np.diag(standardiser)
        cells = [np.ravel_multi_index(place, shape) for place in spans]
        root[np.ix_(cells, cells)] = self._interval_root(np.array(list(spans.values())))
        rows, values = np.eye(mean.size)[exact.ravel()], mean[exact]
        for restriction in self.restrictions or []:
            rows, values = extended(rows, values, _row(restriction, names, labels), restriction)
        prior = RestrictedPrior(mean, root, solution_space(rows, values))
        _check_independent(prior, standardiser)
        return names, prior, lengths

    def _interval_root(self, sd: Array) -> Array:
        matrix = np.zeros(()) if self.correlation is None else self.correlation
        matrix = matrix if matrix.ndim else matrix + (1 - matrix) * np.eye(len(sd))
        if not len(sd):
            return np.empty((0, 0))
        matrix = covariance_matrix("The intervals' correlation", matrix, len(sd))
        if not np.allclose(np.diag(matrix), 1):
            raise SpecificationError("correlation must have ones on its diagonal. Correct it.")
        return np.linalg.inv(np.linalg.cholesky(matrix)) / sd


def relation_name(index: int) -> str:
    """What a relation without a name is called."""
    return f"relation_{index + 1}"


def _entry(relation: Any, label: Any, value: Any) -> Any:
    where = f"The entry of {label!r} in the relation {relation!r}"
    if isinstance(value, str):
        return one_of(where, value, ["free"])
    numbers = finite_array(where, value)
    if numbers.shape and (numbers.shape != (2,) or numbers[0] >= numbers[1]):
        raise SpecificationError(f'{where} is {value!r}. Give a number, (low, high) or "free".')
    return numbers.tolist()


def _row(restriction: Restriction, names: list[str], labels: list[str]) -> Array:
    row = np.zeros((len(names), len(labels)))
    for *key, weight in restriction.weights:
        if len(key) != 2:
            raise SpecificationError("Key a restriction on the vectors by (relation, series).")
        relation, label = (
            known.index(known_names("A Restriction", str(part), known)[0])
            for part, known in zip(key, (names, labels), strict=True)
        )
        row[relation, label] += weight
    return row


def _check_independent(prior: RestrictedPrior, standardiser: Array) -> None:
    centre, spread = prior.whitened()
    somewhere = np.random.default_rng(0).standard_normal(len(spread)) @ spread
    vectors = (centre + somewhere.reshape(centre.shape)) @ standardiser
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    if np.linalg.matrix_rank(vectors, 1e-9) < len(vectors):
        raise SpecificationError(
            "One of the relations follows from the others. Drop it, and lower the rank."
        )
