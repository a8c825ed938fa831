"""Taking results from a store, once it is known that today's models are those that made them."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from bvarzoo._progress import progress
from bvarzoo._typing import Array
from bvarzoo._warnings import collected
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation import reliability, workers
from bvarzoo.evaluation.origin import Origin, attempt
from bvarzoo.evaluation.plain_calls import plain_call
from bvarzoo.evaluation.recognition import has_arguments_of, is_described
from bvarzoo.evaluation.release import release
from bvarzoo.evaluation.scoreboard import Scoreboard
from bvarzoo.evaluation.store import Store

#: This many models take about as long to build as workers take to start.
_FEW_MODELS = 300
#: A model's name, and the row of an origin.
Key = tuple[str, int]


class Verdict(NamedTuple):
    """Whether a model may be the one that made a result, and whether there is cause for doubt."""

    is_possible: bool
    is_doubtful: bool = False


class Resumption:
    """Enters stored results on a scoreboard, and collects the checks that they must pass."""

    def __init__(
        self,
        store: Store,
        origin: Callable[[str, int], Origin],
        board: Scoreboard,
        refine: bool | None,
    ) -> None:
        self.store, self.origin, self.board, self.refine = store, origin, board, refine
        self._checks: dict[tuple[str, int, str], Callable[[], Verdict]] = {}

    def take(self, name: str, rows: range) -> None:
        """Enter a model's stored results for these rows, and note what must be checked."""
        first = self.origin(name, rows[0])
        call = plain_call(first.factory, first.past)
        if old := self.store.models_of_format_1.get(name):
            self._add_check(name, old["row"], _is_same, old)
        is_checked = bool(old)
        for row in rows:
            if not (result := self.store.get(name, row)):
                continue
            if "description" in result:
                description = _description(result)
                is_known = call and (call, release()) == (description["call"], result["release"])
                if not (is_known and is_checked):
                    self._add_check(name, row, _is_same, description)
                is_checked = True
            elif old:
                self._add_check(name, row, _is_alike, old, row - old["row"], result["variables"])
            if not (self.refine and reliability.has_rough_scores(result)):
                self.board.enter(name, row, result | reliability.log_score_errors(result))
        # A job that adds other origins must not begin a second model under the name.
        for row in () if is_checked else self.store.rows(name):
            if result := self.store.get(name, row):
                self._add_check(name, row, _is_same, _description(result))
                break

    def _add_check(self, name: str, row: int, check: Any, *arguments: Any) -> None:
        task = partial(check, self.origin(name, row), *arguments)
        self._checks[name, row, check.__name__] = task

    def check(self, n_jobs: int, client: Any, shown: bool) -> list[Key]:
        """Refuse a store that holds another model. Return the results that are in doubt."""
        tasks = {key: partial(attempt, check) for key, check in self._checks.items()}
        verdicts: Any = ((key, task()) for key, task in tasks.items())
        if len(tasks) > _FEW_MODELS:
            verdicts = workers.results(tasks, n_jobs, client)
        doubtful, is_shown = [], shown and bool(tasks)
        with workers.ending(verdicts):
            for (name, row, _), verdict in progress(
                verdicts, "Stored origins", is_shown, len(tasks)
            ):
                if isinstance(verdict, str) or not verdict.is_possible:
                    raise self._refusal(name, row, verdict)
                if verdict.is_doubtful:
                    doubtful.append((name, row))
        return sorted(doubtful)

    def _refusal(self, name: str, row: int, verdict: Verdict | str) -> SpecificationError:
        why = f"fails ({verdict})" if isinstance(verdict, str) else "is a different one"
        return SpecificationError(
            f"The store {self.store.folder} holds another model under the name {name!r}: at the "
            f"origin {self.origin(name, row).past.index[-1]} this model {why}. Give it a new name, "
            "or use another folder."
        )


def _description(result: dict[str, Array]) -> dict[str, Any]:
    return json.loads(result["description"].item())


def _is_same(origin: Origin, description: dict[str, Any]) -> Verdict:
    """Compare a model with the description that was stored for the same origin."""
    with collected(silent=True):
        reading = origin.build()
    # The description leaves out the model's data, which must be the backtest's own.
    origin.plan(reading.sample)
    return Verdict(is_described(reading, description))


def _is_alike(origin: Origin, description: dict[str, Any], later: int, scored: Array) -> Verdict:
    """Compare a model with what format 1 says of it at an origin ``later`` rows before this one.

    A function may build its model otherwise at another origin, so that is a doubt and no proof.
    """
    with collected(silent=True):
        reading = origin.build()
    rows = description["model"]["rows"][0] + (0 if origin.settings.window else later)
    is_steady = len(reading.sample.data) == rows and has_arguments_of(reading, description)
    return Verdict(origin.plan(reading.sample)[2] == list(scored), not is_steady)
