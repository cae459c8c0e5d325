import dataclasses
import sys
from typing import Annotated, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.flags.backend import chosen_backend
from qubo_compiler.cli.flags.group import Json
from qubo_compiler.cli.messages import say
from qubo_compiler.cli.printing import print_json, print_table, print_text

_HEADS = ("name", "kind", "variables", "fully connected", "about")
_TWO_CLIQUES = (
    "Where two figures stand, the first is what we plan for, to leave room for dead qubits. The\n"
    "second is the most that a chip with none can take."
)


def backends(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One backend, to see its options.")
    ] = None,
    json: Json = False,
) -> None:
    """List the backends and their limits, or the options of one."""
    entries = [_entry(name)] if name else _every_entry()
    if json:
        print_json({"backends": entries})
        return
    print_table(_HEADS, map(_cells, entries), "<<>><")
    if any(entry["max_fully_connected"] != entry["ideal_fully_connected"] for entry in entries):
        print_text(f"\n{_TWO_CLIQUES}")
    if name:
        profiles, options = entries[0]["profiles"], entries[0]["options"]
        print_text(f"\nprofiles: {', '.join(profiles)}\n" if profiles else "")
        defaults = [(key, "-" if value is None else str(value)) for key, value in options.items()]
        print_table(("option", "default"), defaults, "<<")


def _every_entry() -> list[dict[str, Any]]:
    entries = []
    for name in qc.backend_names():
        try:
            entries.append(_entry(name))
        except qc.QuboError as error:
            say("warning", error)
    return entries


def _entry(name: str) -> dict[str, Any]:
    from qubo_backends import PROFILES
    from qubo_backends.embedding.backend import EmbeddingBackend
    from qubo_backends.sampler import SamplerBackend

    backend = chosen_backend(name)
    if isinstance(backend, SamplerBackend):
        options = dict.fromkeys(backend.sampler.parameters)
    else:
        fields = [field for field in dataclasses.fields(backend) if field.init]
        options = {f.name: getattr(backend, f.name) if f.repr else None for f in fields}
    limits = backend.limits
    most = None if limits.max_variables == sys.maxsize else limits.max_variables
    ideal = limits.max_clique
    if isinstance(backend, EmbeddingBackend):
        ideal = backend.device.largest_clique
    return {
        "name": name,
        "kind": "emulator" if backend.emulated else "remote" if backend.remote else "local",
        "max_variables": most,
        "max_fully_connected": limits.max_clique,
        "ideal_fully_connected": ideal,
        "summary": backend.summary,
        "profiles": list(PROFILES.get(backend.name.removesuffix("-emulator"), ())),
        "options": options,
    }


def _cells(entry: dict[str, Any]) -> list[str]:
    limits = (entry["max_variables"], entry["max_fully_connected"])
    figures = ["-" if limit is None else f"{limit:,}" for limit in limits]
    if (ideal := entry["ideal_fully_connected"]) != entry["max_fully_connected"]:
        figures[1] += f" of {ideal:,}"
    return [entry["name"], entry["kind"], *figures, entry["summary"]]
