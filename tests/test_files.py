"""Every file is written whole or not at all, and keeps its permissions."""

import errno
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from bvarzoo._files import replace_together, replacing

FULL_DISK = """
import gc, os, resource, sys
from pathlib import Path
import numpy as np, pandas as pd
from matplotlib.figure import Figure
import bvarzoo as bz
from bvarzoo._netcdf import write_netcdf
from bvarzoo.cli import outputs

fit, table = bz.load(sys.argv[1]), pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)))
writers = {
    "fit.nc": lambda: bz.save(fit, "fit.nc"),
    "backtest.nc": lambda: write_netcdf(table.add_prefix("x").to_xarray(), "backtest.nc"),
    "table.csv": lambda: bz.write(table, "table.csv"),
    "table.xlsx": lambda: bz.write(table, "table.xlsx"),
    "irf.csv": lambda: outputs.write({"irf.csv": outputs.Table(table)}, Path()),
    "irf.png": lambda: outputs.write({"irf.png": outputs.Chart(Figure((2, 2)))}, Path()),
}
_, highest = resource.getrlimit(resource.RLIMIT_FSIZE)
for name, write in writers.items():
    write()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    size = len(before[Path(name)])
    for limit in (0, size // 2, size - 50):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, highest))
        try:
            write()
        except OSError as error:
            assert f"{name}: File too large. Free some space" in str(error), error
            print(name)
        resource.setrlimit(resource.RLIMIT_FSIZE, (highest, highest))
        gc.collect()
        assert {path: path.read_bytes() for path in Path().iterdir()} == before, name
"""


@pytest.mark.posix
@pytest.mark.slow
def test_a_full_disk_gives_an_error_and_leaves_the_earlier_file_and_no_other():
    fit = Path(__file__).parent / "stored/format-1/diffuse.nc"
    result = subprocess.run([sys.executable, "-c", FULL_DISK, fit], capture_output=True, text=True)
    assert (result.returncode, len(result.stdout.split())) == (0, 6 * 3), result.stderr


@pytest.mark.posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o444, 0o664])
def test_a_replaced_file_keeps_its_mode_and_group_and_its_draft_is_private(mode):
    (path := Path("secret.csv")).touch()
    group = 4321 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    os.chown(path, -1, group)
    path.chmod(mode)
    with replacing(path) as draft, replacing(draft) as inner:
        assert not (draft.stat().st_mode | inner.stat().st_mode) & 0o077
        inner.write_bytes(b"new")
    assert (stat.S_IMODE(path.stat().st_mode), path.stat().st_gid) == (mode, group)
    assert path.read_bytes() == b"new"


@pytest.mark.posix
def test_a_new_file_has_the_usual_mode():
    Path("usual").touch()
    with replacing("new"):
        pass
    assert Path("new").stat().st_mode == Path("usual").stat().st_mode


@pytest.mark.posix
def test_a_group_that_cannot_be_kept_does_not_pass_its_rights_to_another(monkeypatch):
    (path := Path("secret.csv")).touch()
    path.chmod(0o660)
    real = Path.stat

    def in_another_group(self, **options):
        found = list(real(self, **options))
        found[stat.ST_GID] += self.name == path.name
        return os.stat_result(found)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", in_another_group)
        patch.setattr(os, "chown", lambda *_: None)
        with replacing(path):
            pass
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize("accident", ["locked", "ctrl-c"])
@pytest.mark.parametrize("step", range(7))
def test_several_files_change_together_or_not_at_all(step, accident, tmp_path, monkeypatch):
    for name in ("a", "b", "stale", "log"):
        Path(name).write_bytes(b"old")
    replace, steps = os.replace, []

    def failing(source, destination):
        if source != destination and (steps.append(source) or len(steps) == step + 1):
            if accident == "locked":
                raise PermissionError(errno.EACCES, "In use")
            signal.raise_signal(signal.SIGINT)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", failing)
    writers = {tmp_path / name: lambda path: path.write_bytes(b"new") for name in "abc"}
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(PermissionError if accident == "locked" else KeyboardInterrupt):
        replace_together(writers, {Path("stale"): Path("aside"), Path("log"): None})
    signal.signal(signal.SIGINT, handler)
    old = dict.fromkeys(("a", "b", "stale", "log"), b"old")
    new = dict.fromkeys("abc", b"new") | {"aside": b"old"}
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == (old if accident == "locked" else new)


def test_a_file_that_windows_holds_for_a_moment_is_tried_again(monkeypatch):
    replace, errors = os.replace, [PermissionError(errno.EACCES, "In use")]
    errors[0].winerror = 32

    def scanned(source, destination):
        if errors:
            raise errors.pop()
        replace(source, destination)

    monkeypatch.setattr(os, "replace", scanned)
    with replacing("a") as draft:
        draft.write_bytes(b"new")
    assert Path("a").read_bytes() == b"new"
