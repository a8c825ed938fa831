"""The reduced form of any fit, for users."""

from typing import Any

import numpy as np
import xarray as xr

from bvarzoo._arguments import check_memory
from bvarzoo._typing import InferenceData
from bvarzoo.data.dates import frequency_name, to_coordinate
from bvarzoo.results.fit import DRAW_DIMS, Fit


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
        Lag 1 is ``attrs["direct"]`` dates back. ``error_cov`` is given the date's own volatility,
        outlier factor or pandemic scale. A FAVAR's is the VAR of its states, and each of the data's
        ``series`` is ``series_intercept + series_loadings @ states``, plus noise with the deviation
        ``series_noise_sd``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.litterman(bz.datasets.us_macro(), 2), progressbar=False)
    >>> bz.reduced_form(idata)["lag_coefs"].shape
    (4, 1000, 2, 6, 6)
    """
    return Fit(idata).reduced_form(time)


def volatility(idata: InferenceData) -> xr.DataArray:
    r"""The standard deviation of each reduced-form error at each date, in any model.

    .. math:: \sqrt{\Sigma_{t,ii}}

    Parameters
    ----------
    idata : ArviZ object
        A fit.

    Returns
    -------
    DataArray
        ``(chain, draw, time, variable)``, in the model's units.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.stochastic_volatility(bz.datasets.us_macro()[["cpi", "rate"]], 2)
    >>> bz.volatility(bz.sample(model, 100, progressbar=False)).shape
    (4, 100, 201, 2)
    """
    fit = Fit(idata)
    draws, time = fit.draws, fit.sample.time
    shape = draws.count, len(time), fit.states.n_variables
    check_memory("The volatilities", np.prod(shape, dtype=float), "Keep fewer draws.")
    values = np.empty(shape)
    for date in range(len(time)):
        mixing, sd = (part[:, 0] for part in fit.errors.at(slice(date, date + 1)))
        values[:, date] = np.sqrt(np.einsum("des,des,ds->de", mixing, mixing, sd**2))
    coords = {dim: draws.coords[dim] for dim in DRAW_DIMS}
    coords |= {"time": to_coordinate(time), "variable": draws.coords["variable"]}
    attrs = {"frequency": frequency_name(time) or ""}
    return xr.DataArray(draws.by_chain(values), coords, tuple(coords), "volatility", attrs)
