"""A regression whose coefficients jump at a few dates, and the moves of those dates.

It is ``drift``'s model with steps at the breaks alone. With so few, one dense system in the base
and the jumps costs far less than a pass of the filter, so many sets of dates can be tried.
"""

from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, cholesky, gram, solve_rows

_CHECKPOINTS = 16
#: A near move's length is geometric, with this chance of stopping.
_STOP = 0.3


class Jumps(NamedTuple):
    """The regression on a base and on jumps at dates yet to be chosen.

    Attributes
    ----------
    table : (time, observation, coef + 1)
        The design and the targets, whose noise is standard normal.
    tails : (checkpoint, coef + 1, coef + 1)
        The cross products of the table from every ``stride``-th date on.
    prior_precision, prior_pull, jump_sd
        The base's prior, as in ``drift``; and each jump's standard deviation.
    """

    table: Array
    tails: Array
    stride: int
    prior_precision: Array
    prior_pull: Array
    jump_sd: Array

    @classmethod
    def of(cls, design: Array, y: Array, *priors: Array) -> "Jumps":
        """From a design and targets that are shaped as in ``drift``."""
        table, stride = np.concatenate([design, y[..., None]], axis=-1), -(-len(y) // _CHECKPOINTS)
        tails = np.zeros((len(y) // stride + 2, *table.shape[2:] * 2))
        for c in reversed(range(len(tails) - 1)):
            rows = table[c * stride : (c + 1) * stride].reshape(-1, table.shape[2])
            tails[c] = tails[c + 1] + rows.T @ rows
        return cls(table, tails, stride, *priors)

    def draw(self, dates: Array, normals: Array) -> Array:
        """The base and then every jump, a row each. Jumps that are not used follow their prior."""
        root, pull, _ = posterior(self, dates)
        pull += normals[: len(dates) + 1].ravel()
        solve_rows(root, pull, YES)
        used = pull.reshape(len(dates) + 1, -1)
        return np.vstack([used, normals[len(used) :] * self.jump_sd])


@compiled
def posterior(jumps: Jumps, dates: Array) -> tuple[Array, Array, float]:
    """With new regimes from these dates: the precision's root ``L``, and ``L.T`` times the mean.

    Last comes the log density of the targets, up to a constant that all dates share.
    """
    size, count = len(jumps.jump_sd), len(dates) + 1
    root, pull = np.empty((count * size, count * size)), np.empty((1, count * size))
    evidence = 0.0
    for place in range(count):
        date = dates[place - 1] if place else 0
        later = -(-date // jumps.stride)
        rows = jumps.table[date : later * jumps.stride]
        flat = rows.reshape(len(rows) * rows.shape[1], size + 1)
        tail, stored = gram(flat), jumps.tails[later]
        for a in range(size):
            e = place * size + a
            pull[0, e] = tail[size, a] + stored[size, a] + (0.0 if place else jumps.prior_pull[a])
            for other in range(place + 1):
                for b in range(size):
                    root[e, other * size + b] = tail[a, b] + stored[a, b]
            for b in range(0 if place else size):
                root[a, b] += jumps.prior_precision[a, b]
            if place:
                root[e, e] += jumps.jump_sd[a] ** -2
                evidence -= np.log(jumps.jump_sd[a])
    cholesky(root)
    solve_rows(root, pull, NO)
    for e in range(len(root)):
        evidence += pull[0, e] ** 2 / 2 - np.log(root[e, e])
    return root, pull, evidence


@compiled
def stays(dates: Array, length: int, most: int) -> Array:
    """How often each regime that could end lasted from one date to the next."""
    counts = np.zeros(most)
    for r in range(min(len(dates) + 1, most)):
        counts[r] = (dates[r] if r < len(dates) else length) - (dates[r - 1] if r else 0) - 1
    return counts


@compiled
def log_prior(dates: Array, length: int, stay: Array) -> float:
    """The dates' log probability, when each regime but the last goes on with chance ``stay``."""
    counts, total = stays(dates, length, len(stay)), 0.0
    for r in range(len(stay)):
        total += counts[r] * np.log(stay[r]) + (np.log1p(-stay[r]) if r < len(dates) else 0.0)
    return total


@compiled
def move_dates(jumps: Jumps, stay: Array, dates: Array, uniforms: Array) -> Array:
    """One Metropolis move for each row of five ``uniforms``."""
    length = len(jumps.table)
    height = posterior(jumps, dates)[2] + log_prior(dates, length, stay)
    for u in uniforms:
        new, odds = _propose(dates, length, u)
        if odds > -np.inf and len(new) <= len(stay):
            proposed = posterior(jumps, new)[2] + log_prior(new, length, stay)
            if proposed - height + odds > np.log(u[4]):
                dates, height = new, proposed
    return dates


@compiled
def _propose(dates: Array, length: int, u: Array) -> tuple[Array, float]:
    """Add or drop one break or one short regime, or move a break far or near; and the log odds."""
    count, places, kind = len(dates), length - 1, int(8 * u[0])
    anywhere, gap = 1 + int(u[1] * places), 1 + int(np.log1p(-u[2]) / np.log1p(-_STOP))
    first, dropped, added, odds = int(u[3] * count), 1, np.empty(0, np.int64), 0.0
    if kind == 0:
        dropped, added, odds = 0, np.full(1, anywhere), np.log(places / (count + 1))
    elif kind == 1:
        odds = np.log(count / places)
    elif kind == 2:
        dropped, added = 0, np.arange(anywhere, anywhere + gap + 1, gap)
        odds = np.log(places / (count + 1)) - _log_chance(gap)
        for date in dates:
            odds = -np.inf if anywhere < date < anywhere + gap else odds
    elif kind == 3:
        first, dropped = int(u[3] * (count - 1)), 2
        if count > 1:
            odds = np.log((count - 1) / places) + _log_chance(dates[first + 1] - dates[first])
    elif count:
        added = np.full(1, anywhere if kind < 6 else dates[first] + (gap if kind == 6 else -gap))
    if dropped > count:
        return dates, -np.inf
    is_break = np.zeros(length, np.bool_)
    for place in range(count):
        is_break[dates[place]] = not first <= place < first + dropped
    for date in added:
        if not 0 < date < length or is_break[date]:
            return dates, -np.inf
        is_break[date] = True
    new, filled = np.empty(count - dropped + len(added), np.int64), 0
    for date in range(length):
        if is_break[date]:
            new[filled], filled = date, filled + 1
    return new, odds


@compiled
def _log_chance(gap: int) -> float:
    return np.log(_STOP) + (gap - 1) * np.log1p(-_STOP)


def future_breaks(
    is_break: Array, stay: Array, prior: list[float], horizon: int, rng: np.random.Generator
) -> Array:
    """``(draw, time)`` breaks after the last date, from the ``(draw, ...)`` values up to it.

    The last regime that a sample may hold can end here too. Its chance of going on has the beta
    ``prior``, updated by its length so far; any later one has the prior itself.
    """
    regime, (count, most), (alpha, beta) = is_break.sum(axis=1), stay.shape, prior
    lasted = (is_break.cumsum(axis=1) == regime[:, None]).sum(axis=1) - 1
    fresh, future = rng.beta(alpha + lasted, beta), np.empty((count, horizon), bool)
    for t in range(horizon):
        own = stay[np.arange(count), np.minimum(regime, most - 1)]
        future[:, t] = rng.random(count) > np.where(regime < most, own, fresh)
        regime = regime + future[:, t]
        fresh = np.where(future[:, t], rng.beta(alpha, beta, count), fresh)
    return future


def deletion_densities(by_regime: Array, stay: Array) -> Array:
    """Each date's log density given all others, with the regimes summed out.

    ``by_regime`` has the ``(draw, time, regime)`` log densities, and ``stay`` is ``(draw, break)``.
    """
    log_stay = np.pad(np.log(stay), ((0, 0), (0, 1)))
    log_leave, length = np.log1p(-stay), by_regime.shape[1]
    before, after = np.full(by_regime.shape, -np.inf), np.zeros(by_regime.shape)
    before[:, 0, 0] = 0
    for t in range(1, length):
        seen = before[:, t - 1] + by_regime[:, t - 1]
        before[:, t] = seen + log_stay
        before[:, t, 1:] = np.logaddexp(before[:, t, 1:], seen[:, :-1] + log_leave)
        seen = after[:, -t] + by_regime[:, -t]
        after[:, -t - 1] = seen + log_stay
        after[:, -t - 1, :-1] = np.logaddexp(after[:, -t - 1, :-1], seen[:, 1:] + log_leave)
    others = before + after
    return np.logaddexp.reduce(others + by_regime, axis=-1) - np.logaddexp.reduce(others, axis=-1)
