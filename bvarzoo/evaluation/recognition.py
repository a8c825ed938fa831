"""Describing a model in JSON's types, so that a store can tell whether it is built again."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant

from bvarzoo._typing import Tensor
from bvarzoo.evaluation.plain_calls import library_of
from bvarzoo.sampling.encoding import encode, with_defaults
from bvarzoo.steps.blueprint import Reading

#: Numbers that a factory works out differ by rounding from one machine to another.
_TOLERANCE = 1e-8
#: Some versions of PyMC work out a density's constant in single precision.
_DENSITY_TOLERANCE = 1e-6
_DESIGN = ("variables", "terms", "lags", "initial_rows", "direct", "transform")
_KNOWN_LIBRARIES = ("bvarzoo", "pymc", "pytensor")


def frame_digest(frame: pd.DataFrame | None) -> str | None:
    """Return a digest of a table's names, dates and values."""
    if frame is None:
        return None
    labels = json.dumps([list(frame.columns), frame.index.astype(str).tolist()]).encode()
    values = np.nan_to_num(frame.to_numpy(), nan=np.inf) + 0.0
    return hashlib.sha256(labels + values.tobytes()).hexdigest()


def is_digest_of(digest: Any, frame: pd.DataFrame | None) -> bool:
    """Whether a stored digest is this table's. Format 1 labelled weeks from Monday to Sunday."""
    if digest == frame_digest(frame):
        return True
    if frame is None or not getattr(frame.index, "freqstr", "").startswith("W"):
        return False
    return digest == frame_digest(frame.set_axis(frame.index.asfreq("W-SUN", "end")))


def describe(reading: Reading, for_other_machines: bool) -> dict[str, Any]:
    """Describe a model by its factory's arguments, and by its graph if those leave something out.

    A graph is quick to compare, but another version of PyMC builds another one. So a description
    ``for_other_machines`` also has the log density at two points, which takes longer.
    """
    design, is_complete = _design(reading)
    graph = None if is_complete else _graph(reading.model)
    has_density = not is_complete and (for_other_machines or graph is None)
    density = _log_density(reading.model) if has_density else []
    return {"model": design, "graph": graph, "log_density": density}


def is_described(reading: Reading, description: dict[str, Any]) -> bool:
    """Whether a stored description, of either format, is that of this model."""
    (design, is_complete), stored = _design(reading), description["model"]
    rows, exog_digest = stored["rows"]
    if rows != design["rows"][0] or not is_digest_of(exog_digest, reading.sample.exog):
        return False
    if not has_arguments_of(reading, description):
        return False
    stored_graph, density = description.get("graph"), description["log_density"]
    if is_complete:
        return not (stored_graph or density)
    graph = _graph(reading.model)
    if graph and stored_graph and graph["form"] == stored_graph["form"]:
        return _is_close(stored_graph["numbers"], graph["numbers"], (_TOLERANCE, 1e-12))
    return _is_close(density, _log_density(reading.model), (_DENSITY_TOLERANCE, _TOLERANCE))


def has_arguments_of(reading: Reading, description: dict[str, Any]) -> bool:
    """Whether a model has the factory, arguments and terms of a description, on whatever rows."""
    # A stored model lacks any arguments that its priors have gained since.
    design, stored = _design(reading)[0], _as_json(with_defaults(description["model"]))
    return all(_is_close(stored[key], design[key]) for key in design if key != "rows")


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


def _is_close(stored: Any, given: Any, within: tuple[float, float] = (_TOLERANCE, 0)) -> bool:
    """Whether two JSON values are equal, ``within`` a relative and an absolute tolerance."""
    if stored == given:
        return True
    if isinstance(stored, dict) and isinstance(given, dict) and stored.keys() == given.keys():
        return all(_is_close(stored[key], given[key], within) for key in given)
    if isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        return all(_is_close(old, new, within) for old, new in zip(stored, given, strict=True))
    are_numbers = isinstance(stored, float) and isinstance(given, float)
    return are_numbers and bool(np.isclose(stored, given, *within, equal_nan=True))


def _design(reading: Reading) -> tuple[dict[str, Any], bool]:
    """Return what the factory was asked for, and whether that says all there is to the model."""
    sample, model, lost = reading.sample, reading.model, list[str]()
    design = {
        "name": reading.blueprint.factory,
        "arguments": encode(reading.blueprint.arguments, lost),
        "sample": {key: getattr(sample, key) for key in _DESIGN},
        "rows": [len(sample.data), frame_digest(sample.exog)],
        "terms": sorted(term.name for term in model.basic_RVs + model.potentials),
    }
    return _as_json(design), not lost and reading.is_unchanged


def _log_density(model: pm.Model) -> list[float]:
    """Return each term of the joint log density, at the initial point and at one near it."""
    terms = model.compile_logp(sum=False, mode="FAST_COMPILE")
    start, rng = model.initial_point(random_seed=0), np.random.default_rng(0)
    moved = {
        key: x + 0.01 * rng.random(x.shape) if x.dtype.kind == "f" else x
        for key, x in sorted(start.items())
    }
    return [float(np.nan_to_num(term.sum())) for point in (start, moved) for term in terms(point)]


def _graph(model: pm.Model) -> dict[str, Any] | None:
    """Return a digest of a model's operations, and two sums for each of its constants.

    The result is None if an operation runs a user's own code, which the graph does not show.
    """
    variables = [*model.basic_RVs, *model.potentials]
    variables += [model.rvs_to_values[rv] for rv in model.basic_RVs]
    for rv in model.free_RVs:
        if transform := model.rvs_to_transforms[rv]:
            variables.append(transform.backward(model.rvs_to_values[rv], *rv.owner.inputs))
    places = {variable: place for place, variable in enumerate(variables)}
    form: list[Any] = [len(model.free_RVs), len(model.observed_RVs), len(model.potentials)]
    numbers: list[float] = []
    # The list grows as it is read, until it holds every variable that the terms depend on.
    for variable in variables:
        form.append([variable.name, str(variable.type)])
        if variable.owner is None:
            numbers += _sums(variable)
            continue
        op = variable.owner.op
        if not _shows_its_work(op):
            return None
        sources = [*variable.owner.inputs]
        sources += [*getattr(op, "inner_inputs", ()), *getattr(op, "inner_outputs", ())]
        for source in sources:
            if source not in places:
                places[source] = len(variables)
                variables.append(source)
        settings = [str(getattr(op, name)) for name in getattr(op, "__props__", ())]
        form.append([type(op).__name__, str(op), settings, variable.index])
        form.append([places[source] for source in sources])
    return {"form": hashlib.sha256(json.dumps(form).encode()).hexdigest(), "numbers": numbers}


def _shows_its_work(op: Any) -> bool:
    """Whether an operation is a library's own, and so does what its name says."""
    wrapped = [getattr(op, name) for name in ("core_op", "scalar_op") if hasattr(op, name)]
    is_known = library_of(type(op)) in _KNOWN_LIBRARIES and type(op).__name__ != "FromFunctionOp"
    return is_known and all(map(_shows_its_work, wrapped))


def _sums(leaf: Tensor) -> list[float]:
    """Return weighted sums of a constant's positive and negative entries, which cannot cancel."""
    if not isinstance(leaf, Constant | SharedVariable):
        return []
    value = leaf.data if isinstance(leaf, Constant) else leaf.get_value(borrow=True)
    if isinstance(value, slice):
        value = [np.nan if end is None else end for end in (value.start, value.stop, value.step)]
    value = np.ravel(value.toarray() if hasattr(value, "toarray") else value)
    if value.dtype.kind not in "biuf":
        return []
    entries = np.arcsinh(np.nan_to_num(value.astype(float), nan=-1e300))
    entries *= 2 + np.cos(np.arange(len(entries)))
    return [float(entries.clip(min=0).sum()), float(entries.clip(max=0).sum())]
