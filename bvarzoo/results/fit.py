"""A fit's reduced form at any date, and its law of motion after the last one."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bvarzoo._compat import to_groups
from bvarzoo._typing import Array, InferenceData
from bvarzoo.data import dates
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.results.future import Future
from bvarzoo.results.record import ATTRIBUTE, read_description, read_sample
from bvarzoo.results.terms import ReducedTerms

DRAW_DIMS = ("chain", "draw")
_DIMS = {
    "lag_coefs": ("lag", "equation", "variable"),
    "exog_coefs": ("equation", "term"),
    "error_cov": ("equation", "variable"),
    "steady_state": ("term", "variable"),
}


class Fit:
    """An ArviZ object from ``bz.sample``, ``bz.attach`` or ``bz.load``, unpacked."""

    def __init__(self, idata: InferenceData) -> None:
        self.groups = to_groups(idata)
        self.record = self.groups.get("constant_data", xr.Dataset())
        if "posterior" not in self.groups:
            raise SpecificationError(
                f"Expected a fit, and got {type(idata).__name__} without a posterior. "
                "Pass the result of bz.sample(model)."
            )
        if ATTRIBUTE not in self.record.attrs:
            raise SpecificationError(
                "This fit does not say which model it is. After pm.sample, call "
                "idata = bz.attach(idata, model)."
            )
        self.description = read_description(self.record)
        self.posterior = self.groups["posterior"]
        for dim in DRAW_DIMS:
            if dim not in self.posterior.dims and dim in self.posterior.coords:
                self.posterior = self.posterior.expand_dims(dim)
        try:
            self.sample = read_sample(self.record, self.description)
        except (KeyError, ValueError, TypeError):
            raise DataError("The fit has lost part of its data. Use the whole fit.") from None

    @property
    def model(self) -> dict[str, Any]:
        """The description of the model."""
        return self.description["model"]

    @cached_property
    def terms(self) -> ReducedTerms:
        """The reduced form's terms."""
        return ReducedTerms(self.sample, self.model["has_steady_state"])

    def reduced_form(self, time: Any = None) -> xr.Dataset:
        """The VAR of each draw at one date of the sample."""
        if time is not None:
            dates.position(self.sample.time, time, "time")
        lag_coefs = self.draws("lag_coefs")
        if self.model["has_steady_state"]:
            exog_coefs = self.terms.coefficients(self.draws("steady_state"), lag_coefs)
        else:
            exog_coefs = self.draws("exog_coefs")
        arrays = {
            "lag_coefs": lag_coefs,
            "exog_coefs": exog_coefs,
            "error_cov": self.draws("error_cov"),
        }
        coords = self._coords | {"term": np.array(self.terms.names, str)}
        labelled = {name: ((*DRAW_DIMS, *_DIMS[name]), a) for name, a in arrays.items()}
        return xr.Dataset(labelled, coords, {"direct": self.sample.direct})

    @cached_property
    def _coords(self) -> dict[str, Array]:
        variables = np.array(self.description["sample"]["variables"], str)
        return {dim: self.posterior[dim].to_numpy() for dim in DRAW_DIMS} | {
            "lag": np.arange(1, self.sample.lags + 1),
            "equation": variables,
            "variable": variables,
            "term": np.array(self.sample.terms, str),
        }

    def draws(self, name: str) -> Array:
        """A variable's draws; or its one value for every draw, if ``pm.do`` has fixed it."""
        coords = {dim: self._coords[dim] for dim in DRAW_DIMS + _DIMS[name]}
        shape = [len(labels) for labels in coords.values()]
        if not all(shape[len(DRAW_DIMS) :]):
            return np.zeros(shape)
        array = self.posterior.get(name, self.record.get(name))
        if array is None or not all(
            dim in array.dims and np.array_equal(array[dim], coords[dim]) for dim in _DIMS[name]
        ):
            raise DataError(
                f"The fit lacks some or all of {name!r}. Select chains and draws only, and pick "
                "variables from the result instead."
            )
        values = array.transpose(*(dim for dim in coords if dim in array.dims)).to_numpy()
        return values if list(values.shape) == shape else np.full(shape, values)

    def steady_state(self, terms: Array) -> Array | None:
        """The ``(draw, time, variable)`` long-run mean at these terms, if the model has one."""
        if not self.model["has_steady_state"]:
            return None
        return (terms @ self.draws("steady_state")).reshape(-1, len(terms), self.sample.n_variables)

    def future(self, terms: Array, at_mean: bool = False) -> Future:
        """The law of motion over dates with these ``(time, term)`` values.

        With ``at_mean`` it has one draw, the posterior mean.
        """
        if not self.model["lags_follow_y"]:
            raise SpecificationError(
                "pm.observe replaced 'y' and not its lags, so this fit has no history to continue. "
                'Change the data with pm.set_data({"series": ...}), or build the model again.'
            )
        form = self.reduced_form()
        stacked = (array.to_numpy() for array in form.values())
        arrays = [array.reshape(np.prod(array.shape[:2]), *array.shape[2:]) for array in stacked]
        lag_coefs, exog_coefs, cov = [a.mean(axis=0)[None] for a in arrays] if at_mean else arrays
        root = np.linalg.cholesky(cov)
        return Future.constant(lag_coefs, exog_coefs, root, self.terms, terms)


def reduced_form(idata: InferenceData, time: Any = None) -> xr.Dataset:
    r"""The VAR that each draw of any model stands for.

    .. math:: y_t = A_1 y_{t-1} + \dots + A_p y_{t-p} + C x_t + u_t, \qquad
              \mathrm{Var}(u_t) = \Sigma

    Parameters
    ----------
    idata : ArviZ object
        A fit.
    time : date, optional
        A date of the sample, such as ``"2020Q1"``. The default is the last.

    Returns
    -------
    Dataset
        ``lag_coefs(lag, equation, variable)``, ``exog_coefs(equation, term)`` and
        ``error_cov(equation, variable)``, each after ``(chain, draw)``. Around a steady state the
        lags of an exogenous column ``x`` are terms too, called ``x[-1]``, ``x[-2]`` and so on.
        Lag 1 is ``attrs["direct"]`` dates back.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.litterman(bz.datasets.us_macro(), 2), progressbar=False)
    >>> bz.reduced_form(idata)["lag_coefs"].shape
    (4, 1000, 2, 6, 6)
    """
    return Fit(idata).reduced_form(time)
