"""A VECM's long-run relations, in a normalisation that can be read."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.linalg import qr

from bvarzoo._arguments import check_memory, known_names
from bvarzoo._typing import Array, InferenceData
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.data import dates
from bvarzoo.errors import SpecificationError, SpecificationWarning
from bvarzoo.kernels.low_rank import frame
from bvarzoo.results.fit import DRAW_DIMS, Fit

#: The most of the posterior that may lie on the far side of a normalisation's singular point.
_DOUBT = 0.05


@keeps_warnings
def cointegration(idata: InferenceData, normalize_on: Sequence[str] | None = None) -> xr.Dataset:
    r"""The cointegrating vectors of a VECM, their loadings, and the equilibrium errors.

    The data determine only the space that the vectors span. Normalising on :math:`r` series makes
    each vector 1 in one of them and 0 in the others: :math:`\beta' = (I_r, \beta_*')`. Such draws
    have no mean, so summarise them by quantiles.

    Parameters
    ----------
    idata : ArviZ object
        A fit of ``vecm`` or ``steady_state_vecm``.
    normalize_on : list of str, optional
        One series for each relation. The default keeps the vectors of ``CointegratingVectors`` as
        they are, and otherwise takes the series that are most surely in the relations.

    Returns
    -------
    Dataset
        After ``(chain, draw)``: ``vectors(relation, regressor)``, ``loadings(equation, relation)``
        and ``equilibrium_errors(time, relation)``. The errors are measured from the relation's
        steady state or constant, or else from their mean. ``space(relation, regressor)`` is
        Villani's (2006) posterior mean of the space, and ``attrs["spread"]`` runs from 0, where all
        draws span it, to 1 for a flat posterior.

    Raises
    ------
    SpecificationError
        If the data leave it in doubt that those series are in the relations at all.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.danish_money().drop(columns="prices")
    >>> model = bz.models.vecm(data, 2, rank=1, loading_scale=1)
    >>> idata = bz.sample(model, 200, random_seed=1, progressbar=False)
    >>> relations = bz.cointegration(idata, normalize_on=["money"])
    >>> relations["space"].sel(regressor="income").round().item()
    -1.0
    """
    fit = Fit(idata)
    law, draws, size = fit.law.get("cointegration"), fit.draws, fit.sample.n_variables
    if not (law and law["rank"]):
        raise SpecificationError(
            "This fit has no cointegrating relations. Pass one of bz.models.vecm or "
            "steady_state_vecm, with a rank of 1 or more."
        )
    rank, standardiser = law["rank"], np.array(law["standardiser"])
    check_memory("The errors", 3.0 * draws.count * len(fit.sample.data) * rank, "Keep fewer draws.")
    effects = draws["long_run_coefs", "equation", "regressor"]
    if law["relations"]:
        own = draws["vectors", "relation", "regressor"]
    else:
        standard = effects @ standardiser / np.diag(standardiser)[:size, None]
        own = np.linalg.svd(standard, full_matrices=False)[2][:, :rank] @ np.linalg.inv(
            standardiser
        )
    frames = frame(own @ standardiser)
    sizes, axes = np.linalg.eigh(np.einsum("dri,drj->ij", frames, frames) / len(frames))
    centre, names = axes[:, -rank:].T, law["relations"]
    space = centre @ np.linalg.inv(standardiser)
    if names and normalize_on is None:
        turn, loadings = np.eye(rank), draws["loadings", "equation", "relation"]
        space = np.median(own, axis=0) @ standardiser @ centre.T @ space
        pivots = _exact_entries(own)
        space *= own[0, np.arange(rank), pivots, None] / space[np.arange(rank), pivots, None]
    else:
        places = _places(fit, normalize_on, frames, centre)
        turn, loadings = np.linalg.inv(own[..., places]), effects[..., places]
        space, names = np.linalg.solve(space[:, places], space), [law["entries"][i] for i in places]
    calendar, errors = _errors(fit, own, law["entries"])
    arrays = {
        "vectors": (("relation", "regressor"), turn @ own),
        "loadings": (("equation", "relation"), loadings),
        "equilibrium_errors": (("time", "relation"), errors @ turn.mT),
    }
    labelled = {name: ((*DRAW_DIMS, *d), draws.by_chain(a)) for name, (d, a) in arrays.items()}
    coords = {dim: draws.coords[dim] for dim in (*DRAW_DIMS, "equation")}
    coords |= {"relation": np.array(names, str), "regressor": np.array(law["entries"], str)}
    flat = rank * (1 - rank / len(sizes))
    spread = float(np.clip((rank - sizes[-rank:].sum()) / flat, 0, 1)) if flat else 0.0
    attrs = {"spread": spread, "frequency": dates.frequency_name(fit.sample.time) or ""}
    found = xr.Dataset(labelled, coords | {"time": calendar}, attrs)
    return found.assign(space=(("relation", "regressor"), space))


def _exact_entries(vectors: Array) -> Array:
    """For each relation, the first entry that is the same in all draws and is not zero."""
    is_exact = np.ptp(vectors, axis=0) <= 1e-12 * np.abs(vectors[0])
    return (is_exact & (vectors[0] != 0)).argmax(axis=1)


def _places(fit: Fit, names: Sequence[str] | None, frames: Array, centre: Array) -> Array:
    """The series to normalise on. A draw that has passed through infinity has changed a sign."""
    variables, rank = fit.sample.variables, len(centre)
    best = np.sort(qr(centre[:, : len(variables)], mode="r", pivoting=True)[1][:rank])
    places = best
    if names is not None:
        places = np.array(
            [variables.index(n) for n in known_names("normalize_on", names, variables)]
        )
    if len(places) != rank:
        raise SpecificationError(f"normalize_on names {len(places)} series. Give {rank}, the rank.")
    signs = np.sign(np.linalg.det(frames[..., places]) * np.linalg.det(frames @ centre.T))
    signs *= np.abs(np.linalg.det(frames[..., places])) > 1e-10
    doubt, chosen = 1 - max((signs > 0).mean(), (signs < 0).mean()), [variables[i] for i in places]
    problem = (
        f"The data cannot support a normalisation on {chosen}: the relations may not hold these "
        f"series at all, and {doubt:.0%} of the draws give them the other sign, or none. "
    )
    if doubt > _DOUBT and set(places) != set(best):
        raise SpecificationError(problem + f"Try normalize_on={[variables[i] for i in best]}.")
    if doubt > _DOUBT:
        warn(problem + "No others are surer, so the rank may be too high.", SpecificationWarning)
    return places


def _errors(fit: Fit, vectors: Array, entries: list[str]) -> tuple[Array, Array]:
    """The dates, and the ``(draw, time, relation)`` gaps that the next date's change acts on."""
    sample, size = fit.sample, fit.sample.n_variables
    later = dates.following(sample.data.index, sample.direct)
    unknown = sample.exog.iloc[:0].reindex(later)
    terms = np.vstack([sample.term_values, sample.terms_on(later, unknown)])[sample.direct :]
    rows = np.hstack([sample.data, terms[:, [sample.terms.index(name) for name in entries[size:]]]])
    known = np.isfinite(rows).all(axis=1)
    errors = rows[known] @ vectors.mT
    if fit.law["coefficients"] == "growth":
        errors -= sample.term_values.to_numpy() @ fit.draws["relation_mean", "term", "relation"]
    elif "const" in sample.terms and "const" not in entries[size:]:
        errors -= errors.mean(axis=1, keepdims=True)
    return dates.to_coordinate(sample.data.index[known]), errors
