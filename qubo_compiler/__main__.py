"""`python -m qubo_compiler`."""

import sys

from qubo_compiler.cli import main

sys.exit(main())
