"""Which of the package's functions a piece of work really runs."""

import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from unittest import mock

import numpy as np

from bvarzoo.kernels.compiling import Kernel
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.blueprint import Reading

KERNELS, STEPS = "bvarzoo.kernels.", "bvarzoo.steps."


@dataclass
class Calls:
    """Names such as ``drift.update``.

    ``kernels`` has every kernel that ran, ``entries`` those that a step itself called, and
    ``methods`` the steps' own functions.
    """

    kernels: set = field(default_factory=set)
    entries: set = field(default_factory=set)
    methods: set = field(default_factory=set)


def subclasses(kind):
    return {found for child in kind.__subclasses__() for found in {child} | subclasses(child)}


def _short(module, name):
    return f"{module.rpartition('.')[2]}.{name}"


@cache
def _compiled_within(kernel):
    """A compiled kernel and all that it names, since calls in machine code cannot be watched."""
    function = kernel.py_func
    names, spaces = function.__code__.co_names, [function.__globals__]
    modules = [function.__globals__.get(name) for name in names]
    spaces += [vars(m) for m in modules if getattr(m, "__name__", "").startswith(KERNELS)]
    named = [space.get(name) for space in spaces for name in names]
    inner = [each for each in named if isinstance(each, Kernel) and each is not kernel]
    return {_short(function.__module__, function.__name__)}.union(*map(_compiled_within, inner))


@contextmanager
def traced():
    calls, run_compiled, earlier = Calls(), Kernel.__call__, sys.getprofile()

    def note(module, name, caller):
        if module.startswith(KERNELS):
            calls.kernels.add(_short(module, name))
            if caller.f_globals.get("__name__", "").startswith(STEPS):
                calls.entries.add(_short(module, name))
        elif module.startswith(STEPS):
            calls.methods.add(_short(module, name))

    def watch(frame, event, argument):
        if event == "call" and "<" not in frame.f_code.co_qualname:
            note(frame.f_globals.get("__name__", ""), frame.f_code.co_qualname, frame.f_back)

    def call(kernel, *arguments, **options):
        watcher = sys.getprofile()
        sys.setprofile(None)  # The call may compile, which is a great deal of Python.
        try:
            note(kernel.py_func.__module__, kernel.py_func.__name__, sys._getframe(1))
            if watcher and kernel.py_func.__module__.startswith(KERNELS):
                calls.kernels |= _compiled_within(kernel)
            return run_compiled(kernel, *arguments, **options)
        finally:
            sys.setprofile(watcher)

    with mock.patch.object(Kernel, "__call__", call):
        sys.setprofile(watch)
        try:
            yield calls
        finally:
            sys.setprofile(earlier)


def calls_of_each_step(model, sweeps=20):
    """Each Gibbs step of the model, with what its draws run."""
    reading, rng = Reading(model), np.random.default_rng(1)
    steps, point = (
        gibbs_steps(reading, model.value_vars),
        reading.blueprint.scheme.start(reading, rng),
    )
    found = []
    for step in steps:
        step.start_chain(rng)
        getattr(step, "proposal", None)  # Any proposal is valid, however it was tailored.
        with traced() as calls:
            for _ in range(sweeps):
                point |= step.draw(point)
        found.append((step, calls))
    return found
