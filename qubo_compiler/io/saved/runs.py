"""Runs. Neither the token nor the endpoint is saved, as for a single job."""

from dataclasses import MISSING, fields
from typing import Any

from qubo_backends import Backend, get_backend
from qubo_backends.local.sampler import SamplerBackend
from qubo_compiler.compiled import Compiled
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.models import model_fields, read_compiled
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.record import Record
from qubo_compiler.io.saved.samplesets import read_sampleset, sampleset_fields, tagged, untagged
from qubo_compiler.run import Run, Settings
from qubo_compiler.solving.journal import Entry, Journal

# They say how to reach a service, and not what to ask of it.
_CONNECTION = ("token", "endpoint", "timeout", "poll_interval")


def run_fields(run: Run) -> Fields:
    settings, journal, source = run.settings, run.journal or Journal(), run.source
    keywords = dict(settings.keywords)
    device = keywords.pop("device", None)
    return {
        "model": model_fields(source) if isinstance(source, Compiled) else None,
        "problem": None if isinstance(source, Compiled) else problem_fields(source),
        "backend": _backend_fields(run.backend),
        "device": device and _backend_fields(get_backend(device)),
        "keywords": tagged(keywords),
        "rounds": settings.rounds,
        "time_limit": settings.time_limit,
        "seed": str(settings.seed),
        "tolerance": settings.tolerance,
        "strategy": settings.strategy,
        "start": settings.start,
        "lost": journal.lost,
        "submissions": [
            {
                "fingerprint": entry.fingerprint,
                "ticket": entry.ticket,
                "sampleset": None if entry.sampleset is None else sampleset_fields(entry.sampleset),
            }
            for entry in journal.entries
        ],
    }


def read_run(record: Record, options: dict[str, Any]) -> Run:
    """`options` are the backend's; `backend` among them stands for a sampler of the user's."""
    model, device = record.optional("model", record.part), record.optional("device", record.part)
    source = read_compiled(model) if model else read_problem(record.part("problem"))
    keywords = dict(untagged(record.raw("keywords", dict), record))
    if device:
        keywords["device"] = get_backend(device.text("name"), **_read_options(device))
    settings = Settings(
        rounds=record.optional("rounds", record.count),
        time_limit=record.optional("time_limit", record.number),
        seed=int(record.text("seed")),
        tolerance=record.number("tolerance"),
        strategy=record.optional("strategy", record.text),
        start=record.optional("start", record.floats, None),
        keywords=keywords,
    )
    backend = record.part("backend")
    options = _read_options(backend) | options
    where = options.pop("backend", backend.text("name"))
    return Run(source, where, options, settings, read_journal(record))


def read_journal(record: Record) -> Journal:
    entries = []
    for part in record.parts("submissions"):
        samples = part.optional("sampleset", part.part)
        ticket = part.optional("ticket", part.raw, dict)
        sampleset = read_sampleset(samples) if samples else None
        entries.append(Entry(part.floats("fingerprint", None), ticket, sampleset))
    finished = all(entry.sampleset is not None for entry in entries[:-1])
    record.require(finished, "submissions", "lack samples")
    return Journal(entries, record.count("lost"))


def _backend_fields(backend: Backend) -> Fields:
    """Its name, and those of its options that were set and are plain data."""
    options = {
        field.name: value
        for field in (() if isinstance(backend, SamplerBackend) else fields(backend))
        if field.init and field.repr and field.name not in _CONNECTION
        if tagged(value := getattr(backend, field.name)) is not None
        if field.default is MISSING or tagged(value) != tagged(field.default)
    }
    return {"name": backend.name, "options": tagged(options)}


def _read_options(record: Record) -> dict[str, Any]:
    options = dict(untagged(record.raw("options", dict), record))
    # No file may lure a token to a host of its own.
    record.require(options.keys().isdisjoint((*_CONNECTION, "backend")), "options", "names a host")
    return options
