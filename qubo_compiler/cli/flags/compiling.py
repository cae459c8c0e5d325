"""The keywords of `compile`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import chosen_backend
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.flags.parsing import named, number

option = panel("Compiling")


@dataclass(frozen=True, kw_only=True)
class CompileFlags(Flags):
    bits: Annotated[int | None, option(help="For each continuous variable.")] = None
    max_variables: Annotated[int | None, option(help="The most binary variables in all.")] = None
    device: Annotated[
        str | None, option(metavar="NAME[:PROFILE]", help="Fit the model to this backend.")
    ] = None
    basis: Annotated[
        str | None, option(metavar="NUMBERS", help="A fixed basis, such as 0.5,-0.5,1,-1.")
    ] = None
    sharing: Annotated[
        str | None, option(help="auto, none, pairs, tree, blocks or eigenvectors.")
    ] = None
    pilot: Annotated[str | None, option(help="auto, none, metropolis or analytic.")] = None
    penalty: Annotated[
        list[str] | None,
        option(
            metavar="[ROW=]WEIGHT",
            help="For every constraint, or for one; repeatable. Or tuned, to rehearse for them.",
        ),
    ] = None
    integer_encoding: Annotated[
        str | None, option(help="auto, binary, unary, one-hot or domain-wall.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        keywords = self.given()
        if self.device is not None:
            keywords["device"] = chosen_backend(self.device)
        if self.basis is not None:
            keywords["basis"] = [number("--basis", entry) for entry in self.basis.split(",")]
        if self.penalty:
            keywords["penalty"] = _penalty(self.penalty)
        if self.integer_encoding is not None:
            keywords["encoding"] = _encoding(keywords.pop("integer_encoding"))
        for name in ("sharing", "pilot"):
            if keywords.get(name, "").lower() == "none":
                keywords[name] = None
        return keywords


def _encoding(name: str) -> str:
    from qubo_backends.errors import unknown_name
    from qubo_compiler.reductions.lowering.binarisation import ENCODINGS

    if name not in ENCODINGS:
        raise unknown_name("--integer-encoding", name, ENCODINGS)
    return name


def _penalty(entries: list[str]) -> str | float | dict[str | None, float]:
    if entries == ["tuned"]:
        return "tuned"
    weights = {row: number("--penalty", text) for row, text in map(named, entries)}
    if None in weights and len(weights) > 1:
        raise qc.InputError("give --penalty either one weight for all or weights by row, not both.")
    return weights.get(None, weights)
