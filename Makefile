PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNEL_TESTS := $(addprefix tests/backends/native/,structured test_flips.py test_values.py test_population.py)
QUICK_TESTS := tests/test_compiled.py tests/release/test_surface.py \
	tests/release/test_saved.py tests/modelling/test_model.py tests/reductions/test_presolve.py \
	tests/problems/test_regression.py tests/solving/test_solve.py \
	tests/io/tables/test_refusals.py tests/cli/test_outputs.py

.PHONY: demo hooks test test-quick test-bounds lint site benchmarks

demo: $(VENV)/.product
	$(BIN)/python examples/regression.py

# Each test process has a core to itself, so BLAS threads would only get in the way.
test: $(VENV)/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4

# A few files from each layer, to run between edits.
test-quick: $(VENV)/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -x $(QUICK_TESTS)

hooks: $(VENV)/.dev
	$(BIN)/pre-commit install

# The kernels' tests again, with every array access checked. numba's cache does not tell checked code
# from unchecked, so this run has a cache of its own.
test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/numba-bounds OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile $(KERNEL_TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual, in build/site. A broken link or a missing page fails it.
site: $(VENV)/.dev
	$(BIN)/python docs/site/pages.py

benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
