"""Which series the tables offer under which names, and which of them the user chose."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from bvarzoo._arguments import choices
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import words
from bvarzoo.data.reading.headers import NAMELESS
from bvarzoo.data.reading.long_tables import key_names
from bvarzoo.data.reading.table import Column, Options, Table
from bvarzoo.data.reading.values import FREQUENCIES, frequency_of
from bvarzoo.errors import DataError


class Offer(NamedTuple):
    """One series: the name that it has in the result, other names for it, and where it is.

    ``why_spare`` says why it is left out unless it is chosen, if it is.
    """

    name: str
    aliases: tuple[str, ...]
    why_spare: str
    table: Table
    column: Column


def offers_of(tables: Sequence[Table], options: Options) -> list[Offer]:
    """Return the series of all tables, with names that tell those of different tables apart."""
    offers = [
        Offer(column.name, column.aliases, column.why_spare, table, column)
        for table in tables
        for column in table.columns
    ]
    if all(offer.why_spare for offer in offers):
        # A column of numbers that is all there is must be the series.
        offers = [o if o.why_spare == "text" else o._replace(why_spare="") for o in offers]
    places: dict[str, list[int]] = defaultdict(list)
    for place, offer in enumerate(offers):
        places[offer.name] += [] if offer.why_spare else [place]
    frequencies: dict[int, str | None] = {}
    for own in places.values():
        if len({id(offers[place].table) for place in own}) == len(own) > 1:
            for table in (offers[place].table for place in own):
                if id(table) not in frequencies:
                    frequencies[id(table)] = frequency_of(table, options)
            settled = _told_apart([offers[place] for place in own], frequencies)
            for place, offer in zip(own, settled, strict=True):
                offers[place] = offer
    return offers


def _told_apart(same: list[Offer], frequencies: dict[int, str | None]) -> list[Offer]:
    """Name the series that several tables call the same.

    A name such as "value" gives way to each table's labels. Any other goes to the table with the
    highest frequency, and each series can be chosen as "name,file".
    """
    name, tables = same[0].name, [offer.table for offer in same]
    shared = [key for key in tables[0].labels if all(key in table.labels for table in tables)]
    labels = key_names([[table.labels[key] for table in tables] for key in shared] or [[""]])
    files = [PurePath(table.sheet.name).name.rsplit(".", 1)[0] for table in tables]
    says_nothing = words.VALUE.fullmatch(name) or name.startswith(NAMELESS)
    is_one_file = len({id(table.sheet.account) for table in tables}) == 1
    for sources in (labels, files) if says_nothing else (labels,) * is_one_file:
        if len(set(sources) - {""}) == len(same):
            are_alone = all(sum(not c.why_spare for c in table.columns) == 1 for table in tables)
            names = sources if are_alone else [f"{name},{source}" for source in sources]
            return [offer._replace(name=own) for offer, own in zip(same, names, strict=True)]
    ranks = [(None, *FREQUENCIES).index(frequencies[id(table)]) for table in tables]
    return [
        offer._replace(aliases=(f"{name},{file}",))
        if rank == max(ranks)
        else offer._replace(
            name=f"{name},{file}",
            aliases=(),
            why_spare="a lower frequency than namesakes in another file",
        )
        for offer, file, rank in zip(same, files, ranks, strict=True)
    ]


def choose(offers: list[Offer], columns: list[str] | None, files: str) -> dict[str, Offer]:
    """Return the offers that ``columns`` names, in that order; by default all but the spare."""
    present = [offer.name for offer in offers if not offer.why_spare]
    chosen = present if columns is None else columns
    if not chosen:
        raise DataError(f"{files} gives no series. It needs a column of numbers beside the dates.")
    # A series' own name goes before the other names of others.
    by_name: list[dict[str, list[Offer]]] = [defaultdict(list) for _ in range(3)]
    for offer in offers:
        by_name[bool(offer.why_spare)][offer.name].append(offer)
        for alias in set(offer.aliases):
            by_name[2][alias].append(offer)
    found, asked = {}, Counter(chosen)
    for name in chosen:
        if name == "":
            raise DataError(
                f"{files} has a column without a name. Name it, or pass header= or columns=."
            )
        held = next((own[name] for own in by_name if name in own), [])
        if not held:
            raise DataError(f"{files} has no column {name!r}. {choices(name, present)}")
        if len(held) > 1:
            others = {alias for offer in held for alias in offer.aliases} - {name, ""}
            remedy = "Rename one, or pass header="
            if len(others) == len(held):
                remedy += f", or choose among {listed(sorted(others))} with columns="
            raise DataError(f"{files} has two columns called {name!r}. {remedy}.")
        if asked[name] > 1:
            raise DataError(f"columns names {name!r} twice. Give each name once.")
        found[name] = held[0]
    return found
