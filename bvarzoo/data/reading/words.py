"""The headings and labels that say what a row or a column is. No publisher is known by name."""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


DATES = _any_of(
    r"(obs(ervation)?[ _]|sas|time[ _]|ref[ _])?(dates?|time|period)",
    r"year|yr|quarter|qtr|month|week|datum|fecha",
    r".*\([YQ]-[A-Z]{3}\)",
)
#: The calendar that a heading gives for fiscal dates, as in "date (Q-MAR)".
CALENDAR = re.compile(r".*\(([YQ]-(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC))\)")
#: A heading that holds a word for dates among others, as in "rate date".
HOLDS_DATES = _any_of(r".*(date|datum|fecha|time|period|year|quarter|month|week).*")
#: A heading that can hardly be that of a series, as "time" or "period" can.
SAYS_DATE = _any_of(r"(.*[ _.])?(dates?|datum|fecha)([ _.]?\d*)")
#: Dates that tell when a value was published, and not what it measures.
PUBLISHED = _any_of(
    r".*(releas|updat|publi|vintage|revis|as.?of|real.?time|retriev|download|announc|modif).*"
)
COUNTER = _any_of(r"|level_\d|unnamed: \d+|__index_level_\d__|row(s|name|names)?|#")
#: The heading of a row of short names, and of a column of codes.
CODES = _any_of(r"cdid|(series[ _])?(id|code|key)|mnemonic|ticker|(unique )?identifier")
CODE_COLUMN = _any_of(
    r"(.*[ _.])?(id|code|key)|.*(code|_id)|ifs|country|unit[ _]mult(iplier)?|decimals|base[ _]per"
    r"|coordinate|scale|horizon"
)
#: The heading of a column that says which series a row belongs to.
SERIES = _any_of(
    r"(series|variable|indicator|item|country|geo|location)([ _](id|code|key|name))?",
    r"ref_area|concept|key|ticker|symbol|name|code|id|title",
)
VALUE = _any_of(r"(obs(ervation)?[ _])?value|wert|valeur|valor")
FLAGS = _any_of(r"(.*[ _])?(flags?|status|conf|(foot)?notes?|comments?|remarks?)([ _].*)?")
UNIT = _any_of(
    r"[(\[%$€£].*|units?|index|per ?cent|pct|[bm]n|[bm]illions?|usd|eur|n?sa|level",
    r"yoy|qoq|mom|mds?|mrd|mio",
)
#: The label of a row that describes the series, and does not name them.
METADATA = _any_of(
    r".*(source|currency|frequency|multiplier|adjust|comment|updat|dimension).*",
    r"\..*|(pre)?units?|einheit|unité|scale|magnitude|notes?|decimals|quelle|währung",
)
SUMMARY = _any_of(r".*(total|sum|mean|average|annual).*")
TOTAL = _any_of(SUMMARY.pattern, r".*year.*")
#: Rows and columns of numbers that describe the series, and are none of their values.
NOTE = _any_of(
    TOTAL.pattern,
    METADATA.pattern,
    r".*(transform|code|factor|weight|scale|unit|base|obs|count|note|change|growth|%).*",
    r".*(median|std|dev|variance|decimal|collection|multipl|magnitude).*",
    r"(min|max)(imum)?\.?|avg\.?|sd|n|line|no\.?|id|key",
)
TRANSFORM = _any_of(r"(transform|tcode)\w*:?")
#: A quarter without its year.
QUARTER = _any_of(r"(q|t|k|qtr|quarter) ?0?[1-4]|[1-4] ?q|iv|i{1,3}")
