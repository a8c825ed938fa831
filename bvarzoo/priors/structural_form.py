"""Restrictions on the equations of a structural VAR, checked to identify its shocks."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bvarzoo._arguments import check_memory, known_names, shock_names, whole_number
from bvarzoo._typing import Array, Tensor
from bvarzoo._warnings import warn
from bvarzoo.errors import DataError, IdentificationWarning, SpecificationError
from bvarzoo.kernels import identification
from bvarzoo.kernels.simultaneous import Equations, free_basis, normalising_signs
from bvarzoo.priors.restrictions import Restriction, as_restrictions

_SWEEPS = 20


@dataclass(frozen=True, eq=False)
class StructuralForm:
    """Each equation lists the coefficients of any regressors, and then of the current variables.

    Attributes
    ----------
    equations : dict
        Each shock's own variable, whose coefficient is positive at the posterior's mode.
    bases : (shock, entry, entry)
        Each equation's ``free_basis``.
    weight : float
        One over the contemporaneous coefficients' prior deviation, for standardised series.
    peaks : (peak, shock, entry)
        Where the posterior is about highest. The first is the reference for the signs.
    """

    variables: list[str]
    equations: dict[str, str]
    bases: Array
    weight: float
    is_recursive: bool
    reach: Array
    peaks: Array

    @classmethod
    def bind(
        cls,
        variables: list[str],
        contemporaneous: Any,
        restrictions: Any,
        scale: float,
        regressors: Sequence[str] = (),
        block: Sequence[str] = (),
    ) -> Self:
        """Check the restrictions, and that they identify every shock."""
        pattern = _pattern(contemporaneous, variables, block)
        shocks, entries = list(pattern), [*regressors, *variables]
        for name in (name for name, count in Counter(entries).items() if count > 1):
            raise DataError(
                f"The column {name!r} has the name of a term or of a lag, so a structural equation "
                "could not tell them apart. Rename the column."
            )
        check_memory(
            "The structural equations",
            8.0 * len(shocks) * len(entries) ** 2,
            "Use fewer lags, or bz.identify on a fit of normal_wishart.",
        )
        rows = {shock: [np.empty((0, len(entries)))] for shock in shocks}
        for restriction in as_restrictions(restrictions):
            shock, row = _row(restriction, shocks, variables, entries)
            rows[shock].append(row[None])
        for shock, names in pattern.items():
            zeros = [name for name in variables if name not in names]
            if names[0] in block:
                outside = [name for name in variables if name not in block]
                zeros += outside + [e for e in regressors if e.rpartition("[-")[0] in outside]
            rows[shock].append(np.eye(len(entries))[np.isin(entries, zeros)])
        bases = np.array([free_basis(np.vstack(rows[shock])) for shock in shocks])
        equations = {shock: names[0] for shock, names in pattern.items()}
        for basis, (shock, own) in zip(bases, equations.items(), strict=True):
            if not basis[len(regressors) + variables.index(own)].any():
                raise SpecificationError(
                    f"The restrictions take {own!r} out of its own equation, {shock!r}. Drop one, "
                    "or list another variable first."
                )
        rng = np.random.default_rng(0)
        point = identification.generic_point(bases, rng)
        _require_identification(bases, point, shocks)
        found = identification.is_recursive(bases, rng), identification.reach(bases)
        return cls(variables, equations, bases, 1 / scale, *found, point[None])

    def near(self, posterior: Equations, power: float) -> Self:
        """The same with the peaks of this posterior."""
        peaks = posterior.peaks(power, self.is_recursive, np.random.default_rng(0))
        own = [self.variables.index(name) - self.size for name in self.equations.values()]
        peaks[0] *= np.where(peaks[0, np.arange(self.size), own] < 0, -1, 1)[:, None]
        form = replace(self, peaks=peaks)
        return replace(self, peaks=form.normalised(peaks))

    @property
    def size(self) -> int:
        """The number of equations."""
        return len(self.variables)

    @property
    def free(self) -> Array:
        """True for each ``(shock, entry)`` that does not follow from the others."""
        return self.bases.diagonal(axis1=1, axis2=2) != 0

    @property
    def sweeps(self) -> int:
        """How many make one step. They are cheap, and simultaneous rows move slowly."""
        return 1 if self.is_recursive else _SWEEPS

    def signs(self, equations: Array) -> Array:
        """What normalises each of the ``(..., shock, entry)`` equations."""
        square = np.s_[..., -self.size :]
        return normalising_signs(equations[square], self.peaks[0][square])[..., None]

    def normalised(self, equations: Array) -> Array:
        """The same equations, each with the sign that is reported."""
        return equations * self.signs(equations)

    def start(self, rng: np.random.Generator) -> Array:
        """One of the peaks, with each shock up to a factor of e off."""
        return rng.choice(self.peaks) * np.exp(rng.uniform(-1, 1, (self.size, 1)))

    def impact(self, contemporaneous: Tensor, inverse: Any = np.linalg.inv) -> Tensor:
        """The ``(..., variable, shock)`` inverse, without rounding errors where it is zero."""
        return inverse(contemporaneous) * self.reach


def _pattern(contemporaneous: Any, variables: list[str], block: Sequence[str]) -> dict[str, Any]:
    """The variables in each shock's equation, its own first."""
    if contemporaneous is None:
        contemporaneous = sorted(variables, key=lambda name: name not in block)
    if isinstance(contemporaneous, Mapping):
        given = zip(shock_names(contemporaneous), contemporaneous.values(), strict=True)
        pattern = {s: known_names(f"The equation {s!r}", names, variables) for s, names in given}
    else:
        order = known_names("contemporaneous", contemporaneous, variables)
        pattern = {name: [name, *order[:i]] for i, name in enumerate(shock_names(order))}
    if len(pattern) != len(variables) or not all(pattern.values()):
        raise SpecificationError(
            f"contemporaneous has {sum(map(bool, pattern.values()))} equations for "
            f"{len(variables)} variables. List every variable in a recursive order, or give as "
            'many equations, as in {"policy": ["rate", "money"], ...}.'
        )
    return pattern


def _row(
    restriction: Restriction, shocks: list[str], variables: list[str], entries: list[str]
) -> tuple[str, Array]:
    """Its equation, and its weights on that one's entries."""
    touched = {known_names("A Restriction", str(key[1]), shocks)[0] for key in restriction.weights}
    if len(touched) > 1 or restriction.value:
        raise SpecificationError(
            f"The restriction {restriction} must stay within one equation and have the value 0, "
            "since an equation's sign and scale are not its to set. Write it as a ratio or a zero."
        )
    row = np.zeros(len(entries))
    for *key, weight in restriction.weights:
        entry = str(key[0])
        if len(key) == 3:
            lag = whole_number("A Restriction's lag", key[0], minimum=0)
            entry = known_names("A Restriction", str(key[2]), variables)[0]
            entry += f"[-{lag}]" * bool(lag)
        if entry not in entries and len(entries) == len(variables):
            raise SpecificationError(
                f"The restriction {restriction} is not on lag 0. Use bz.models.svar to restrict "
                "an equation's lags or terms."
            )
        row[entries.index(known_names("A Restriction", entry, entries)[0])] += weight
    return touched.pop(), row


def _require_identification(bases: Array, point: Array, shocks: list[str]) -> None:
    def named(indices: list[int]) -> str:
        return " and ".join(repr(shocks[j]) for j in indices)

    if singular := identification.singular_rows(point):
        raise SpecificationError(
            f"The restrictions contradict each other: the equations {named(singular)} share too "
            "few current variables to determine them. Let one depend on another variable."
        )
    verdict = identification.examine(bases, point)
    if verdict.mixing:
        raise SpecificationError(
            f"The shocks {named(verdict.mixing)} are not identified: mixtures of them meet the "
            "same restrictions and fit equally well. Leave a further variable out of one of their "
            "equations."
        )
    if verdict.unproven and verdict.spare <= 0:
        raise SpecificationError(
            f"The shocks {named(verdict.unproven)} are not identified: the restrictions are enough "
            "in number, yet several separate solutions meet them. Give one of these equations "
            f"{len(verdict.unproven) - 1} restrictions that the others lack, the next one fewer, "
            "and so on."
        )
    if verdict.unproven:
        warn(
            f"The shocks {named(verdict.unproven)} are identified locally, but the rank condition "
            "cannot rule out a separate solution that fits as well. Look for several peaks in the "
            "draws of contemporaneous.",
            IdentificationWarning,
        )
