"""What a column's header means, however it is spelt."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_ANGLE_UNITS = {"deg": "deg|degs|degree|degrees", "rad": "rad|rads|radian|radians"}
_LINEAR = "|lin|linear|amplitude"
# For each quantity: its spellings, and those of its units, as they stand without spaces or signs.
_QUANTITIES = {
    "user": ("(?:user|ue)(?:id|no|num|number|idx|index|name)?", {"": ""}),
    "angle": ("angles?", _ANGLE_UNITS),
    "azimuth": ("azimuths?(?:angle)?", _ANGLE_UNITS),
    "elevation": ("elevations?(?:angle)?", _ANGLE_UNITS),
    "zenith": ("zeniths?(?:angle)?", _ANGLE_UNITS),
    "phase": ("phases?", _ANGLE_UNITS),
    "gain_re": ("gains?(?:re|real)", {"": _LINEAR}),
    "gain_im": ("gains?(?:im|imag|imaginary)", {"": _LINEAR}),
    "gain": ("gains?", {"": _LINEAR + "|complex", "db": "db"}),
    "max_power": (
        "max(?:imum)?powers?",
        {"": "|lin|linear", "w": "w|watts?", "mw": "mw", "dbm": "dbm", "dbw": "dbw"},
    ),
}
# Names that suggest a quantity, but leave its unit or its sign open.
_OTHER_NAMES = {
    "max_power": "^pmax|max.*power|power(?:max|limit)",
    "gain": "gain|loss|power|atten|^pl(?:db)?$|^amp|^mag(?:nitude)?(?:db)?$",
    "user": "^(?:rx|receiver|device)(?:id|idx|index)$",
}
DIRECTIONS = "angle", "azimuth", "elevation", "zenith"


class Meaning(NamedTuple):
    quantity: str
    unit: str | None
    """None if the header lacks a unit that it needs, or has one that is not known."""

    @property
    def spellings(self) -> list[str]:
        """The plain names that this quantity's column may have."""
        return [f"{self.quantity}_{unit}".rstrip("_") for unit in _QUANTITIES[self.quantity][1]]


def _squashed(header: str) -> str:
    plain = unicodedata.normalize("NFKC", re.sub("[°º˚]", "deg", header))
    return re.sub(r"[\W_]+", "", plain.lower())


@functools.lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """None for a column that is none of ours."""
    whole, before_brackets = _squashed(header), _squashed(re.split(r"[(\[/]", header)[0])
    for quantity, (spelling, units) in _QUANTITIES.items():
        for unit, pattern in units.items():
            # A unit may stand twice, as in "angle_deg (°)".
            if re.fullmatch(f"(?:{spelling})(?:in)?(?:{pattern}){{1,2}}", whole):
                return Meaning(quantity, unit)
    for quantity, (spelling, units) in _QUANTITIES.items():
        if re.fullmatch(f"(?:{spelling})(?:{'|'.join(units.values())})?", before_brackets):
            return Meaning(quantity, "" if quantity == "user" else None)
    return None


def resembles(header: str) -> Meaning | None:
    """What a column that is none of ours may have been meant as."""
    squashed = _squashed(header)
    if re.fullmatch("(?:user|ue)[xyz]|.*usern?(?:count|total)|num.*users", squashed):
        return None
    names = {_squashed(name): q for q in _QUANTITIES for name in Meaning(q, None).spellings}
    same_start = [name for name in names if name[0] == squashed[:1]]
    if close := difflib.get_close_matches(squashed, same_start, n=1, cutoff=0.75):
        return Meaning(names[close[0]], None)
    found = (quantity for quantity, pattern in _OTHER_NAMES.items() if re.search(pattern, squashed))
    return next((Meaning(quantity, None) for quantity in found), None)


class HeaderScore(NamedTuple):
    """How much a row looks like the header. Of rows that score the same, the first one is."""

    direction_with_unit: bool
    direction: bool
    known_columns: int
    """At most two count, so that a wider table further down cannot hide the one above it."""


def header_score(cells: Sequence[object]) -> HeaderScore:
    found = [m for cell in cells[:500] if isinstance(cell, str) and (m := meaning_of(cell[:200]))]
    units = [meaning.unit for meaning in found if meaning.quantity in DIRECTIONS]
    return HeaderScore(any(units), bool(units), min(len(found), 2))
