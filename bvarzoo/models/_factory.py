"""What every factory does around building its model."""

import functools
from collections.abc import Callable
from typing import ParamSpec

import pymc as pm

from bvarzoo._argument_types import annotations_of, check_type, is_part
from bvarzoo._warnings import collected
from bvarzoo.steps.blueprint import find_blueprint

_Arguments = ParamSpec("_Arguments")


def factory(build: Callable[_Arguments, pm.Model]) -> Callable[_Arguments, pm.Model]:
    """Refuse a part of the wrong kind, and keep the model's warnings so that its fits hold them."""
    takes = annotations_of(build)

    @functools.wraps(build)
    def keeping(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> pm.Model:
        for name, value in kwargs.items():
            if is_part(value) and name in takes:
                check_type(name, value, takes[name])
        with collected() as notices:
            model = build(*args, **kwargs)
        find_blueprint(model).notices.extend(notices)
        return model

    return keeping
