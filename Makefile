PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FLOORS ?= $(VENV)/floors
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)

.PHONY: demo test test-long test-floors lint docs examples notebooks bench quality clean

demo: $(VENV)/.product
	$(BIN)/fastrap solve aghaei

test: $(VENV)/.tools
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile -m "not long"

test-long: $(VENV)/.tools
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile -m long

# The kernels get a cache of their own, since two versions of Numba would overwrite each other's.
test-floors: $(FLOORS)/.tools
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/kernels $(FLOORS)/bin/python -m pytest -q $(TESTS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as a broken link, fails the build. It runs no notebook and compiles no kernel.
docs: $(VENV)/.docs
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/_site --doctree-dir site/doctrees . site/html
	@echo "Open site/html/index.html"

# These two rewrite the printed answers and pictures in the manual, and the notebooks' outputs.
examples: $(VENV)/.tools
	$(BIN)/python -m tests.manual

notebooks: $(VENV)/.tools
	$(BIN)/python -m tests.manual $(NOTEBOOKS)

bench: $(VENV)/.peers $(VENV)/mealpy
	MEALPY_PYTHON=$(VENV)/mealpy/bin/python $(BIN)/python -m pytest benches -q --benchmark-columns=min,median,rounds

quality: $(VENV)/.tools
	$(BIN)/python -m benches.quality
	$(BIN)/python -m benches.front_quality
	$(BIN)/python -m benches.rrap_quality

clean:
	rm -rf $(VENV) .benchmarks .mypy_cache .pytest_cache .ruff_cache dist site

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

$(VENV)/.docs: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[docs]"
	touch $@

$(VENV)/.peers: $(VENV)/.tools
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[bench]"
	touch $@

$(FLOORS)/.tools: pyproject.toml tests/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tests/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(FLOORS)/floors.txt --editable ".[dev]"
	touch $@

# mealpy pins an old NumPy, so it gets an environment of its own.
$(VENV)/mealpy:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --disable-pip-version-check mealpy || (rm -rf $@; false)
