"""A problem's fields, declared once for ``Problem``, the command, sweeps and stored files."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bfkit._errors import InputError
from bfkit._model.checks import (
    Labels,
    checked_beams,
    checked_labels,
    checked_levels,
    checked_limits,
    checked_radii,
)


class Field(NamedTuple):
    name: str
    """The keyword of ``Problem`` and of ``sweep``, and the key in a stored file."""
    owner: str
    """What has a value of it: a 'user', an 'antenna', a 'site' (or else an antenna), or the 'problem'."""
    unit: str | None
    """'dB' or 'dBm'; '' for a plain number, and None for labels."""
    check: Callable[[Any, str, int, str], Any]
    """From the value, its name, and the number and kind of its owners, to what a problem keeps."""
    metavar: str
    help: str
    default: Any = None
    is_swept: bool = False
    """Whether a sweep takes one value of it for all its draws, and stores that in a column."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def noun(self) -> str:
        """What a table's column of it may be headed, such as 'group' or 'limit'."""
        return self.name.partition("_")[0].removesuffix("s")


# Labels come first, because the other fields' owners depend on them.
FIELDS = (
    Field(
        "groups", "user", None, checked_labels, "LABELS", "each user's group; each group gets its own stream"
    ),
    Field("sites", "antenna", None, checked_labels, "LABELS", "each antenna's site"),
    Field("target_db", "user", "dB", checked_levels, "DB", "the SNR that each user must get", default=10.0),
    Field("noise_dbm", "user", "dBm", checked_levels, "DBM", "each user's noise power", default=30.0),
    Field(
        "limit_dbm",
        "site",
        "dBm",
        checked_limits,
        "DBM",
        "the most power of each antenna or site; inf is no limit",
        is_swept=True,
    ),
    Field(
        "beams",
        "problem",
        "",
        checked_beams,
        "COUNT",
        "2 sends one stream on two beams",
        default=1,
        is_swept=True,
    ),
    Field(
        "uncertainty",
        "user",
        "",
        checked_radii,
        "SHARE",
        "each channel's worst error, relative to its norm",
        is_swept=True,
    ),
)
FIELD = {field.name: field for field in FIELDS}

# What cannot be combined.
_REFUSED = (("beams", "groups"), ("uncertainty", "groups"), ("uncertainty", "limit_dbm"))


def checked_fields(given: Mapping[str, Any], users: int, antennas: int) -> dict[str, Any]:
    """Each field's value for each of its owners, or None if it has none."""
    checked: dict[str, Any] = {}
    owners = {
        "user": (users, "user"),
        "antenna": (antennas, "antenna"),
        "site": (antennas, "antenna"),
        "problem": (1, ""),
    }
    for field in FIELDS:
        value = field.default if given[field.name] is None else given[field.name]
        checked[field.name] = None if value is None else field.check(value, field.name, *owners[field.owner])
        if field.name == "sites" and value is not None:
            owners["site"] = (checked["sites"].names.size, "site")
    return checked


def check_combination(fields: Mapping[str, Any], as_flags: bool = False) -> None:
    def spelled(name: str) -> str:
        if name == "beams":
            return "--beams 2" if as_flags else "beams=2"
        return "several " * (name == "groups") + (FIELD[name].flag if as_flags else name)

    for first, second in _REFUSED:
        if _is_used(first, fields[first]) and _is_used(second, fields[second]):
            raise InputError(f"{spelled(first)} cannot be combined with {spelled(second)}")


def as_given(value: Any) -> Any:
    """A checked field, as ``Problem`` takes it."""
    return value.names[value.places] if isinstance(value, Labels) else value


def _is_used(name: str, value: Any) -> bool:
    if isinstance(value, Labels):
        return value.names.size > 1
    return value is not None and (isinstance(value, np.ndarray) or value != FIELD[name].default)
