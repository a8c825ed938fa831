"""Making PyMC's draws stand alone, and building their model again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bvarzoo._compat import from_groups, to_groups
from bvarzoo._interrupts import stop_if_interrupted, until_interrupted
from bvarzoo._typing import InferenceData
from bvarzoo._warnings import WARNINGS, Notice, collected, warn
from bvarzoo.errors import ConvergenceWarning, SpecificationError
from bvarzoo.results.draws import STATE
from bvarzoo.results.fit import Fit
from bvarzoo.results.record import described, known_rows, with_model_data, with_record, write_record
from bvarzoo.sampling.diagnostics import warn_about_draws
from bvarzoo.sampling.encoding import encode
from bvarzoo.sampling.outliers import warn_about_outliers
from bvarzoo.sampling.pointwise import has_date_densities, labelled_densities
from bvarzoo.sampling.run import labelled
from bvarzoo.sampling.workers import EachDraw
from bvarzoo.steps.blueprint import Reading

DATA = ("y", "series", "initial_rows", "exog_series")
#: In the posterior's ``attrs`` of a fit that was cut short: how many draws it should have had.
REQUESTED = "requested_draws"
_ATTACHED = ("posterior", "constant_data", "observed_data", "log_likelihood", "sample_stats")


def attach(idata: InferenceData, model: pm.Model, *, log_likelihood: bool = True) -> InferenceData:
    """Make the result of plain ``pm.sample`` stand alone, as that of ``bz.sample`` does.

    It gains the data, a description of the model and the log likelihood of each date. It is
    checked as ``bz.sample`` checks its draws, and keeps any warnings.

    Parameters
    ----------
    idata : ArviZ object
        What ``pm.sample`` returned. It is changed in place.
    model : pm.Model
        The model that was sampled, with the data that it had then.
    log_likelihood : bool
        Store ``log_likelihood["y"]``, which ``az.loo`` needs, if the latent states can be
        integrated out of it.

    Returns
    -------
    ArviZ object
        ``idata`` itself.

    Examples
    --------
    >>> import pymc as pm
    >>> import bvarzoo as bz
    >>> with bz.models.litterman(bz.datasets.us_macro(), lags=2) as model:
    ...     idata = pm.sample(100, tune=0, chains=1, progressbar=False)
    >>> bz.forecast(bz.attach(idata, model), horizon=8).shape
    (1, 100, 8, 6)
    """
    reading, groups = checked_reading(model), to_groups(idata)
    _check_same_model(groups, reading)
    groups = standalone_groups(groups, reading, EachDraw() if log_likelihood else None)
    for name, group in checked_groups(groups, reading).items():
        if name in _ATTACHED:
            idata[name] = group
    return idata


def checked_groups(
    groups: dict[str, xr.Dataset], reading: Reading, earlier: Sequence[Notice] = ()
) -> dict[str, xr.Dataset]:
    """Warn about a new fit, and return its groups with these warnings and all earlier ones."""
    fit = Fit(from_groups(groups))
    with collected() as notices:
        warn_about_fit(fit)
    warnings = list(dict.fromkeys([*reading.blueprint.notices, *earlier, *notices]))
    return with_record(groups, described(fit.record, fit.description | {WARNINGS: warnings}))


def warn_about_fit(fit: Fit) -> None:
    """Warn of poor convergence, of fewer draws than were requested, and of huge outliers."""
    requested = fit.groups["posterior"].attrs.get(REQUESTED, 0)
    independent = fit.model.get("has_independent_draws", False)
    warn_about_draws(fit.groups | {"posterior": fit.posterior}, requested, independent)
    warn_about_outliers(fit, fit.observed)


def checked_reading(model: pm.Model) -> Reading:
    """The reading of a model whose draws would describe a VAR for its data."""
    reading = Reading(model)
    if not reading.has_likelihood:
        raise SpecificationError(
            "This model's likelihood 'y' has been removed or rewritten, so its draws are not those "
            "of a VAR that bvarzoo can describe. Use plain pm.sample, or build the model again."
        )
    if reading.sample.gaps and not (
        reading.sample is reading.blueprint.sample and reading.lags_follow_y
    ):
        raise SpecificationError(
            "This model's gaps are those of the data that it was built on. Build it again."
        )
    return reading


def integrated_likelihood(idata: InferenceData, reading: Reading) -> xr.DataArray | None:
    """Return ``log_likelihood["y"]`` of these draws under this model, free of latent states.

    None means that the states cannot be integrated out.
    """
    groups = standalone_groups({"posterior": to_groups(idata)["posterior"]}, reading, EachDraw())
    return groups["log_likelihood"]["y"] if "log_likelihood" in groups else None


def _check_same_model(groups: dict[str, xr.Dataset], reading: Reading) -> None:
    if "posterior" not in groups:
        raise SpecificationError("bz.attach needs draws of the posterior. Pass pm.sample's result.")
    posterior, empty = groups["posterior"], xr.Dataset()
    drawn = {variable.name for variable in reading.model.free_RVs + reading.model.deterministics}
    problems = [
        f"they hold {name!r}"
        for name in posterior
        if name not in drawn and not str(name).endswith("__")
    ]
    stored = {**groups.get("constant_data", empty), **groups.get("observed_data", empty)}
    problems += [
        f"their {name!r} differs"
        for name, value in reading.fixed.items()
        if name in stored and not np.array_equal(stored[name].squeeze(), value.squeeze())
    ]
    problems += [
        f"they lack {rv.name!r}" for rv in reading.model.free_RVs if rv.name not in posterior
    ]
    if problems:
        raise SpecificationError(
            f"These draws are not the whole posterior of this model: {problems[0]}. "
            "Pass the model that was sampled, before any pm.set_data, and keep all its variables."
        )


def standalone_groups(
    groups: dict[str, xr.Dataset],
    reading: Reading,
    each_draw: EachDraw | None,
    independent: bool = False,
) -> dict[str, xr.Dataset]:
    """The groups, with the data and the description; and a log likelihood, given ``each_draw``."""
    sample, blueprint, model = reading.sample, reading.blueprint, reading.model
    changes = [f"the term {name!r}" for name in reading.foreign_terms]
    changes += [] if changes or reading.is_unchanged else ["a change of its data or variables"]
    description: dict[str, Any] = {
        "name": blueprint.factory,
        "arguments": encode(blueprint.arguments, changes),
        "rebuilds_exactly": not changes,
        "changes": changes,
        "has_independent_draws": independent,
        "lags_follow_y": reading.lags_follow_y,
        "has_steady_state": "steady_state" in blueprint.variables,
        "law": blueprint.scheme.describe(blueprint.sample) | {"stable": "stable" in reading.intact},
    }
    if not reading.intact >= {"impact", "error_cov"}:
        description["law"].pop("shocks", None)
    record = write_record(sample, description)
    # The record's variables are the data's series, and a FAVAR's own are its states.
    states = {"variable": STATE} if "panel" in description["law"] else {}
    if states:
        record = with_model_data(record, sample)
    for name, value in reading.fixed.items():
        if name not in (*DATA, *groups["posterior"]):
            dims = model.named_vars_to_dims.get(name) or ()
            array = xr.DataArray(value, {dim: list(model.coords[dim]) for dim in dims}, dims)
            record[name] = array.rename(states) if "variable" in dims else array
    if steady_state := getattr(blueprint.scheme, "steady_state", None):
        centre, spread = steady_state.whitened()
        moments = [centre, np.linalg.norm(spread, axis=0).reshape(centre.shape)]
        labels = {"moment": ["mean", "sd"], "term": sample.terms, "variable": sample.variables}
        record["steady_state_prior"] = xr.DataArray(moments, labels)
    if "stable" in reading.intact and not reading.foreign_terms:
        groups = groups | _with_unstable_share(groups.get("sample_stats", xr.Dataset()))
    if "constant_data" in groups:
        theirs = groups["constant_data"].drop_vars(list(record.data_vars), errors="ignore")
        theirs = theirs.rename(states) if "variable" in theirs.dims else theirs
        record = record.merge(theirs, join="exact", combine_attrs="override")
    if (observed := groups.get("observed_data")) is None:
        observed = labelled(model, {rv.name: reading.fixed[rv.name] for rv in model.observed_RVs})
    if sample.gaps:
        # The model holds interpolated values in the gaps, and nobody observed those.
        observed = observed.assign(y=observed["y"].copy(data=known_rows(sample)))
        record = record.drop_vars(["series", "initial_rows"], errors="ignore")
    groups = groups | {"constant_data": record, "observed_data": observed}
    if each_draw and has_date_densities(fit := Fit(from_groups(groups))):
        groups = groups | _with_densities(fit, reading, each_draw)
    return groups


def _with_densities(fit: Fit, reading: Reading, each_draw: EachDraw) -> dict[str, xr.Dataset]:
    """Return the group ``log_likelihood``; or warn that a Ctrl-C has left no time for it."""
    with until_interrupted():
        stop_if_interrupted()
        densities = labelled_densities(fit, reading.fixed["y"], each_draw)
        others = fit.groups.get("log_likelihood", xr.Dataset())
        return {"log_likelihood": others.assign(y=densities)}
    warn(
        "This fit was interrupted before it had the log likelihood of each date, which az.loo and "
        'comparing by "loo" need. bz.attach(idata, model) adds it.',
        ConvergenceWarning,
    )
    return {}


def _with_unstable_share(stats: xr.Dataset) -> dict[str, xr.Dataset]:
    """With no other term to reject by, the coefficients that were rejected were unstable."""
    for name in stats:
        if "coefficient" in str(name):
            return {"sample_stats": stats.assign(unstable_share=1 - stats[name])}
    return {}
