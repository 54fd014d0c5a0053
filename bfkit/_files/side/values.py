"""From entries as text to levels in a flag's unit, or to labels."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bfkit._arrays import Real
from bfkit._errors import InputError
from bfkit._files.side.table import Entries
from bfkit._files.stored import Doubt
from bfkit._files.tables.cells import explain_cell, parse_number
from bfkit._files.wording import some

_MISSING = re.compile(r"(?i)|nan|n/?a|<na>|none|null|<missing>|<undefined>|#N/A|#[A-Z/0]+[!?]")
# For each unit of a flag, the others: their spelling in a name, whether they are linear, and their 1 in dB.
_UNITS = {
    "dBm": {
        "dBm": (r"(?i)dbm", False, 0),
        "dBW": (r"(?i)dbw", False, 30),
        "milliwatts": (r"(?i:milli-?watt|(?<![a-z])mw$)|mW(?![a-z])", True, 0),
        "kilowatts": (r"(?i:kilo-?watt)|kW(?![a-z])", True, 60),
        "watts": (r"(?i:watt|[_ (\[]w[)\]]?$)|(?<![A-Zunpµ])W(?![A-Za-z])", True, 30),
    },
    "dB": {
        "dB": (r"(?i)db", False, 0),
        "linear ratios": (r"(?i:linear|(?<![a-z])lin(?![a-z]))|Lin(?![a-z])", True, 0),
    },
}
_SETTING = re.compile(r"(?<![^\W_])[0-9.]+ ?[a-zA-Z]+")  # "limits_20W" were made for 20 W, and are not in W


def as_levels(entries: Entries, unit: str) -> tuple[Real, list[str]]:
    """The numbers in that unit, and notes on the unit that they were taken in."""
    # No level reaches the thousands, so a comma marks decimals.
    numbers = [parse_number(cell.replace(",", ".")) for cell in entries.cells]
    for at, number in enumerate(numbers):
        if number is None or number.imag:
            raise InputError(f"entry {at} (from 0) is no real number: {explain_cell(entries.cells[at])}")
    levels = np.array(numbers).real
    if not unit or not entries.titles:
        return levels, []
    for title in entries.titles:
        for said, (spelling, is_linear, offset_db) in _UNITS[unit].items():
            if not re.search(spelling, _SETTING.sub("", title)):
                continue
            if said == unit:
                return levels, []
            if is_linear and (levels <= 0).any():
                return levels, [Doubt(f"took {title!r} as {unit}: not all are positive, as {said} would be")]
            converted = (10 * np.log10(levels) if is_linear else levels) + offset_db
            return converted, [Doubt(f"took {title!r} as {said}, which makes {_shown(converted)} {unit}")]
    return levels, [f"no unit is named, so these are taken as {_shown(levels)} {unit}"] * (unit == "dBm")


def as_labels(words: Sequence[str]) -> NDArray[Any]:
    """Integers if every label is a whole number, and otherwise strings."""
    for at, word in enumerate(words):
        if _MISSING.fullmatch(word):
            raise InputError(f"label {at} (from 0) is missing: {explain_cell(word, 'stands for no value')}")
    numbers = [int(word) if re.fullmatch(r"[+-]?[0-9]+", word) else _number(word) for word in words]
    if None in numbers:
        return np.array(words)
    whole = []
    for at, number in enumerate(numbers):
        if number is None or number.imag or not abs(number) < 2**63 or number.real % 1:
            raise InputError(f"label {at} (from 0) is {words[at]}, and labels are whole numbers or text")
        whole.append(int(number.real))
    return np.array(whole, dtype=np.int64)


def _number(word: str) -> complex | None:
    return parse_number(re.sub(r",0+$", "", word))  # 2,0 is a whole number with a decimal comma


def _shown(levels: Real) -> str:
    return some([f"{level:.6g}" for level in dict.fromkeys(levels.tolist())], most=4)
