"""Results go to standard output, and everything else to standard error."""

import json
import math
import sys
from collections.abc import Sequence
from typing import Any

from bfkit._files.stored import Doubt


def tell(kind: str, message: str) -> None:
    print(f"bfkit: {kind}: {message}", file=sys.stderr)


def tell_notes(notes: Sequence[str], prefix: str = "") -> None:
    for note in notes:
        tell("warning" if isinstance(note, Doubt) else "note", prefix + note)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    encoding = sys.stdout.encoding or "utf-8"
    for row in rows:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        print(line.encode(encoding, "backslashreplace").decode(encoding))


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(_finite(record), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
