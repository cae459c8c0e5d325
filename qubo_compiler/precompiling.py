"""Compiles `native`'s kernels ahead of time, by solving a small problem of each kind."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import dimod
import numpy as np

from qubo_compiler.compiler import compile
from qubo_compiler.modelling import Model
from qubo_compiler.problems.regression import Regression
from qubo_compiler.solver import solve


def precompile(progress: Callable[[str], object] | None = None) -> None:
    """Compile every kernel of `native` now, so that no later solve waits for one.

    The result is kept on disk: in `NUMBA_CACHE_DIR` if that is set, or else beside the package or
    in the user's cache folder. It serves machines with the same kind of processor. `progress` is
    called with the name of each kind of problem, before its turn.
    """
    last = ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for kind, problem, options in _problems(np.random.default_rng(0)):
            if progress and kind != last:
                progress(last := kind)
            effort: dict[str, Any] = {"rounds": 1, "num_reads": 1, "num_sweeps": 300} | options
            solve(problem, start="random", **effort)


def _problems(random: np.random.Generator) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for kind, model in _models(random):
        yield kind, model, {}
    features, target = random.normal(size=(30, 8)), random.normal(size=30)
    yield "best subsets", Regression(features, target, max_features=3), {}
    regression = compile(Regression(features, target))
    yield "regressions", regression, {}
    yield "the published schedule", regression, {"schedule": "published"}
    # Couplings are held in 16 bits, 32 bits or floats, and a large spin glass has its own kernel.
    for size in (20, 400):
        for scale in (1, 9000, 0.3):
            signs = np.triu(random.choice([-scale, scale], (size, size)), 1)
            yield "dense QUBOs", dimod.BQM(np.zeros(size), signs, 0, "SPIN"), {}
    sparse = dimod.generators.gnm_random_bqm(300, 1200, "SPIN", random_state=0)
    for options in ({}, {"num_sweeps": 50}, {"schedule": (1.0, 0.1)}):
        yield "sparse QUBOs", sparse, options


def _models(random: np.random.Generator) -> Iterator[tuple[str, Model]]:
    weights, distances = random.integers(1, 30, (2, 8, 8))

    model = Model()
    counts = model.integer("counts", 0, 5, shape=8)
    model.add(weights[0] @ counts == weights[0].sum())
    model.add(weights[1:] @ counts >= 50)
    model.add(distances @ counts <= 2 * distances.sum(axis=1))
    model.minimize((distances * counts).max())
    yield "integers and definitions", model

    model = Model()
    opened, flow = model.binary("opened", shape=8), model.real("flow", 0, 9, shape=8)
    model.add(flow <= 9 * opened)
    model.add(weights[:3] @ flow >= 100)
    model.minimize(distances[0] @ opened + flow.sum())
    yield "real variables", model

    model = Model()
    first, start = model.binary("first", shape=3), model.real("start", 0, 99, shape=4)
    model.add(start[1:] - start[:-1] >= weights[0, :3] - 200 * first)
    model.add(start[:-1] - start[1:] >= weights[1, :3] - 200 * (1 - first))
    model.minimize(start.sum())
    yield "schedules", model

    for kind, flows in (("assignments", weights), ("tours", np.roll(np.eye(8), 1, axis=1))):
        model = Model()
        placed = model.permutation("placed", 8)
        model.add(distances[0] @ placed[0] + distances[1] @ placed[1] <= 40)
        model.minimize(((flows @ placed) * (placed @ distances)).sum())
        yield kind, model

    model = Model()
    colour = model.choice("colour", 3, shape=9)
    model.add(colour + np.roll(colour, 1, axis=0) <= 1)
    yield "colourings", model
