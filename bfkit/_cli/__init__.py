"""The ``bfkit`` command. A subcommand is a module whose ``add_parser`` sets ``run`` as a default."""

import argparse
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial

from bfkit._cli import bench, demo, inspect, solve, sweep
from bfkit._cli.console import tell
from bfkit._errors import InfeasibleError, InputError
from bfkit._files.wording import settings_as_flags
from bfkit._kernels.notice import NOTICE
from bfkit._version import VERSION

_SUBCOMMANDS = (solve, demo, inspect, sweep, bench)
_INFEASIBLE, _NONE_FOUND = 3, 4  # exit statuses


def run_as_process() -> int:
    # Numba makes so many objects that collecting them, mostly at exit, took a quarter of a small solve.
    gc.freeze()
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(_attach_negative_values(sys.argv[1:] if argv is None else argv))
    try:
        with (
            settings_as_flags(),
            NOTICE.in_logs_too(),
            warnings.catch_warnings(),
        ):
            tell_once = cache(partial(tell, "warning"))  # each slice's problem would say the same
            warnings.showwarning = lambda message, *_, **__: tell_once(" ".join(str(message).split()))
            arguments.run(arguments)
            sys.stdout.flush()
    except InfeasibleError as error:
        tell("error", str(error))
        return _INFEASIBLE if error.proven else _NONE_FOUND
    except (InputError, ImportError) as error:
        tell("error", str(error))
    except BrokenPipeError:  # the reader has left, as head does; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        tell("error", f"out of memory ({error})" if str(error) else "out of memory")
    except KeyboardInterrupt:
        tell("error", "interrupted")
        return 130
    else:
        return 0
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bfkit",
        description="Multicast beamforming: many users, one stream or several, the least power.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bfkit {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for subcommand in _SUBCOMMANDS:
        subcommand.add_parser(subparsers)
    for subparser in subparsers.choices.values():
        subparser.allow_abbrev = False  # a new flag would break a script that relies on a prefix
    return parser


def _attach_negative_values(argv: Sequence[str]) -> list[str]:
    """argparse takes -80 for a value, but -8e1 and -80,-90 for flags."""
    words: list[str] = []
    for word in argv:
        mistaken = re.match(r"-(\.?[0-9]|inf)", word) and not re.fullmatch(r"-[0-9]*\.?[0-9]+", word)
        if mistaken and words and re.fullmatch(r"--[a-z-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
