"""The heavy imports are late. `lint-imports` checks that the rest run one way."""

import subprocess
import sys


def test_compiling_and_checking_load_neither_dwave_system_nor_numba():
    script = (
        "import sys, qubo_compiler as qc\n"
        "assert qc.compile(qc.Regression([[1], [2], [4]], [1, 2, 3])).check('dwave').fits\n"
        "print(*{'dwave.system', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "")
