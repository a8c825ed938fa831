"""The options that several commands share, and how their text is read."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from bvarzoo._arguments import MAX_HORIZON, whole_number
from bvarzoo.cli.lists import names, pairs
from bvarzoo.errors import SpecificationError

_ERRORS = {"t": "StudentT", "volatility": "StochasticVolatility"}

Lags = Annotated[
    int | None,
    Parameter(
        help="By default 13 for monthly data, 5 for quarterly, 2 for annual, and otherwise 4."
    ),
]
Transform = Annotated[
    str | None,
    Parameter(
        help="As in gdp=log,cpi=dlog: level, log, diff, dlog, dlog_annual, gap, or a FRED code. "
        "Or fred, for the codes that the file brings."
    ),
]
Learn = Annotated[
    bool,
    Parameter(
        help="Whether the parameters learn from the values at a ragged edge, and from any "
        "conditions."
    ),
]
Refine = Annotated[
    bool | None,
    Parameter(
        help="Compute every log score that rests on few draws again, by a slower method. By "
        "default only small models get that."
    ),
]
Draws = Annotated[int | None, Parameter(help="To keep from each of 4 chains. By default 1000.")]
Errors = Annotated[
    str | None,
    Parameter(
        help="For data with outliers: pandemic=2020Q1 scales the errors up from that date; t and "
        "volatility go with a model that is not conjugate, such as independent."
    ),
]


@Parameter(name="*", group="Reading the data")
@dataclass(frozen=True)
class Layout:
    """The arguments of ``bz.read``.

    Parameters
    ----------
    columns
        The series to model, as in gdp,cpi,rate. By default all. In any list, a name with a comma
        may have quotes around it.
    sheet
        The name of a workbook's sheet, or of a file in a .zip. By default the first visible sheet
        with series.
    encoding
        Of a text file, as in cp1252, where the guess spoils names.
    header
        The line that has the names, counted from 1; or 0 if the file has no names.
    decimal
        The decimal mark, a point or a comma, where the file leaves it open.
    na_values
        Further marks for a missing value, as in --na-values=-999,none.
    date_format
        As in %d/%m/%Y.
    frequency
        Y, Q, M, W or D, where the file leaves it open or mixes several. Q-MAR, Y-JUN, W-FRI and
        the like also say when the year or the week ends.
    """

    columns: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    header: int | None = None
    decimal: str | None = None
    na_values: str | None = None
    date_format: str | None = None
    frequency: str | None = None

    def table(self) -> dict[str, Any]:
        """As keys of a recipe's ``[data]``."""
        lists = {"columns": names(self.columns), "na_values": names(self.na_values)}
        return given(**asdict(self) | lists)


AS_FOUND = Layout()


def given(**options: Any) -> dict[str, Any]:
    """Those that were not left out."""
    return {name: value for name, value in options.items() if value is not None}


def date(text: str | None) -> str | int | None:
    """Digits are a year, or a row's number in data without dates."""
    return int(text) if text and text.isdecimal() else text


def transforms(text: str | None) -> dict[str, str] | str | None:
    """One for all series, or one for each that is named."""
    return text if text is None or "=" not in text else pairs("--transform", text, "a=log,b=dlog")


def innovations(text: str | None) -> dict[str, Any] | None:
    """Turn the text of ``--errors`` into a recipe's ``innovations`` table."""
    if text is None:
        return None
    kind, _, start = (part.strip() for part in text.partition("="))
    if kind == "pandemic" and start:
        return {"type": "Pandemic", "start": date(start)}
    if kind in _ERRORS and not start:
        return {"type": _ERRORS[kind]}
    raise SpecificationError(
        f"--errors must be t, volatility, or pandemic with its first date, as in "
        f"pandemic=2020Q1, not {text!r}."
    )


def scheme_table(
    order: str | None,
    long_run: bool,
    signs: str | None,
    sign_horizon: int | None,
    instrument: str | None,
    instrumented: str | None,
) -> dict[str, Any] | None:
    """The options as a recipe's ``[identify]`` table."""
    if (order is not None or long_run) + (signs is not None) + (instrument is not None) > 1:
        raise SpecificationError("Give one of --order or --long-run, --signs, and --instrument.")
    if (instrument is None) != (instrumented is None):
        raise SpecificationError("--instrument and --instrumented go together. Give both.")
    if signs is not None:
        last = whole_number("--sign-horizon", sign_horizon or 0, 0, MAX_HORIZON)
        pattern = {"restricted": pairs("--signs", signs, "rate=+,cpi=-")}
        return {"type": "Signs", "signs": pattern, "horizons": range(last + 1)}
    if sign_horizon is not None:
        raise SpecificationError("--sign-horizon goes with --signs. Give that too.")
    if instrument is not None:
        return {"type": "Proxy", "instrument": instrument, "variable": instrumented}
    if order is None and not long_run:
        return None
    return {"type": "LongRun" if long_run else "Recursive", "order": names(order)}
