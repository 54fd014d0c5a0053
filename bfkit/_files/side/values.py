"""From entries as text to levels in a flag's unit, or to labels."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfkit._arrays import Real
from bfkit._errors import InputError
from bfkit._files.side.table import Entries
from bfkit._files.stored import Doubt
from bfkit._files.tables.cells import explain_cell, parse_number
from bfkit._files.wording import some

_MISSING = re.compile(r"(?i)|nan|n/?a|<na>|none|null|<missing>|<undefined>|#N/A|#[A-Z/0]+[!?]")


class _Unit(NamedTuple):
    name: str
    spelling: str
    is_linear: bool = False
    offset_db: float = 0
    divisor: float = 1


# For each unit of a flag, those that a file may give instead. The first that fits a name is taken.
_UNITS = {
    "dBm": (
        _Unit("dBm", r"(?i:dbm)"),
        _Unit("dBW", r"(?i:dbw)", offset_db=30),
        _Unit("kilowatts", r"(?i:kilo-?watts?)|kW(?![a-z])", True, 60),
        _Unit("milliwatts", r"(?i:milli-?watts?|(?<![a-z])mw$)|mW(?![a-z])", True, 0),
        _Unit("microwatts", r"(?i:micro-?watts?)|([µμ]|(?<![a-z])u)W(?![a-z])", True, -30),
        _Unit("nanowatts", r"(?i:nano-?watts?)|(?<![a-z])nW(?![a-z])", True, -60),
        _Unit("picowatts", r"(?i:pico-?watts?)|(?<![a-z])pW(?![a-z])", True, -90),
        _Unit(
            "watts", r"(?i:watts?|(?<=[_ (\[])w(?=[)\]]?$))|(?<![A-Zunp])W(?![A-Za-z]|\. ?[A-Z])", True, 30
        ),
    ),
    "dB": (
        _Unit("dB", r"(?i:db)"),
        _Unit("linear ratios", r"((?i:linear|(?<![a-z])lin)|Lin)( scale| units)?(?=[)\],;.]|$)", True),
    ),
    "": (_Unit("percent", r"%|(?i:per ?cent(age)?|pct)(?![a-z])", divisor=100),),
}
# "limits_20W" were made for 20 W, and are not in W.
_SETTING = re.compile(r"(?<![^\W_])[0-9][0-9.]* ?[a-zA-Zµμ%]+")
_IN_PROSE = r"(?i:\bin |\bunits? ?[:=] ?)({0})(?!\w)|[(\[]({0})(/\w+)?[)\]]"
_INNER_WORD = re.compile(r"(?<!\S)[^\s_]+(?=\s)")
_LAST_TOKEN = re.compile(r"[\W_]?[^\W_]*\W*$")
_DENSITY = re.compile(r"(?i)(db[mw]|watts?|(?<![a-z])[kmunp]?w)[ _]?(/|per)?[ _]?[kmg]?hz")


def as_levels(entries: Entries, unit: str) -> tuple[Real, list[str]]:
    """The numbers in that unit, and notes on the unit that they were taken in."""
    # No level reaches the thousands, so a comma marks decimals.
    numbers = [parse_number(cell.replace(",", ".")) for cell in entries.cells]
    for at, number in enumerate(numbers):
        if number is None or number.imag:
            raise InputError(f"entry {at} (from 0) is no real number: {explain_cell(entries.cells[at])}")
    levels = np.array(numbers).real
    if not (entries.titles or entries.remarks or entries.file_stem):
        return levels, []
    cells, notes = np.array(entries.units), []
    found = {cell: _find_unit(entries, cell, unit) for cell in dict.fromkeys(entries.units)}
    for title, said in dict.fromkeys(found.values()):
        rows = np.isin(cells, [cell for cell in found if found[cell] == (title, said)])
        levels[rows], on_unit = _converted(levels[rows], title, said, unit)
        notes += on_unit
    for title in (*found, *entries.titles, *entries.remarks, entries.file_stem):
        if unit == "dBm" and _DENSITY.search(_SETTING.sub("", title)):
            advice = "to make a power of a density, add 10 log10(bandwidth) dB"
            return levels, [*notes, Doubt(f"took {title!r} as the power in the whole band; {advice}")]
    return levels, notes


def _find_unit(entries: Entries, cell: str, unit: str) -> tuple[str, _Unit | None]:
    """The closest text that gives a unit, and that unit."""
    # Prose must mark a unit as one. Beside each text stands the part of it that is a name, and need not.
    texts = [(title, _INNER_WORD.sub("", _SETTING.sub("", title))) for title in (cell, *entries.titles)]
    texts += [(text, _last_token(text) if text.strip().isidentifier() else "") for text in entries.remarks]
    texts.append((entries.file_stem, _last_token(entries.file_stem)))
    for text, name in texts:
        for known in _UNITS[unit]:
            if re.search(known.spelling, name) or re.search(_IN_PROSE.format(known.spelling), text):
                return text, known
    return "", None


def _last_token(name: str) -> str:
    return _LAST_TOKEN.findall(_SETTING.sub("0", name))[0]


def _converted(levels: Real, title: str, said: _Unit | None, unit: str) -> tuple[Real, list[str]]:
    if said is None:
        return levels, [f"no known unit is named, so these are taken as {_shown(levels)} dBm"] * (
            unit == "dBm"
        )
    if said.name == unit:
        return levels, []
    if said.is_linear and (levels <= 0).any():
        return levels, [Doubt(f"took {title!r} as {unit}: not all are positive, as {said.name} would be")]
    converted = (10 * np.log10(levels) if said.is_linear else levels / said.divisor) + said.offset_db
    return converted, [
        Doubt(f"took {title!r} as {said.name}, which makes {_shown(converted)} {unit}".strip())
    ]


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
