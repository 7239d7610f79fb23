PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
# The checks start many processes. Without stored bytecode, each would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick soak differential lint docs wheel-check lowest-check benchmark

demo: $(VENV)/.installed
	$(BIN)/constellation-opt solve constellation_opt/data/example.csv --tau 10min --out out/demo
	$(BIN)/constellation-opt report out/demo

test: $(VENV)/.installed-dev
	$(PYTEST)

# The most telling tests. Keep the list within 90 s of CPU time, which is under a minute on two cores.
quick: $(VENV)/.installed-dev
	$(PYTEST) --quiet @tests/quick.txt

# The generator behind tests/solvers/test_bad_scaling.py, for a long run.
CASES ?= 20000
soak: $(VENV)/.installed-dev
	$(BIN)/python -m tests.solvers.random_models $(CASES)

# The search against the strong formulation, as in tests/search/proofs/test_differential.py.
PROBLEMS ?= 3000
differential: $(VENV)/.installed-dev
	$(BIN)/python -m tests.search.proofs.differential $(PROBLEMS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open out/site/index.html"

wheel-check: $(VENV)/.installed-dev
	bash .ci/check-wheel $(BIN)/python

lowest-check: $(VENV)/.installed-dev
	bash .ci/check-lowest $(BIN)/python

benchmark: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[benchmarks]'
	$(BIN)/python -m benchmarks.suite

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $(VENV)/.installed $@

$(VENV)/.installed-docs: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@
