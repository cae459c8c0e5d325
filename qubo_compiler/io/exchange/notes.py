"""What a format has no field for, kept in comments so that an export reads back exactly."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError
from qubo_compiler.io.exchange.listing import Listing
from qubo_compiler.io.labels import are_positions, label_from_json, label_to_json

VERSION = 1
_COMMENT = re.compile(r"^[c#\\] qubo-compiler (\{.*)$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Notes:
    """`summary` is about the whole model, and `variables` has an entry for each or is empty."""

    summary: dict[str, Any]
    variables: list[dict[str, Any]]

    @classmethod
    def of(cls, format: str, bqm: dimod.BinaryQuadraticModel, body: Listing) -> Notes:
        """The notes for a file that lists `body`, which is `bqm` in the format's vartype."""
        summary = {"version": VERSION, "format": format, "variables": len(body)}
        summary["offset"] = body.offset
        variables: list[dict[str, Any]] = [{} for _ in bqm.variables]
        if not are_positions(bqm.variables):
            variables = [{"label": label_to_json(label)} for label in bqm.variables]
        if bqm.vartype is not body.vartype:
            summary |= {"source_vartype": bqm.vartype.name, "source_offset": float(bqm.offset)}
            for entry, label in zip(variables, bqm.variables, strict=True):
                entry["source_bias"] = float(bqm.get_linear(label))
        return cls(summary, variables if any(variables) else [])

    @classmethod
    def checked(cls, summary: dict[str, Any], variables: list[dict[str, Any]]) -> Notes:
        if summary["version"] > VERSION:
            raise InputError(
                f"the file was exported in version {summary['version']} of the format; this "
                f"release reads up to {VERSION}. Upgrade qubo-compiler."
            )
        return cls(summary, variables)

    @classmethod
    def in_comments(cls, text: str) -> Notes | None:
        entries = [json.loads(line) for line in _COMMENT.findall(text)]
        return cls.checked(entries[0], entries[1:]) if entries else None

    def comments(self, marker: str) -> list[str]:
        entries = (self.summary, *self.variables)
        return [f"{marker} qubo-compiler {json.dumps(entry)}" for entry in entries]

    def restore(self, body: Listing) -> dimod.BinaryQuadraticModel:
        """The model that was exported. `body` must have its offset."""
        if len(body) != self.summary["variables"] or len(self.variables) not in (0, len(body)):
            raise ValueError("its qubo-compiler comments are for another number of variables")
        if "source_vartype" in self.summary:
            body = self._unconverted(body)
        return body.to_bqm(self._labels())

    def with_offset(self, body: Listing) -> Listing:
        return replace(body, offset=float(self.summary["offset"]))

    def _labels(self) -> list[Hashable] | None:
        if not self.variables or "label" not in self.variables[0]:
            return None
        labels = [label_from_json(entry["label"]) for entry in self.variables]
        if len(set(labels)) != len(labels):
            raise ValueError("two variables have the same label")
        return labels

    def _unconverted(self, body: Listing) -> Listing:
        rounded = body.converted(dimod.as_vartype(self.summary["source_vartype"]))
        linear = np.array([entry["source_bias"] for entry in self.variables], float)
        exact = replace(rounded, linear=linear, offset=float(self.summary["source_offset"]))
        # If someone has edited the numbers since, they count and the notes do not.
        again = exact.converted(body.vartype)
        unchanged = np.array_equal(again.linear, body.linear) and np.isclose(
            again.offset, body.offset, rtol=1e-14, atol=0
        )
        return exact if unchanged else rounded
