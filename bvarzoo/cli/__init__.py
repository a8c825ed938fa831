"""The ``bvarzoo`` command."""

from bvarzoo.cli.commands import main

__all__ = ["main"]
