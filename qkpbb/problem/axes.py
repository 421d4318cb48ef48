"""What a title says of a column of points: a latitude, a longitude, another axis, or an id.

The patterns match whole titles, their keys (see titles.py), or single words of them, as each function shows.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from qkpbb.problem.titles import ITEM, LATITUDE, LONGITUDE, title_and_unit, title_key

_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")

# German for width and length too, so they count only as whole titles.
_SIZES = {"breite", "länge"}
_LATITUDES = sorted({*LATITUDE} - _SIZES, key=len, reverse=True)
_LONGITUDES = sorted({*LONGITUDE} - _SIZES, key=len, reverse=True)
# A word that says that a latitude or a longitude was converted, as in lat_rad.
_NOT_DEGREES = re.compile(r"rad(?:ians?)?|sin|cos|norm\w*|scaled|std|z|k?m|ms|utm|proj\w*")

# Coordinates, the axes of an embedding, and measurements.
_AXIS = re.compile(
    r"[xyz]\d*|\d+|[xyz]?(?:coord(?:inate)?|pos(?:ition)?)[xyz]?|easting|northing|col(?:umn)?"
    r"|(?:dim|pc|v|e|f|emb\w*?|feat\w*?|umap|tsne)\d+"
    r"|t|time|k?m|miles?|offset|dist(?:ance)?|depth|height|width|length|age|score|level"
)

# The titles that pandas, Arrow and R make up for row labels.
_INDEX = re.compile(r"unnamed: \d+(?:\.\d+)?|__index_level_\d+__|\.\.\.1", re.IGNORECASE)

# Ids, from the surest to the least sure.
_ID = re.compile(r"(?:.*[\W_])?(?i:id|no|nr|number|code|zip|plz|postcode)|.*[a-z]I[dD]")
_ID_WORD = re.compile(
    r"id|(?:object|row|geo|uu|gu|[fogu])id|identifier|(?:zip|post|postal|bar)code|zip|postal|fips"
    r"|sku|ean|isbn|(?:tele)?phone"
)
_ROW_LABEL = re.compile(r"(?:row)?(?:index|idx)|level0|rownames?|rownum")
_HINT_OF_ID = re.compile(r"\w+id|key|pk|num|ref|serial|idx|\w*nummer|n[uú]m[eé]ro|c[oó]digo")

# Plain words that end in "id" by chance.
_ENDS_IN_ID = re.compile(r"\w*(?:[ao]id|acid|grid|lipid|liquid|fluid|solid|humid|valid|rapid)|bid|mid")


class Degrees(NamedTuple):
    """The places of a latitude's column and of its longitude's."""

    latitude: int
    longitude: int


def geographic_order(titles: Sequence[object]) -> Degrees | None:
    """Return the places of the latitude and the longitude, if two titles say which is which."""
    if len(titles) != 2:
        return None
    keys = [title_key(str(title)) for title in titles]
    if set(keys) == _SIZES:
        return Degrees(keys.index("breite"), keys.index("länge"))
    pairs = geographic_pairs([str(title) for title in titles])
    return pairs[0] if pairs else None


def geographic_pairs(titles: Sequence[str]) -> list[Degrees]:
    """Find each latitude with its longitude, as in lat and lng, or pickup_latitude and pickup_longitude."""
    latitudes = _stems(titles, _LATITUDES, "breite")
    longitudes = _stems(titles, _LONGITUDES, "länge")
    pairs = [
        Degrees(north, east)
        for north, east in product(latitudes, longitudes)
        if latitudes[north] == longitudes[east]
        and {title_key(titles[north]), title_key(titles[east])} != _SIZES
    ]
    if pairs:
        return pairs

    # The rest of the titles differs, as in Y_LAT and X_LON. Then only whole words count.
    norths = _with_whole_word(titles, latitudes, _LATITUDES)
    easts = _with_whole_word(titles, longitudes, _LONGITUDES)
    if len(norths) == len(easts) == 1 and norths != easts:
        return [Degrees(norths[0], easts[0])]
    return []


def is_axis_title(title: str) -> bool:
    """Tell whether a title names a coordinate or a measurement, whose values may well run 1, 2, 3."""
    return _AXIS.fullmatch(title_key(title)) is not None


def is_index_title(title: str) -> bool:
    """Tell whether pandas or R gave this title to the row labels of a saved frame."""
    return _INDEX.fullmatch(title) is not None


def is_id_title(title: str) -> bool:
    """Tell whether a title names an id, whatever its column holds, as store_id and postcode do."""
    return _ID.fullmatch(title) is not None or title_key(title) in ITEM or is_index_title(title)


def is_title_of_whole_ids(title: str) -> bool:
    """Tell whether a title names an id, given that its column holds whole numbers, as OBJECTID does."""
    return any(map(_ID_WORD.fullmatch, _words(title))) or _ROW_LABEL.fullmatch(title_key(title)) is not None


def hints_at_id(title: str) -> bool:
    """Tell whether a title may name an id, as storeid and order_key may."""
    words = [word for word in _words(title) if not word.isdigit()]
    if not words or _ENDS_IN_ID.fullmatch(words[-1]):
        return False
    return _HINT_OF_ID.fullmatch(words[-1]) is not None


def _words(title: str) -> list[str]:
    """Split a title such as startLat2 or LAT_DD into its words, in lower case and without a unit."""
    text, _ = title_and_unit(title)
    return _WORD.findall(_CAMEL_HUMP.sub(" ", text).casefold())


def _with_whole_word(titles: Sequence[str], places: Iterable[int], spellings: Sequence[str]) -> list[int]:
    """Return those of the places whose title has one of these spellings as a word of its own."""
    return [k for k in places if set(_words(titles[k])) & set(spellings)]


def _stems(titles: Sequence[str], spellings: Sequence[str], whole_title: str) -> dict[int, str]:
    """Return the rest of each title that has one of these spellings in it, by the title's place."""
    stems = {}
    for k, title in enumerate(titles):
        words = _words(title)
        if any(map(_NOT_DEGREES.fullmatch, words)):
            continue
        text = "".join(words)
        spelling = next((each for each in spellings if each in text), None)
        if spelling is not None:
            before, _, after = text.rpartition(spelling)
            stems[k] = before + after
        elif text == whole_title:
            stems[k] = ""
    return stems
