"""The problem as the flags state it, for all the users of the file."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bfkit._arrays import Complex, Indices, Real
from bfkit._checks import Labels
from bfkit._cli.levels import SUBJECTS, Members, add_level_flags, read_given
from bfkit._errors import InputError
from bfkit._files.channels.axes import Side
from bfkit._problem import Problem


def add_problem_flags(parser: argparse.ArgumentParser, noise_dbm: str | None) -> None:
    add_level_flags(parser, noise_dbm)
    title = "groups, limits, two beams and uncertain channels (lists, files and variables as for --target-db)"
    add = parser.add_argument_group(title).add_argument
    add("--groups", metavar="LABELS", help="each user's group, or axis:N; each group gets its own stream")
    add("--limit-dbm", metavar="DBM", help="the most power of each antenna or site; inf is no limit")
    add("--sites", metavar="LABELS", help="each antenna's site, or axis:N")
    add("--beams", type=int, default=1, choices=(1, 2), help="2 sends one stream on two beams (default: 1)")
    add("--uncertainty", metavar="SHARE", help="each channel's worst error, relative to its norm")
    add("--max-min", action="store_true", help="find the best common SINR within the limits, with no budget")
    add("--admit", action="store_true", help="serve as many users as possible, and say who is left out")


@dataclass(frozen=True)
class Statement:
    """The beam has a column for each of the file's groups, whichever users a slice loses."""

    antennas: int
    target_db: Real
    noise_dbm: Real
    groups: Labels | None
    sites: Labels | None
    limit_dbm: Real | None
    beams: int
    uncertainty: Real | None

    @property
    def is_plain(self) -> bool:
        """Whether this is one stream on one beam, with known channels and no limits or sites."""
        extras = (self.groups, self.sites, self.limit_dbm, self.uncertainty)
        return self.beams == 1 and all(extra is None for extra in extras)

    @property
    def streams(self) -> int:
        return 1 if self.groups is None else self.groups.names.size

    @property
    def beam_shape(self) -> tuple[int, ...]:
        if self.groups is None and self.beams == 1:
            return (self.antennas,)
        return (self.antennas, self.streams * self.beams)

    @property
    def site_kind(self) -> str:
        return "antenna" if self.sites is None else "site"

    @property
    def site_names(self) -> list[int | str]:
        """The sites in sorted order. Without --sites, a limit makes each antenna one."""
        if self.sites is not None:
            return self.sites.names.tolist()
        return [] if self.limit_dbm is None else list(range(self.antennas))

    def columns(self, users: Indices) -> Indices:
        """The beam's columns that serve these users."""
        if self.groups is None or self.streams == 1:
            return np.arange(self.beams)
        return np.unique(self.groups.places[users])

    def problem(self, h: Complex, users: Indices) -> Problem:
        """The problem of these rows of ``h``."""
        return Problem(
            h if users.size == len(h) else h[users],
            self.target_db[users],
            self.noise_dbm[users],
            groups=None if self.groups is None else self.groups.names[self.groups.places[users]],
            limit_dbm=self.limit_dbm,
            sites=None if self.sites is None else self.sites.names[self.sites.places],
            beams=self.beams,
            uncertainty=None if self.uncertainty is None else self.uncertainty[users],
        )


class ProblemFlags:
    """The flags' values, which are read before the channels and then fitted to them."""

    def __init__(self, arguments: argparse.Namespace, channel_file: Path | None) -> None:
        texts = {name: getattr(arguments, name) for name in SUBJECTS}
        texts["noise_dbm"] = "30" if arguments.noise_dbm is None else arguments.noise_dbm
        decimal = getattr(arguments, "decimal", None)
        self._given = {
            name: read_given(name, text, channel_file, decimal)
            for name, text in texts.items()
            if text is not None
        }
        self._beams = arguments.beams

    @property
    def sources(self) -> list[Path]:
        """The files that were read."""
        return [given.source for given in self._given.values() if given.source]

    def statement(self, user_side: Side, antenna_side: Side) -> Statement:
        given, users, antennas = self._given, Members("user", user_side), Members("antenna", antenna_side)
        for name, members in (("groups", users), ("sites", antennas)):
            if name in given:
                given[name].label(members)
        limit_dbm = given["limit_dbm"].for_each_set(antennas) if "limit_dbm" in given else None
        statement = Statement(
            antennas=antenna_side.count,
            target_db=given["target_db"].for_each(users),
            noise_dbm=given["noise_dbm"].for_each(users),
            groups=users.labels,
            sites=antennas.labels,
            limit_dbm=None if limit_dbm is None or (limit_dbm == np.inf).all() else limit_dbm,
            beams=self._beams,
            uncertainty=given["uncertainty"].for_each(users) if "uncertainty" in given else None,
        )
        _check_combination(statement)
        return statement


def _check_combination(statement: Statement) -> None:
    """Of the flags, and not of the problem, which a slice's dropped users could change."""
    features = {
        "--beams 2": statement.beams > 1,
        "--uncertainty": statement.uncertainty is not None,
        "several --groups": statement.streams > 1,
        "--limit-dbm": statement.limit_dbm is not None,
    }
    used = [name for name, is_used in features.items() if is_used]
    if len(used) > 1 and used[0] in ("--beams 2", "--uncertainty"):
        raise InputError(f"{used[0]} cannot be combined with {used[1]}")
