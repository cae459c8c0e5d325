"""Runs. Neither the token nor the endpoint is saved, as for a single job."""

from dataclasses import MISSING, fields
from typing import Any

from qubo_backends import Backend, get_backend
from qubo_backends.sampler import SamplerBackend
from qubo_compiler.compiled import Compiled
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.grids import encoding_fields, read_encoding
from qubo_compiler.io.saved.models import model_fields, read_compiled
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.record import Record
from qubo_compiler.io.saved.samplesets import read_sampleset, sampleset_fields, tagged, untagged
from qubo_compiler.io.saved.sent import read_sent, sent_fields
from qubo_compiler.io.saved.solutions import read_solution, result_fields
from qubo_compiler.planning import Settings
from qubo_compiler.problems.problem import Problem
from qubo_compiler.run import Run
from qubo_compiler.solving.journal import Entry, Journal

# They say how to reach a service, and not what to ask of it.
_CONNECTION = ("token", "endpoint", "timeout", "poll_interval")


def call_fields(run: Run) -> Fields:
    """The settings that decide which models a run sends."""
    settings, keywords = run.settings, dict(sorted(run.settings.keywords.items()))
    device = keywords.pop("device", None)
    return {
        "device": device and _backend_fields(get_backend(device)),
        "keywords": tagged(keywords),
        "seed": str(settings.seed),
        "strategy": settings.strategy,
        "start": settings.start,
        "random_start": not settings.seeks_first_point,
    }


def run_fields(run: Run) -> Fields:
    settings, journal, source = run.settings, run.journal or Journal(), run.source
    return call_fields(run) | {
        "model": model_fields(source) if isinstance(source, Compiled) else None,
        "problem": None if isinstance(source, Compiled) else problem_fields(source),
        "backend": _backend_fields(run.backend),
        "rounds": settings.rounds,
        "time_limit": settings.time_limit,
        "tolerance": settings.tolerance,
        "pool": settings.pool,
        "lost": journal.lost,
        "best": journal.best and result_fields(journal.best),
        "ended": journal.ended,
        "submissions": [_entry_fields(entry) for entry in journal.entries],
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
        pool=record.optional("pool", record.count) or 1,
        seeks_first_point=not record.optional("random_start", record.flag),
    )
    backend = record.part("backend")
    options = _read_options(backend) | options
    where = options.pop("backend", backend.text("name"))
    run = Run(source, where, options, settings)
    run.journal = _read_journal(record, run.problem)
    return run


def _entry_fields(entry: Entry) -> Fields:
    has_arrived = entry.ticket is not None or entry.sampleset is not None
    return {
        "fingerprint": entry.fingerprint,
        "encoding": entry.encoding and encoding_fields(entry.encoding),
        "sent": sent_fields(entry.sent) if entry.sent and has_arrived else None,
        "ticket": entry.ticket,
        "sampleset": None if entry.sampleset is None else sampleset_fields(entry.sampleset),
    }


def _read_entry(record: Record, problem: Problem) -> Entry:
    keys = ("encoding", "sent", "sampleset")
    encoding, sent, samples = (record.optional(key, record.part) for key in keys)
    return Entry(
        record.floats("fingerprint", None),
        read_encoding(encoding, len(problem.names)) if encoding else None,
        read_sent(sent, problem) if sent else None,
        record.optional("ticket", record.raw, dict),
        read_sampleset(samples) if samples else None,
    )


def _read_journal(record: Record, problem: Problem) -> Journal:
    entries = [_read_entry(part, problem) for part in record.parts("submissions")]
    finished = all(entry.sampleset is not None for entry in entries[:-1])
    record.require(finished, "submissions", "lack samples")
    best = record.optional("best", record.part)
    for entry in entries:
        is_scored = best and entry.sampleset is not None
        has_arrived = entry.ticket or entry.sampleset is not None
        can_be_read = entry.sent or is_scored or not (has_arrived and entry.encoding)
        record.require(can_be_read, "submissions", "cannot be decoded")
    return Journal(
        entries,
        record.count("lost"),
        read_solution(best, problem) if best else None,
        bool(record.optional("ended", record.flag)),
    )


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
