"""The kind of problem that a sweep solves: one stream, or groups, limits, two beams or uncertain channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bfkit._arrays import Indices
from bfkit._errors import InputError, whole_number
from bfkit._model.fields import FIELDS
from bfkit._model.problem import Problem
from bfkit.channels import Scene

SWEPT = tuple(field for field in FIELDS if field.is_swept)


@dataclass(frozen=True)
class Variant:
    """Each setting is ``None``, or left out, unless it changes the problem."""

    groups: int | None = None
    antennas_per_site: int | None = None
    fields: tuple[tuple[str, float], ...] = ()

    @classmethod
    def checked(cls, groups: Any, antennas_per_site: Any, **given: Any) -> "Variant":
        fields = []
        for field in SWEPT:
            if (value := given.get(field.name)) is None:
                continue
            if np.ndim(value):
                raise InputError(f"{field.name} must be a finite number; got {value!r}")
            if (checked := field.check(value, field.name, 1, field.owner)) is None:
                continue
            number = np.ravel(checked)[0].item()
            if number != field.default and (number or field.unit):  # 0 dBm is a level, but a bare 0 is none
                fields.append((field.name, number))
        return cls(
            None if groups is None else whole_number(groups, "groups"),
            None if antennas_per_site is None else whole_number(antennas_per_site, "antennas_per_site"),
            tuple(fields),
        )

    @property
    def limit_dbm(self) -> float | None:
        return dict(self.fields).get("limit_dbm")

    @property
    def settings(self) -> dict[str, Any]:
        """All of them, as a sweep's rows hold them."""
        unset = dict.fromkeys(field.name for field in SWEPT)
        return {
            "groups": self.groups,
            "antennas_per_site": self.antennas_per_site,
            **unset,
            **dict(self.fields),
        }

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if value is not None}

    def keywords(self, scene: Scene) -> dict[str, Any]:
        """Those of ``Problem``, for this draw."""
        users, antennas = scene.h.shape
        keywords = self.given
        keywords.pop("antennas_per_site", None)
        if self.groups is not None:
            keywords["groups"] = _numbered(scene.groups, users, "groups") % self.groups
        if self.limit_dbm is not None and self.antennas_per_site is not None:
            keywords["sites"] = np.arange(antennas) // self.antennas_per_site
        elif self.limit_dbm is not None and scene.sites is not None:
            keywords["sites"] = _numbered(scene.sites, antennas, "sites")
        return keywords

    def tiny_problems(self) -> list[Problem]:
        """Problems of this kind that take a solver down each of its roads: unicast and a proof included."""
        h = np.exp(1j * np.arange(6 * 12).reshape(6, 12) ** 2)
        keywords = self.keywords(Scene(h, groups=np.arange(6) % 3))
        if self.limit_dbm is not None:
            keywords["limit_dbm"] = 40.0
        problems = [Problem(h, 0, **keywords)]
        if (self.groups or 1) > 1:
            unicast: dict[str, Any] = {**keywords, "groups": np.arange(6)}
            problems.append(Problem(h, 0, **unicast))
        if (self.groups or 1) > 1 or self.limit_dbm is not None:
            problems.append(Problem(h[[0] * 6], 60, **keywords))
        return problems


def _numbered(labels: Any, count: int, name: str) -> Indices:
    """The model's labels as 0, 1, 2 and so on. Without any, each has its own."""
    if labels is None:
        return np.arange(count)
    if np.shape(labels) != (count,):
        raise InputError(f"the scene's {name} must have {count} labels; got shape {np.shape(labels)}")
    return np.unique(labels, return_inverse=True)[1]
