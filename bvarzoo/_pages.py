"""Pages that read as text in a terminal and as HTML in Jupyter. Users' text stays text in both."""

import base64
import html
import io
import math
import re
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from bvarzoo._text import encodable, printable

_STYLE = """
.bvarzoo {font: 14px/1.5 system-ui, sans-serif; max-width: 62em; overflow-wrap: break-word}
.bvarzoo h1 {font-size: 1.6em; margin: .4em 0}
.bvarzoo h2 {font-size: 1.15em; margin: 1.4em 0 .4em}
.bvarzoo p {margin: .4em 0}
.bvarzoo img {max-width: 100%; max-height: 150em}
.bvarzoo div {overflow-x: auto}
.bvarzoo math {display: block math; width: fit-content; margin: .5em 1.5em; font-size: 1.1em}
.bvarzoo table {border-collapse: collapse; margin: .4em 0; font-variant-numeric: tabular-nums}
.bvarzoo table th, .bvarzoo table td {padding: .2em .8em; text-align: left; vertical-align: top}
.bvarzoo table td.number, .bvarzoo table th.number {text-align: right; white-space: nowrap}
.bvarzoo tr {border-bottom: 1px solid #8883}
"""


class Equation(NamedTuple):
    """One line of our own LaTeX."""

    latex: str


#: A paragraph, a table, an equation, or a Matplotlib figure.
Block: TypeAlias = Any


@dataclass(frozen=True, repr=False)
class Page:
    """A title, and blocks under headings."""

    title: str
    sections: dict[str, list[Block]]

    def __repr__(self) -> str:
        parts = [printable(self.title)]
        for heading, blocks in self.sections.items():
            texts = "\n".join(filter(None, map(_text, blocks)))
            parts.append(f"{printable(heading)}\n{textwrap.indent(texts, '  ')}")
        return encodable("\n\n".join(parts))

    def _repr_html_(self) -> str:
        parts = [f"<style>{_STYLE}</style><h1>{_escaped(self.title)}</h1>"]
        for heading, blocks in self.sections.items():
            parts += [f"<h2>{_escaped(heading)}</h2>", *(_html(each, heading) for each in blocks)]
        # Without those classes Jupyter would typeset a series called $x$.
        return f'<div class="bvarzoo tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def to_html(self) -> str:
        """A whole document, which needs no other file and runs no script."""
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{_escaped(self.title)}</title></head>"
            '<body style="max-width: 56em; margin: 2em auto; padding: 0 1em; color: #1f2328">'
            f"{self._repr_html_()}</body></html>\n"
        )


def equations_of(documented: Any, variant: int = 0) -> list[Equation]:
    """Those of one block in the docstring of one of our factories or classes."""
    blocks = re.findall(r"\.\. math::(.*?)\n\s*\n", documented.__doc__ or "", re.DOTALL)
    blocks = blocks[variant : variant + 1]
    lines = [line.replace("&", "") for block in blocks for line in re.split(r"\\\\\n", block)]
    return [Equation(" ".join(line.split())) for line in lines]


def mathml(latex: str, display: str = "block") -> str:
    """What a browser typesets without any script."""
    from latex2mathml.converter import convert

    return convert(latex, display=display).replace(r"\_", "_")


def _escaped(text: object) -> str:
    return html.escape(printable(text))


def _cells(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows."""

    def shown(row: list[Any]) -> list[str]:
        """Four digits of the row's largest number, and at least two of any deviation."""
        numbers = {k: abs(v) for k, v in zip(header, row, strict=True) if isinstance(v, float)}
        size = max(filter(math.isfinite, numbers.values()), default=0) or 1
        if 1e-7 * size < numbers.get("sd", 0):
            size = min(size, 100 * numbers["sd"])
        form = f".{max(3 - math.floor(math.log10(size)), 0)}f" if 1e-5 < size < 1e12 else ".3e"
        return [
            ("-" if math.isnan(v) else format(v, form)) if isinstance(v, float) else printable(v)
            for v in row
        ]

    header = [name or "" for name in table.index.names] + list(table.columns)
    rows = [
        [*(labels if table.index.nlevels > 1 else [labels]), *row]
        for labels, *row in table.itertuples()
    ]
    return [shown(row) for row in [header, *rows]]


def _is_numeric(table: pd.DataFrame) -> list[bool]:
    return [False] * table.index.nlevels + [kind.kind in "if" for kind in table.dtypes]


def _text(block: Block) -> str:
    if not isinstance(block, pd.DataFrame):
        return textwrap.fill(printable(block), 96) if isinstance(block, str) else ""
    rows, numeric = _cells(block), _is_numeric(block)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in rows
    )


def _html(block: Block, heading: str) -> str:
    if isinstance(block, str):
        return f"<p>{_escaped(block)}</p>"
    if isinstance(block, Equation):
        return f"<div>{mathml(block.latex)}</div>"
    if isinstance(block, pd.DataFrame):
        styles = [' class="number"' * right for right in _is_numeric(block)]
        rows = [
            "".join(
                f"<{tag}{style}>{html.escape(cell)}</{tag}>"
                for cell, style in zip(row, styles, strict=True)
            )
            for row, tag in zip(_cells(block), ["th"] + ["td"] * len(block), strict=True)
        ]
        return f"<div><table><tr>{'</tr><tr>'.join(rows)}</tr></table></div>"
    block.savefig(picture := io.BytesIO(), format="png", dpi=130)
    source = base64.b64encode(picture.getvalue()).decode()
    width = round(96 * block.get_figwidth())
    return f'<img alt="{_escaped(heading)}" width="{width}" src="data:image/png;base64,{source}">'
