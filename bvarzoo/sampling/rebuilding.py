"""Building a fit's model again, on its own rows or on fewer."""

import inspect
import json
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph import ancestors
from pytensor.graph.replace import clone_replace

from bvarzoo import models
from bvarzoo._arguments import one_of
from bvarzoo._typing import Array
from bvarzoo._warnings import collected
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.results.approximation import refuse_an_approximation
from bvarzoo.results.fit import Fit
from bvarzoo.sampling.attachment import DATA, checked_reading
from bvarzoo.sampling.encoding import decode, encode, with_defaults
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.graphs import fixed_value


def rebuild(fit: Fit, argument: str = "model") -> pm.Model:
    """The model of a fit, from its description."""
    if not fit.model["rebuilds_exactly"]:
        raise SpecificationError(
            f"This fit's model has {' and '.join(fit.model['changes'])}, which its description "
            f"cannot build again. Pass the model itself, with {argument}=."
        )
    return build_on(fit.model["name"], fit.sample, slice(None), decode(fit.model["arguments"]))


def reading_of(model_or_idata: Any, model: pm.Model | None, argument: str = "model") -> Reading:
    """The reading of a model, or of the one that made a fit."""
    if isinstance(model_or_idata, pm.Model):
        if model is not None and model is not model_or_idata:
            raise SpecificationError("model= goes with a fit, and this is a model. Pass only one.")
        return checked_reading(model_or_idata)
    fit = model_or_idata if isinstance(model_or_idata, Fit) else Fit(model_or_idata)
    refuse_an_approximation(fit)
    reading = checked_reading(rebuild(fit, argument) if model is None else model)
    terms = {f"the term {name!r}" for name in reading.foreign_terms}
    if not (
        reading.blueprint.factory == fit.model["name"]
        and _in_full(fit.model["name"], encode(reading.blueprint.arguments, []))
        == _in_full(fit.model["name"], fit.model["arguments"])
        and terms == {change for change in fit.model["changes"] if change.startswith("the term")}
        and all(rv.name in fit.posterior for rv in reading.model.free_RVs)
        and np.array_equal(reading.sample.x, fit.sample.x)
        and np.array_equal(reading.sample.y, fit.sample.y)
    ):
        raise SpecificationError(
            f"{argument}= is another model, or has other data. Pass the fit's own."
        )
    return reading


def _in_full(factory: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Encoded arguments with every default, since an older fit lacks those added after it."""
    parameters = inspect.signature(getattr(models, factory)).parameters.values()
    defaults = {p.name: encode(p.default, []) for p in parameters if p.default is not p.empty}
    return json.loads(json.dumps(with_defaults(defaults | arguments)))


def on_fewer_rows(reading: Reading, first: int = 0, last: int = 0) -> Reading:
    """The same model, additions and all, without so many of its first and last rows."""
    made, model = reading.blueprint, reading.model
    if not (reading.suits_steps and reading.lags_follow_y and reading.sample.source is not None):
        raise SpecificationError(
            "This model's own variables or data were rewritten, so it cannot be built on other "
            "dates. Use bz.backtest, with a function that builds it from the data."
        )
    new = build_on(made.factory, reading.sample, slice(first, -last or None), made.arguments)
    _copy_additions(model, new, set(made.variables))
    changed = [n for n, v in made.constants.items() if not np.array_equal(reading.fixed[n], v)]
    # Data that end before a pandemic have none of its variables.
    held = {
        name: _on_coordinates(reading.fixed[name], name, model, new)
        for name in [*made.transforms, *changed]
        if name in reading.fixed and name in new.named_vars
    }
    for fix, is_observed in ((pm.observe, True), (pm.do, False)):
        if values := {n: v for n, v in held.items() if (n in reading.intact) == is_observed}:
            new = fix(new, values)
    return checked_reading(new)


def from_date(reading: Reading, first: Any) -> Reading:
    """The same model, with a likelihood that starts at this one of its dates."""
    if not (extra := int(reading.sample.time.get_loc(first))):
        return reading
    shorter = on_fewer_rows(reading, first=extra)
    if not np.allclose(shorter.sample.y, reading.sample.y[extra:], rtol=1e-9, atol=0):
        raise SpecificationError(
            "The transform 'gap' depends on the first date, so models with different lags would "
            "see different data. Transform that series beforehand."
        )
    return shorter


def build_on(name: str, sample: Sample, rows: slice, arguments: dict[str, Any]) -> pm.Model:
    """A factory's model for some rows of a sample, without repeating the factory's warnings."""
    assert sample.source is not None
    if rows != slice(None):
        sample.require_complete("Refitting on other dates")
    with collected(silent=True):
        return getattr(models, one_of("The fit's model", name, models.__all__))(
            sample.given if rows == slice(None) else sample.source.iloc[rows],
            sample.lags,
            exog=sample.exog if sample.exog.size else None,
            trend=sample.trend,
            seasonal=sample.seasonal,
            transform=sample.transform,
            direct=sample.direct,
            **arguments,
        )


def _on_coordinates(value: Array, name: str, model: pm.Model, new: pm.Model) -> Array:
    """The part of a fixed variable's value that the model on fewer rows still has."""
    for axis, dim in enumerate(model.named_vars_to_dims.get(name) or ()):
        value = np.compress(np.isin(model.coords[dim], new.coords[dim]), value, axis)
    return value


def _copy_additions(model: pm.Model, new: pm.Model, ours: set[str]) -> None:
    added = [term for term in model.basic_RVs + model.potentials if term.name not in ours]
    dated = {
        model[name]
        for name in ours
        if name in DATA or name not in new.named_vars or _labels(model, name) != _labels(new, name)
    }
    for term in added:
        if dated.intersection(ancestors([term])):
            raise SpecificationError(
                f"The term {term.name!r} uses the model's data or dates, so it cannot move to "
                "other dates. Use bz.backtest, with a function that builds the model from the data."
            )
    counterparts = {model[name]: new[name] for name in sorted(ours) if model[name] not in dated}
    for term, copy in zip(added, clone_replace(added, counterparts) if added else [], strict=True):
        if term in model.potentials:
            pm.Potential(term.name, copy, model=new)
        elif term in model.observed_RVs:
            new.register_rv(copy, term.name, observed=fixed_value(model.rvs_to_values[term]))
        else:
            new.register_rv(copy, term.name, default_transform=model.rvs_to_transforms[term])


def _labels(model: pm.Model, name: str) -> list[Any]:
    return [model.coords[dim] for dim in model.named_vars_to_dims.get(name) or ()]
