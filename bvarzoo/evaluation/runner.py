"""``bz.backtest``."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

from bvarzoo._arguments import MAX_HORIZON, generator, known_names, one_of, whole_number
from bvarzoo._files import uninterrupted
from bvarzoo._interrupts import interruptible, stop_if_interrupted
from bvarzoo._progress import progress
from bvarzoo._typing import Seed
from bvarzoo._warnings import Notice, add_notices, collected, repeat
from bvarzoo.comparison.entrants import about
from bvarzoo.comparison.refining import checked_refine
from bvarzoo.data import dates, frames
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation import reliability, workers
from bvarzoo.evaluation.origin import Origin, Settings, try_origin
from bvarzoo.evaluation.resuming import Key, Resumption
from bvarzoo.evaluation.scoreboard import Scoreboard
from bvarzoo.evaluation.store import Store, size_of_result
from bvarzoo.forecasting.units import UNITS
from bvarzoo.steps.blueprint import Reading


@interruptible()
def backtest(
    data: Any,
    factories: Mapping[str, Callable[[pd.DataFrame], pm.Model]],
    *,
    first_origin: Any,
    last_origin: Any = None,
    horizon: int,
    window: int | None = None,
    draws: int = 1000,
    chains: int = 2,
    tune: int | None = None,
    thin: int = 1,
    variables: Sequence[str] | None = None,
    units: str = "model",
    exog: Any = None,
    refine: bool | None = None,
    store: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    client: Any = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> xr.Dataset:
    r"""Fit each model again at each origin, on the data up to then, and score its forecasts.

    Given a draw :math:`\theta_s`, the value :math:`h` dates ahead is normal, so

    .. math:: \text{log score} = \log \frac{1}{S} \sum_s N(y_{t+h}; \mu_h(\theta_s), V_h(\theta_s))

    One date ahead a conjugate model has a closed form instead. Far in a tail that average rests on
    few draws and is too low, so such a score is refined, or a ``ComparisonWarning`` counts it.

    Parameters
    ----------
    data : DataFrame
        Every series, in its original units.
    factories : dict
        By name, functions from a DataFrame to a model; see also ``bz.benchmarks``.
    first_origin, last_origin : date
        An origin is the last date that the model sees. The last is by default the one before the
        data's last.
    horizon : int
        Forecast 1 to this many dates ahead.
    window : int, optional
        The rows that a model sees, initial lags included. By default all up to the origin.
    draws, chains, tune, thin : int
        As in :func:`sample`, but ``draws`` is the total over the chains.
    variables : list of str, optional
        Score only these, which is faster. The joint scores are then of just these too.
    units : {"model", "original", "yoy", "annualized"}
        As in :func:`forecast`. Models with different transforms compare only in the last three.
    exog : DataFrame, optional
        The exogenous columns' values after the origins, which are taken as known in advance.
    refine : bool, optional
        Whether to compute again, by annealing, each log score that rests on few draws. That takes
        up to seconds for each. The default does so for a model of at most 600 coefficients, with at
        least 400 draws; and unless it is conjugate, for some 3,000 stages an origin.
    store : path, optional
        A folder that keeps finished origins, so that the same call goes on where it was stopped.
        Jobs that run at the same time may share it. Without one, Ctrl-C puts the finished origins
        into a temporary store, which the ``KeyboardInterrupt`` names.
    n_jobs : int
        Processes to use; -1 is one for each core. A fit whose process dies is tried again.
    client : dask.distributed.Client, optional
        A cluster to use instead. Its workers need the same release of this package.
    random_seed : int or Generator, optional
        One seed gives the same numbers however the work is shared out.
    progressbar : bool
        Show progress.

    Returns
    -------
    Dataset
        Over ``(model, origin, horizon, variable)``: ``actual``, ``mean``, ``median``, ``sd``,
        ``plug_in``, ``quantiles``, ``log_score``, ``gaussian_log_score``, ``crps`` and ``pit``.
        Without ``variable``: ``joint_log_score`` and ``energy_score``. For each model and origin:
        ``converged``, ``rhat``, ``ess``, ``error`` and the ``release`` that made the fit. NaN marks
        a missing outcome or forecast. ``log_score_se`` and ``joint_log_score_se`` are Monte Carlo
        errors, infinite where they are unknown. ``exploded`` is true where a few paths own the mean
        and the deviation.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> models = {"var": lambda past: bz.models.diffuse(past, 4), "drift": bz.benchmarks.drift}
    >>> results = bz.backtest(data, models, first_origin="2008Q3", horizon=2, progressbar=False)
    >>> results["log_score"].shape
    (2, 4, 2, 2)
    """
    data, exog = _in_one_calendar(data, exog, first_origin)
    if not (
        isinstance(factories, Mapping) and factories and all(map(callable, factories.values()))
    ):
        raise SpecificationError(
            "Give functions from data to a model by name, as in "
            '{"var": lambda past: bz.models.hierarchical(past, lags=4)}.'
        )
    factories, chains = _by_text(factories), whole_number("chains", chains, maximum=1000)
    settings = Settings(
        horizon=whole_number("horizon", horizon, maximum=MAX_HORIZON),
        window=None if window is None else whole_number("window", window, minimum=2),
        variables=None if variables is None else known_names("variables", variables, [*data]),
        units=one_of("units", units, UNITS),
        draws=-(-whole_number("draws", draws, minimum=10 * chains) // chains),
        chains=chains,
        tune=None if tune is None else whole_number("tune", tune, minimum=0),
        thin=whole_number("thin", thin),
    )
    rows = _origin_rows(data.index, first_origin, last_origin, settings.window)
    workers.check_workers(n_jobs, client)
    refine = checked_refine(refine)
    given_seed = None if random_seed is None else int(generator(random_seed).integers(2**53))
    kept = None if store is None else Store(store, data, exog, settings, given_seed)
    known_seed = kept.seed if kept else given_seed
    seed = int(generator(None).integers(2**53)) if known_seed is None else known_seed
    ahead = dates.following(data.index, horizon, None if exog is None else exog.index)
    padded = data.reindex(data.index.append(ahead))

    def origin(name: str, row: int) -> Origin:
        past = data.iloc[0 if window is None else row + 1 - window : row + 1]
        later = padded.iloc[row + 1 : row + 1 + horizon]
        return Origin(factories[name], past, later, exog, settings, (seed, row), refine, bool(kept))

    scored, transforms, notices = {}, {}, []
    for name in factories:
        with about(name), collected(silent=True) as own:
            row, reading = _first_to_build(origin, name, rows)
            scored[name] = origin(name, row).plan(reading.sample)[2]
        transforms[name] = reading.sample.transform
        # Some of a factory's warnings only advise the backtest that this is.
        notices += [
            Notice(kind, f"{name!r}: {text}") for kind, text in own if "backtest" not in text
        ]
    names = [n for n in settings.variables or data.columns if any(n in s for s in scored.values())]
    board, doubtful = Scoreboard(list(factories), padded.index, rows, settings, names), []
    repeat(notices)

    if kept:
        resumption = Resumption(kept, origin, board, refine)
        for name in factories:
            resumption.take(name, rows)
        doubtful = resumption.check(n_jobs, client, bool(progressbar))
    done = set(board.finished())
    pending = [(name, row) for row in rows for name in factories if (name, row) not in done]
    if kept and pending:
        kept.prepare(seed, sum(size_of_result(horizon, len(scored[name])) for name, _ in pending))
    tasks = {key: partial(try_origin, origin(*key)) for key in pending}
    try:
        _run(workers.results(tasks, n_jobs, client), len(tasks), board, kept, seed, progressbar)
    except KeyboardInterrupt as interrupt:
        # Neither a second Ctrl-C nor a full disk may take this one's place.
        with suppress(KeyboardInterrupt, OSError), uninterrupted():
            if not kept and board.finished():
                kept = Store(tempfile.mkdtemp(prefix="bvarzoo-"), data, exog, settings, seed)
                _keep_all(board, kept, seed)
            if kept:
                interrupt.add_note(_how_to_go_on(kept, board, len(rows) * len(factories)))
        raise

    results = board.dataset()
    results.attrs["transforms"] = json.dumps(transforms)
    in_doubt = [(name, data.index[row]) for name, row in doubtful if (name, row) in done]
    with collected() as about_releases:
        reliability.warn_of_releases(results, in_doubt)
    # Warnings about scores are kept as flags by origin, which stay true in any selection.
    add_notices(results.attrs, notices + about_releases)
    reliability.warn_of_backtest(results, data.index[rows])
    return results


def _run(
    running: Iterable[tuple[Key, Any]],
    total: int,
    board: Scoreboard,
    kept: Store | None,
    seed: int,
    progressbar: bool,
) -> None:
    """Enter and store each result as it comes. However this ends, the workers stop."""
    with workers.ending(running):
        for key, result in progress(running, "Backtest", bool(progressbar), total, stays=True):
            with uninterrupted():
                board.enter(*key, result)
                if kept and not isinstance(result, str):
                    kept.put(*key, seed, result)
            stop_if_interrupted()


def _keep_all(board: Scoreboard, kept: Store, seed: int) -> None:
    kept.prepare(seed, 0)
    for key in board.finished():
        kept.put(*key, seed, board.result(*key))


def _how_to_go_on(kept: Store, board: Scoreboard, total: int) -> str:
    return (
        f"The backtest was stopped after {len(board.finished()):,} of {total:,} fits. To go on "
        f"from there, run it again with store={str(kept.folder)!r}, or with that folder for "
        "--store on the command line."
    )


def _in_one_calendar(
    data: Any, exog: Any, first_origin: Any
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Date both tables alike. Rows stay numbered if the first origin is one of their numbers."""
    # A table without an index may be given a year or a row number, and years have four digits.
    numbers = data.index if isinstance(data, pd.DataFrame | pd.Series) else range(1000)
    by_row = isinstance(first_origin, Integral) and first_origin in numbers
    frame = frames.as_frame(data, like=pd.RangeIndex(0) if by_row else None)
    frame = frames.in_shared_calendar(frame, exog)
    if exog is None:
        return frame, None
    exog = frames.as_frame(exog, "exog", like=frame.index)
    return frame, frames.dated_like(exog, frame.index, "exog").sort_index()


def _by_text(factories: Mapping[Any, Any]) -> dict[str, Any]:
    named = {str(name): factory for name, factory in factories.items()}
    if len(named) < len(factories):
        raise SpecificationError("Two models' names read alike. Give each its own.")
    return named


def _origin_rows(
    calendar: pd.Index, first_origin: Any, last_origin: Any, window: int | None
) -> range:
    first = dates.position(calendar, first_origin, "first_origin")
    last = (
        len(calendar) - 2
        if last_origin is None
        else dates.position(calendar, last_origin, "last_origin")
    )
    if last < first:
        raise SpecificationError(
            f"{calendar[first]} is after the last origin, {calendar[last]}. Give an earlier one."
        )
    if window is not None and first + 1 < window:
        raise SpecificationError(
            f"window={window} needs as many rows up to {calendar[first]}, and there are "
            f"{first + 1}. Shorten it, or start later."
        )
    return range(first, last + 1)


def _first_to_build(
    origin: Callable[[str, int], Origin], name: str, rows: Iterable[int]
) -> tuple[int, Reading]:
    """An origin may fail on its own. If all do, the factory is at fault."""
    errors = []
    for row in rows:
        try:
            with interruptible():
                return row, origin(name, row).build()
        except Exception as error:
            errors.append(error)
    raise errors[-1]
