"""``bz.sample``."""

import inspect
import math
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bvarzoo._arguments import check_memory, flag, generator, one_of, whole_number
from bvarzoo._compat import from_groups
from bvarzoo._interrupts import interruptible, keeping_work
from bvarzoo._typing import InferenceData, Seed
from bvarzoo._warnings import collected
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.results.fit import Fit
from bvarzoo.sampling.attachment import (
    REQUESTED,
    checked_groups,
    checked_reading,
    standalone_groups,
)
from bvarzoo.sampling.chains import run_chains
from bvarzoo.sampling.exact import draw_exactly, exact_step
from bvarzoo.sampling.nutpie_loop import check_nutpie, run_in_nutpie
from bvarzoo.sampling.run import Run
from bvarzoo.sampling.workers import EachDraw, context
from bvarzoo.steps.assignment import assign
from bvarzoo.steps.blueprint import Reading

#: Arguments of pm.sample that would undo what bz.sample promises.
_OURS_TO_SET = {"step", "trace", "var_names", "return_inferencedata", "model", "kwargs", "init"}
_OURS_TO_SET |= {"nuts_sampler_kwargs", "blas_cores", "n_init"}


@keeping_work()
def sample(
    model: pm.Model,
    draws: int = 1000,
    *,
    chains: int = 4,
    tune: int | None = None,
    thin: int = 1,
    method: str = "auto",
    random_seed: Seed = None,
    progressbar: bool = True,
    cores: int | None = None,
    target_accept: float = 0.8,
    nuts_sampler: str = "pymc",
    log_likelihood: bool = True,
    **sample_kwargs: Any,
) -> InferenceData:
    """Draw from a model's posterior.

    Gibbs steps draw the conjugate blocks, and NUTS every other continuous variable. A posterior
    with a closed form is drawn directly. A ``ConvergenceWarning`` says when chains disagree or few
    draws are effective, and an ``OutlierWarning`` when a constant variance meets a huge error.
    The fit keeps these warnings and the factory's, and ``bz.summary`` shows them.

    Ctrl-C returns the draws made so far, with a warning that the fit keeps too, and without the log
    likelihood. Before the first draw after warm-up, it raises ``KeyboardInterrupt``.

    Parameters
    ----------
    model : pm.Model
        From ``bz.models``, with any additions of one's own.
    draws, chains : int
        Draws to keep from each chain, and the number of chains.
    tune : int, optional
        Warm-up steps. The default is 100 for Gibbs steps, 250 with selection or adaptive shrinkage,
        300 with factors, up to 500 with changing coefficients, and 1000 with NUTS.
    thin : int
        Keep one draw in so many. Where Gibbs steps mix slowly a draw is several sweeps already.
    method : {"auto", "nuts"}
        ``"nuts"`` runs NUTS on every continuous variable, as a check.
    random_seed : int or Generator, optional
        One seed gives one result, whatever the number of cores.
    progressbar : bool
        Show progress.
    cores : int, optional
        Processes to run chains in. By default more than one is used only where it saves time.
    target_accept : float
        NUTS's target acceptance rate.
    nuts_sampler : {"pymc", "nutpie"}
        Whose NUTS ``method="nuts"`` runs. nutpie must be installed, and takes no discrete variable.
    log_likelihood : bool
        Store ``log_likelihood["y"]``, which ``az.loo`` needs, if the latent states can be
        integrated out of it.
    **sample_kwargs
        Those of ``pm.sample``, such as ``initvals``. With any but ``mp_ctx``, it runs the chains.

    Returns
    -------
    ArviZ object
        ``InferenceData`` on ArviZ 0.x, ``DataTree`` on 1.x. It holds the data and a description of
        the model, so that it can be saved and forecast from on its own.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.independent(bz.datasets.us_macro(), lags=4)
    >>> idata = bz.sample(model, random_seed=1, progressbar=False)
    >>> idata.posterior["lag_coefs"].dims
    ('chain', 'draw', 'lag', 'equation', 'variable')
    """
    run = Run(
        draws=whole_number("draws", draws),
        chains=whole_number("chains", chains, maximum=1000),
        tune=None if tune is None else whole_number("tune", tune, minimum=0),
        thin=whole_number("thin", thin),
        cores=None if cores is None else whole_number("cores", cores),
        progressbar=bool(progressbar),
        rng=generator(random_seed),
    )
    only_nuts = one_of("method", method, ("auto", "nuts")) == "nuts"
    log_likelihood = flag("log_likelihood", log_likelihood)
    if not (isinstance(target_accept, float) and 0 < target_accept < 1):
        raise SpecificationError(f"target_accept must be between 0 and 1, not {target_accept!r}.")
    parameters = {*inspect.signature(sample).parameters, *inspect.signature(pm.sample).parameters}
    for name in sample_kwargs:
        one_of(
            "An argument of bz.sample", name, sorted(parameters - _OURS_TO_SET - {"sample_kwargs"})
        )
    reading = checked_reading(model)
    _check_size(reading, run, log_likelihood)
    if one_of("nuts_sampler", nuts_sampler, ("pymc", "nutpie")) == "nutpie":
        check_nutpie(reading, only_nuts, sample_kwargs)
        with one_blas_thread():
            groups, independent = run_in_nutpie(reading, run, target_accept), False
    else:
        groups, independent = draw_posterior(reading, run, only_nuts, target_accept, sample_kwargs)
    each_draw = EachDraw(run.progressbar, run.cores, context(sample_kwargs.get("mp_ctx")))
    posterior, requested = groups["posterior"], run.draws * run.chains
    if posterior.sizes["chain"] * posterior.sizes["draw"] < requested:
        posterior.attrs[REQUESTED] = requested
    with collected() as notices:
        groups = standalone_groups(
            groups, reading, each_draw if log_likelihood else None, independent
        )
    return from_groups(checked_groups(groups, reading, notices))


@interruptible()
def draw_posterior(
    reading: Reading,
    run: Run,
    only_nuts: bool = False,
    target_accept: float = 0.8,
    sample_kwargs: dict[str, Any] | None = None,
) -> tuple[dict[str, xr.Dataset], bool]:
    """Return the groups of draws, unchecked, and whether the draws are independent.

    All the draws are there, unless ``bz.sample`` asks: for any other caller a Ctrl-C raises.
    """
    with one_blas_thread():
        variables = reading.model.value_vars
        assignment = assign(reading, variables, only_nuts, target_accept=target_accept)
        step = None if sample_kwargs else exact_step(reading, assignment)
        if step is None:
            return run_chains(reading, assignment, run, sample_kwargs or {}), False
        return draw_exactly(reading, step, run), True


def fit_quietly(reading: Reading, run: Run) -> tuple[Fit, bool]:
    """A fit for a caller that makes many, and checks them in its own way."""
    _check_size(reading, run, log_likelihood=False)
    groups, independent = draw_posterior(reading, run)
    return Fit(from_groups(standalone_groups(groups, reading, None))), independent


def _check_size(reading: Reading, run: Run, log_likelihood: bool) -> None:
    model, tune = reading.model, reading.blueprint.scheme.warm_up if run.tune is None else run.tune
    each = log_likelihood * len(reading.sample.y) + sum(
        math.prod(len(model.coords[dim] or "1") for dim in dims if dim in model.coords)
        for dims in (model.named_vars_to_dims.get(v.name) or () for v in model.unobserved_RVs)
    )
    floats = np.float64(each) * run.chains * (run.draws + tune)
    remedy = (
        "Keep fewer draws, with thin= if need be, or use fewer lags. Or forecast from a conjugate "
        "model with bz.sample_forecast, which keeps no coefficients."
    )
    check_memory("The draws", floats, remedy)
