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
    "user": ("users?|(?:user|ue)(?:id|no|number|index|name)", {"": ""}),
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
    names = {
        _squashed(name): quantity
        for quantity in _QUANTITIES
        for name in Meaning(quantity, None).spellings
    }
    if close := difflib.get_close_matches(squashed, names, n=1, cutoff=0.75):
        return Meaning(names[close[0]], None)
    if re.search("gain|loss|power|amplitude|magnitude", squashed):
        return Meaning("gain", None)
    return None


def header_score(cells: Sequence[object]) -> tuple[bool, int]:
    """How much a row looks like the header: whether it names a direction, and how many columns."""
    found = [
        meaning
        for cell in cells[:500]
        if isinstance(cell, str) and (meaning := meaning_of(cell[:200]))
    ]
    return any(meaning.quantity in DIRECTIONS for meaning in found), len(found)
