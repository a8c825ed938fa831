"""Jobs that write to one store at the same time, and stores that cannot be written."""

import errno
import itertools
import multiprocessing
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo.evaluation.store import Store, size_of_result
from tests.evaluation.quick import (
    MODELS,
    ORIGINS,
    counting,
    ignores_rough_scores,
    only,
    resumed,
    run,
)

pytestmark = ignores_rough_scores
LAST = {"first_origin": ORIGINS[-1]}


@pytest.mark.posix
def test_processes_that_all_find_the_store_empty_each_file_their_own_results(monkeypatch):
    expected, context = run(), multiprocessing.get_context("fork")
    jobs = [
        {"factories": only("var"), "last_origin": ORIGINS[1]},
        {"factories": only("var"), "first_origin": ORIGINS[1]},
        {"factories": only("walk")},
        {"factories": dict(reversed(MODELS.items())), **LAST},
    ]
    barrier, prepare = context.Barrier(len(jobs)), Store.prepare

    def together(*arguments):
        barrier.wait(120)
        prepare(*arguments)

    monkeypatch.setattr(Store, "prepare", together)
    processes = [context.Process(target=run, kwargs=job | {"store": "store"}) for job in jobs]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * len(jobs)
    xr.testing.assert_identical(resumed(), expected)


def unless_refused(job, store):
    with suppress(bz.SpecificationError):
        return run(**job, store=store)


def interleavings(monkeypatch, first, second):
    """Run a whole job before each step of another on the disk. Yield the store and both results."""
    for step in itertools.count():
        store, steps, others = f"store-{step}", itertools.count(), []
        os.mkdir(store)

        def preceded(function, store=store, steps=steps, step=step, others=others):
            def call(path, *arguments, **options):
                if store in str(path) and next(steps) == step:
                    others.append(unless_refused(second, store))
                return function(path, *arguments, **options)

            return call

        with monkeypatch.context() as patch:
            for owner, name in [(os, "listdir"), (os, "replace"), (shutil, "disk_usage")]:
                patch.setattr(owner, name, preceded(getattr(owner, name)))
            # The manifest is read just after the folder is listed.
            patch.setattr(Store, "_read_manifest", _before_reading(preceded(lambda path: None)))
            results = unless_refused(first, store)
        if not others:
            assert step == 5
            return
        yield store, results, others[0]


def _before_reading(hook, read=Store._read_manifest):
    return lambda store: hook(store.folder) or read(store)


@pytest.mark.parametrize("other", ["walk", pytest.param("var", marks=pytest.mark.slow)])
def test_a_job_may_come_between_any_two_steps_of_another(monkeypatch, other):
    first, second = ({"factories": only(name), **LAST} for name in ("var", other))
    alone, both = run(**first), run(only("var") | only(other), **LAST)
    for store, results, others in interleavings(monkeypatch, first, second):
        xr.testing.assert_identical(results, alone)
        xr.testing.assert_equal(others, both.sel(model=[other]))
        xr.testing.assert_identical(resumed(only("var") | only(other), store=store, **LAST), both)


@pytest.mark.slow
def test_jobs_without_a_seed_share_a_store(monkeypatch):
    first, second = ({"factories": only(name), "random_seed": None, **LAST} for name in MODELS)
    for store, *results in interleavings(monkeypatch, first, second):
        both = resumed(store=store, random_seed=None, **LAST)
        xr.testing.assert_equal(both["mean"], xr.concat([own["mean"] for own in results], "model"))


@pytest.mark.parametrize("change", [{"window": 30}, {"random_seed": 2}])
@pytest.mark.slow
def test_jobs_with_other_settings_are_refused_or_both_keep_their_work(monkeypatch, change):
    first = {"factories": only("var"), **LAST}
    jobs, accepted = [first, first | change], []
    expected = [run(**job) for job in jobs]
    for store, *results in interleavings(monkeypatch, *jobs):
        accepted.append(sum(own is not None for own in results))
        for job, own, right in zip(jobs, results, expected, strict=True):
            if own is not None:
                xr.testing.assert_identical(resumed(**job, store=store), right)
    assert accepted == [1, 1, 2, 2, 1]


@pytest.mark.slow
def test_two_models_that_race_for_one_name_are_never_taken_for_each_other(monkeypatch):
    jobs = [{"factories": {"var": factory}, **LAST} for factory in MODELS.values()]
    expected = [run(**job) for job in jobs]
    for store, *_ in interleavings(monkeypatch, *jobs):
        refusals = []
        for job, own in zip(jobs, expected, strict=True):
            try:
                xr.testing.assert_identical(resumed(**job, store=store), own)
            except bz.SpecificationError as error:
                refusals.append(str(error))
        assert len(refusals) == 1
        assert "another model under the name 'var'" in refusals[0]


@pytest.mark.slow
def test_any_names_give_files_that_every_file_system_takes_and_keeps_apart():
    names = ["VAR", "var", "../a/b", 'c:\\*?"<>|', "CON", "\u00e9", "e\u0301", "", "x" * 300]
    models = {
        name: lambda past, tightness=1 / (2 + place): bz.models.normal_wishart(
            past, 1, prior=bz.priors.Minnesota(tightness)
        )
        for place, name in enumerate(names)
    }
    expected, files = run(models, store="store", **LAST), list(Path().rglob("*.npz"))
    assert len({file.name.casefold() for file in files}) == len(names)
    assert all(re.fullmatch(r"store/[a-z0-9_-]{1,100}\.npz", file.as_posix()) for file in files)
    xr.testing.assert_identical(resumed(models, **LAST), expected)


@pytest.mark.slow
def test_a_renamed_a_foreign_and_a_half_written_file_are_not_results():
    expected = run(store="store")
    first, second, third, *_, last = sorted(Path("store").glob("*.npz"))
    shutil.copy(last, first)
    np.savez(second, other=[1.0])
    third.replace("store/.0123456789ab.part.npz")
    with counting() as fits:
        xr.testing.assert_identical(run(store="store"), expected)
    assert fits.call_count == 3


def test_a_manifest_that_another_machine_is_replacing_is_read_again(monkeypatch):
    expected, read = run(store="store", **LAST), Path.read_bytes
    errors = [OSError(errno.ESTALE, "Stale file handle"), PermissionError()]

    def stale_at_first(path):
        if errors:
            raise errors.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", stale_at_first)
    xr.testing.assert_identical(resumed(**LAST), expected)
    assert not errors


def test_files_that_another_job_holds_open_need_not_be_replaced(monkeypatch):
    replace = os.replace

    def other_job_came_first(source, target):
        replace(source, target)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", other_job_came_first)
    xr.testing.assert_identical(run(store="store", **LAST), resumed(**LAST))


def test_an_unwritable_store_is_refused_before_any_fit_but_a_complete_one_opens(monkeypatch):
    expected = run(store="store", **LAST)

    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    for name in ("write_bytes", "touch", "mkdir"):
        monkeypatch.setattr(Path, name, read_only)
    xr.testing.assert_identical(resumed(**LAST), expected)
    for store in ("store", "new/store"):
        with counting() as fits, pytest.raises(OSError, match=r"store: Read-only.*can write to"):
            run(store=store)
        assert fits.call_count == 0


@pytest.mark.parametrize("store", ["file", "file/store", 3])
def test_a_store_that_cannot_be_a_folder_is_refused(store):
    Path("file").touch()
    with pytest.raises(bz.SpecificationError, match="a folder"):
        run(store=store)


def test_a_disk_is_refused_before_any_fit_only_if_the_results_cannot_fit(monkeypatch):
    run(store="measured", **LAST)
    size = sum(path.stat().st_size for path in Path("measured").glob("*.npz"))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: (10**9, 10**9, size // 3))
    with counting() as fits, pytest.raises(OSError, match=r"needs 0.01 MB more.*Free some space"):
        run(store="store", **LAST)
    assert fits.call_count == 0
    assert not os.listdir("store")
    for store, usage in [("store", (10**9, 10**9, size)), ("of-unknown-size", (0, 0, 0))]:
        monkeypatch.setattr(shutil, "disk_usage", lambda _, usage=usage: usage)
        run(store=store, **LAST)


@pytest.mark.posix
@pytest.mark.slow
def test_a_disk_that_fills_up_stops_the_backtest_and_leaves_the_store_whole():
    import resource

    expected, context = run(), multiprocessing.get_context("fork")
    run(store="store", **LAST)
    before, messages = sorted(os.listdir("store")), context.SimpleQueue()

    def with_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size_of_result(1, 2),) * 2)
        try:
            run(store="store")
        except OSError as error:
            messages.put(str(error))

    (process := context.Process(target=with_little_room)).start()
    process.join()
    assert not messages.empty()
    assert re.match(r"Cannot write .*store.*Free some space", messages.get())
    assert sorted(os.listdir("store")) == before
    xr.testing.assert_identical(run(store="store"), expected)
