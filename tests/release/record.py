"""Records what a release must keep: `python tests/release/record.py CHECKOUT FOLDER`.

Run it once for each release, with its checkout on the path. Never edit or rewrite what it wrote.
"""

import json
import shutil
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import dimod
import numpy as np

import qubo_compiler as qc
from tests.fakes import FakeDigitalAnnealer
from tests.io.saved.models import MODELS, mixed_program
from tests.release.surface import surface
from tests.release.test_manual import BLOCK
from tests.solving.problems import BY_STRATEGY

ROUNDS = 3


def packing():
    """Presolve fixes one item, and no other is worth fixing."""
    model = qc.Model()
    take, bag = model.binary("take", shape=6), model.choice("bag", ["red", "blue", "green"])
    model.maximize(take @ [4, 5, 3, 6, 2, 7] + bag @ [1, 3, 2] - 4 * take[1] * bag[1])
    model.add(take @ [3, 4, 2, 19, 1, 5] <= 9, name="weight")
    return model


def whole_numbers():
    return qc.QuadraticProgram(
        np.eye(3) + 0.25, [-3, 4, -9], bounds=([-2, -5, 0], [5, 1, 6]), integrality=1
    )


def problems():
    """The strategy, the problem and the keywords of each recorded run."""
    X = np.random.default_rng(0).normal(size=(20, 2))
    found = {name: (name, *make()) for name, make in BY_STRATEGY.items()}
    return found | {
        "whole": ("whole", packing(), {}),
        "direct-integers": ("direct", whole_numbers(), {}),
        "refine-constraints": ("refine", packing(), {}),
        "refine-regression": ("refine", qc.Regression(X, X @ [2, -1] + X[:, 0] ** 2), {"bits": 3}),
        "refine-compiled": ("refine", qc.compile(mixed_program(), bits=3), {}),
    }


def facts(solution):
    return {"values": solution.values.tolist(), "objective": solution.objective}


def bit_string(configuration):
    return "".join(str(int(configuration[str(at)])) for at in range(len(configuration)))


def record_runs(folder):
    """Each run twice: finished, and waiting for its last round, with that job's reads."""
    expected = {}
    for name, (strategy, problem, keywords) in problems().items():
        named = None if name in ("whole", "direct", "refine-regression") else strategy
        call = {"rounds": ROUNDS, "strategy": named, "num_reads": 4, **keywords}
        local = "native" if strategy == "whole" else "neal"
        done = qc.solve(problem, local, job_file=folder / f"{name}.qcz", **call)
        assert done.strategy == strategy
        path = folder / f"{name}-pending.qcz"
        with FakeDigitalAnnealer() as fake:

            def stall(done, _, fake=fake):
                fake.fault = "never ends" if done == ROUNDS - 1 else None

            call |= fake.options | {"poll_interval": 0.001, "timeout": 1, "progress": stall}
            with suppress(qc.JobPendingError):
                qc.solve(problem, "digital-annealer", job_file=path, **call)
            ((job, kept),), fake.fault = fake.jobs.items(), None
            found = fake._describe(kept | {"status": "Done"})["qubo_solution"]["solutions"]
            reads = [bit_string(solution["configuration"]) for solution in found]
            with path.open("rb") as file:
                fetched = qc.load(file, **fake.options, poll_interval=0.001).result()
        expected[name] = {
            "strategy": strategy,
            "finished": facts(done) | {"rounds": len(done.history)},
            "pending": facts(fetched) | {"job": job, "reads": reads},
        }
    return expected


def record_saved(folder):
    """Models with what one bit string meant, then a `Model`, a solution and a job."""
    expected = {}
    for name, make in MODELS.items():
        qc.save(folder / f"{name.replace(' ', '-')}.qcz", compiled := make())
        bits = np.random.default_rng(0).integers(0, 2, (1, compiled.num_variables))
        solution = compiled.solution_from(bits)
        expected[name.replace(" ", "-")] = facts(solution) | {"bits": bits[0].tolist()}
    qc.save(folder / "written.qcz", packing())
    qc.save(folder / "solution.qcz", qc.solve(packing(), rounds=2))
    with FakeDigitalAnnealer("never ends") as fake:
        compiled = qc.compile(dimod.generators.ran_r(1, 5, seed=0))
        qc.save(folder / "job.qcz", compiled.submit("digital-annealer", **fake.options))
    return expected


def write_lines(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items()))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(checkout, folder):
    for part in ("manual", "saved", "runs"):
        (folder / part).mkdir(parents=True)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "examples", folder / "examples", ignore=caches)
    for page in (checkout / "README.md", *(checkout / "docs").glob("*.md")):
        if blocks := [block[0] for block in BLOCK.finditer(page.read_text(encoding="utf-8"))]:
            (folder / "manual" / page.name).write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    write_lines(folder / "surface.json", surface())
    write_lines(folder / "saved" / "expected.json", record_saved(folder / "saved"))
    write_lines(folder / "runs" / "expected.json", record_runs(folder / "runs"))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(*map(Path, sys.argv[1:]))
