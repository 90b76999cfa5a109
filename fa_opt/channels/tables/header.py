"""Which column of a table holds which quantity. A header that is ambiguous is refused."""

from typing import NamedTuple

from fa_opt.channels.tables.columns import DIRECTIONS, Meaning, meaning_of, resembles
from fa_opt.channels.tables.table import Table, is_blank, shown
from fa_opt.validation.errors import InputError

_RIVALS = {
    "direction": [("angle", other) for other in DIRECTIONS[1:]] + [("elevation", "zenith")],
    "gain": [("gain", "gain_re"), ("gain", "gain_im")],
    "phase": [("phase", "gain_im")],
}


class Column(NamedTuple):
    place: int
    unit: str


def read_header(table: Table) -> dict[str, Column]:
    """Each quantity's column. The other columns are named in a note on the table."""
    found: dict[str, Column] = {}
    extra = []
    for place, name in enumerate(table.names):
        if not (meaning := meaning_of(name)):
            extra.append(place)
        elif meaning.unit is None:
            raise table.error(
                None, place, f"its unit is missing or not known; name it {_names(meaning)}"
            )
        elif meaning.quantity in found:
            raise _two(table, meaning.quantity, found[meaning.quantity].place, place)
        else:
            found[meaning.quantity] = Column(place, meaning.unit)
    for what, pairs in _RIVALS.items():
        for first, second in pairs:
            if first in found and second in found:
                raise _two(table, what, found[first].place, found[second].place)
    _refuse_near_misses(table, found, extra)
    _require_whole_sets(table, found)
    unused = [
        f'"{name}"'
        if (name := shown(table.names[place].strip()))
        else f"unnamed column {place + 1}"
        for place in extra
        if table.names[place].strip() or not is_blank(table.columns[place])
    ]
    if unused:
        table.notes.append(f"columns that are not used: {', '.join(unused)}")
    return found


def _names(meaning: Meaning) -> str:
    return " or ".join(meaning.spellings)


def _two(table: Table, what: str, *places: int) -> InputError:
    first, second = (shown(table.names[place].strip()) for place in sorted(places))
    return table.error(
        None, None, f"the columns {first} and {second} both give the {what}; keep one"
    )


def _refuse_near_misses(table: Table, found: dict[str, Column], extra: list[int]) -> None:
    """Ignoring one would silently put a default in the place of the user's values."""
    given = set(found)
    if table.owners is not None:
        given.add("user")
    if "gain_im" in found:
        given.add("phase")
    for family in {"gain", "gain_re", "gain_im"}, set(DIRECTIONS):
        if given & family:
            given |= family
    for place in extra:
        if (meant := resembles(table.names[place])) and meant.quantity not in given:
            remedy = f"did you mean {_names(meant)}? Rename it if so, and else remove it"
            raise table.error(None, place, f"this column is not known; {remedy}")


def _require_whole_sets(table: Table, found: dict[str, Column]) -> None:
    if "angle" not in found and not ("azimuth" in found and found.keys() & {"elevation", "zenith"}):
        names = ", ".join(f'"{shown(name.strip())}"' for name in table.names[:12])
        raise table.error(
            None,
            None,
            f"the direction is missing among the columns {names}; give angle_deg or angle_rad,"
            " or azimuth_deg with elevation_deg or zenith_deg",
        )
    if len(found.keys() & {"gain_re", "gain_im"}) == 1:
        raise table.error(None, None, "gain_re and gain_im go together; add the other one")
