"""From a table's lines to arrays.

``cells`` splits lines and parses numbers, ``header`` finds the names, and ``grid`` joins the two. Then
``columns`` tells channels from ``labels``, and ``arrange`` puts the entries where the ``rows``' labels
say. ``titles`` reads what stands above, and ``checks`` refuses tables of something else.
"""

from collections.abc import Sequence

from bfkit._files.options import TextOptions
from bfkit._files.stored import Stored
from bfkit._files.tables.arrange import arrange
from bfkit._files.tables.columns import Columns, sort_columns
from bfkit._files.tables.grid import Grid, Line, read_cells


def read_table(
    lines: Sequence[Line], options: TextOptions, name: str = "table", delimiter: str | None = None
) -> list[Stored]:
    """The table as one array or, if it holds amplitudes and phases, as two."""
    if options.content != "channels":
        cells, comments = read_cells(lines, options, delimiter)
        return [Stored(name, cells.shape, "cells", lambda: cells, captions=comments)]
    grid = Grid(lines, options, delimiter)
    columns = sort_columns(grid)
    if not columns.is_polar:
        return [arrange(grid, columns, name)]
    prefix = "" if name == "table" else f"{name}."
    halves = {"amplitude": columns.values, "phase": columns.seconds}
    return [arrange(grid, Columns(columns.labels, side), prefix + half) for half, side in halves.items()]
