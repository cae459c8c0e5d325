"""Imports run one way, and the heavy ones are late."""

import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# A part may import those on its own line and on the lines above.
LAYERS = [
    "arrays warn data text markup",
    "program",
    "problems",
    "pilot",
    "sharing",
    "encoding",
    "penalties options",
    "qubo stage",
    "layout scoring plan solution",
    "refinement",
    "compiled compiler",
    "experiment io",
    "report estimators",
    "cli __main__ __init__",
]
LEVELS = {part: level for level, line in enumerate(LAYERS) for part in line.split()}


def imported(node):
    """The modules that are imported at run time."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return []
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}.{alias.name}" for alias in node.names]
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    return [name for child in ast.iter_child_nodes(node) for name in imported(child)]


def frontend_parts(path):
    names = [name.split(".") for name in imported(ast.parse(path.read_text()))]
    return {name[1] for name in names if name[0] == "qubo_compiler" and name[1:]} & set(LEVELS)


def test_the_frontend_imports_downwards():
    for path in (ROOT / "qubo_compiler").rglob("*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        assert [other for other in frontend_parts(path) if LEVELS[other] > LEVELS[part]] == [], path


def test_backends_never_import_the_frontend():
    for path in (ROOT / "backends").rglob("*.py"):
        names = imported(ast.parse(path.read_text()))
        assert not any(name.startswith("qubo_compiler") for name in names), path


def test_compiling_and_checking_load_neither_dwave_system_nor_numba():
    script = (
        "import sys, qubo_compiler as qc\n"
        "assert qc.compile(qc.Regression([[1], [2], [4]], [1, 2, 3])).check('dwave').fits\n"
        "print(*{'dwave.system', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "")
