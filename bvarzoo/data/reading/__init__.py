"""The file reader, which works in four steps.

``sources`` opens any format as a ``Sheet`` of cells. ``date_columns`` and ``date_parts`` find its
dates. ``layout``, ``across`` and ``long_tables`` say which cells make each series, as a ``Table``.
``values`` reads those cells as numbers. On the way the sheet keeps an account of every number.
"""

from bvarzoo.data.reading.files import read

__all__ = ["read"]
