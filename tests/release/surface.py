"""What a program can see of the packages, as JSON values.

Run as a script, with a release on the path, it prints that release's snapshot.
"""

import inspect
import io
import json
from importlib import import_module

import numpy as np

import qubo_backends
import qubo_compiler as qc

# The modules that the manual names, with their public names where `__all__` does not say.
MODULES = {
    "qubo_compiler": None,
    "qubo_compiler.estimators": ("QuboClassifier", "QuboRegressor"),
    "qubo_compiler.experiment": ("BASIS", "published_data", "reproduce"),
    "qubo_compiler.io.tables": None,
    "qubo_compiler.markup": ("plan_html", "solution_html"),
    "qubo_compiler.report": None,
    "qubo_compiler.report.plots": None,
    "qubo_backends": None,
    "qubo_backends.embedding.backend": ("EmbeddingBackend",),
    "qubo_backends.native": None,
    "qubo_backends.remote.backend": ("RemoteBackend",),
    "qubo_backends.remote.job": ("RemoteJob",),
    "qubo_backends.remote.service": ("Service",),
}
# Only the library makes these, so their constructors are free to change.
RESULTS = {"Compiled", "Encoding", "Solution", "Submission", "Table", "TableSummary"}
# These hold or return the compiler's own working values.
INTERNAL = {"stage", "chose_ranges", "lower", "lowering"}


def surface():
    """For each public path: its parameters if it is called, and its bases if it is a class."""
    found = {}
    for module_name, names in MODULES.items():
        module = import_module(module_name)
        for name in names or module.__all__:
            found |= _described(f"{module_name}.{name}", getattr(module, name))
    for path, value in _instances().items():
        found |= _members(path, value)
    for name in qc.backend_names():
        found[f"backend {name}"] = {"parameters": parameters(type(qc.get_backend(name)))}
    for name, profiles in qubo_backends.PROFILES.items():
        found |= {f"backend {name}:{profile}": {} for profile in profiles}
    return found | _commands()


def parameters(function):
    """`[name, kind]` for each, followed by its default if it has one."""
    return [
        [each.name, each.kind.name.lower()]
        + [repr(each.default)] * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def _described(path, value):
    if not inspect.isclass(value):
        return {path: {"parameters": parameters(value)} if callable(value) else {}}
    public = {*qc.__all__, *qubo_backends.__all__, "Sampler", "ValueError", "UserWarning"}
    entry = {"bases": [base.__name__ for base in value.__mro__[1:] if base.__name__ in public]}
    if _is_ours(value.__init__) and value.__name__ not in RESULTS:
        entry["parameters"] = parameters(value)
    if inspect.isabstract(value):
        entry["abstract"] = sorted(value.__abstractmethods__)
    return {path: entry} | _members(path, value)


def _members(path, value):
    owner = value if inspect.isclass(value) else type(value)
    names = set() if value is owner else set(getattr(value, "__dict__", ()))
    for base in filter(_is_ours, owner.__mro__):
        names |= {*vars(base), *getattr(base, "__dataclass_fields__", ())}
    names -= INTERNAL | ({"rows"} if owner is qc.QuadraticProgram else set())
    found = {}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(owner, name, None)
        is_method = inspect.isroutine(member) and _is_ours(member)
        if is_method or not name.endswith("_request"):  # scikit-learn generates those
            found[f"{path}.{name}"] = {"parameters": parameters(member)} if is_method else {}
    return found


def _is_ours(value):
    value = getattr(value, "__func__", value)
    is_defined = inspect.isclass(value) or inspect.isfunction(value)
    return is_defined and value.__module__.startswith("qubo_")


def _instances():
    """Attributes that are set at run time, and the objects that results hand out."""
    from qubo_compiler.estimators import QuboClassifier, QuboRegressor

    X = np.random.default_rng(0).normal(size=(8, 2))
    y, labels = X.sum(axis=1), np.arange(8) % 2
    compiled = qc.compile(qc.Regression(X, y), bits=2)
    solution = compiled.solve("exact")
    summary, _ = qc.summarise_table(io.BytesIO(b"x,y\n1,2\n3,5\n"), "y")
    small = {"backend": "exact", "bits": 2, "rounds": 1}
    return {
        "qubo_backends.BinaryModel": qubo_backends.BinaryModel(compiled.bqm),
        "qubo_backends.FinishedJob": qubo_backends.FinishedJob(solution.sampleset),
        "qubo_compiler.Compiled": compiled,
        "qubo_compiler.Compiled.plan": compiled.plan,
        "qubo_compiler.Compiled.plan.variables[0]": compiled.plan.variables[0],
        "qubo_compiler.Pilot": qc.Pilot([0.0], [[1.0]]),
        "qubo_compiler.Portfolio": qc.Portfolio([1, 2], np.eye(2), risk_aversion=1),
        "qubo_compiler.QuadraticProgram": qc.QuadraticProgram(np.eye(2), [1, 2]),
        "qubo_compiler.Regression": qc.Regression(X, y),
        "qubo_compiler.SVM": qc.SVM(X, labels),
        "qubo_compiler.Solution": solution,
        "qubo_compiler.Solution.history[0]": solution.history[0],
        "qubo_compiler.Submission": compiled.submit("exact"),
        "qubo_compiler.estimators.QuboClassifier": QuboClassifier(**small).fit(X[:4], labels[:4]),
        "qubo_compiler.estimators.QuboRegressor": QuboRegressor(**small).fit(X, y),
        "qubo_compiler.io.tables.TableSummary.summary": summary,
        "qubo_compiler.io.tables.TableSummary.summary.features": summary.features,
        "qubo_compiler.io.tables.TableSummary.summary.moments": summary.moments,
    }


def _commands():
    """A command's arguments are its parameters. An option left out takes the library's default."""
    from qubo_compiler.cli.app import command_group

    group, found = command_group(), {}
    commands = {f"qubo-compiler {name}": command for name, command in group.commands.items()}
    for path, command in {"qubo-compiler": group, **commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        found[path] = {
            "parameters": [
                [f"argument {at}", "positional_only"] + ["None"] * (not each.required)
                for at, each in enumerate(arguments, 1)
            ]
            + [[each.opts[0], "keyword_only"] for each in options if each.required]
        }
        for each in options:
            takes = "nothing" if each.is_flag else "values" if each.multiple else "a value"
            flags = (*each.opts, *each.secondary_opts)
            found |= {f"{path} {flag}": {"takes": takes} for flag in flags}
    return found


if __name__ == "__main__":
    entries = sorted(surface().items())
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries) + "\n}")
