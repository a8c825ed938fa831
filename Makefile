# Every target builds the environment that it needs. For another Python:
#   make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The number of pytest's workers. With 0 the tests run in pytest's own process.
WORKERS ?= auto
PYTEST_OPTIONS := -n $(WORKERS) --maxprocesses 4 --dist worksteal --durations 15
PYTEST := $(BIN)/python -m pytest $(PYTEST_OPTIONS)
# Installs into the environment $(1), with pip or, if UV names that program, with the quicker uv.
# Byte-compiling every module of every dependency would take longer than installing them.
install = $(if $(UV),$(UV) pip install --python $(1),$(1)/bin/python -m pip install --no-compile) \
	--quiet
PIP := $(call install,$(VENV))

FLOORS ?= .venv-floors
# Older releases of Numba and PyTensor would overwrite what the newer ones have compiled.
AT_FLOORS := NUMBA_CACHE_DIR="$(abspath $(FLOORS))/numba" \
	PYTENSOR_FLAGS="compiledir_format=floors-%(pytensor_version)s-%(python_version)s,$$PYTENSOR_FLAGS"

.PHONY: demo test test-pymc test-tables test-floors verify release-check lint format docs \
	citation notebooks bench clean

demo: $(VENV)/.base
	$(BIN)/bvarzoo run hierarchical --out bvarzoo-output

test: $(VENV)/.test
	$(PYTEST) -m "not slow and not release"

# The tests of whatever differs between PyMC 5 and 6, and between ArviZ 0.x and 1.x.
test-pymc: $(VENV)/.test
	$(PYTEST) -m "both_versions and not release"

# Reading files and frames with PyArrow and polars installed. Pandas then stores text in another way.
test-tables: $(VENV)/.tables
	$(PYTEST) -m "not slow and not release" tests/data

# The command from a built wheel, and a quick part of the tests, at the lower bounds in
# pyproject.toml. Those releases have no wheels for the newest Pythons, so use Python 3.11.
test-floors: SELECT ?= floors and not release
test-floors: $(FLOORS)/.pinned
	$(call install,$(FLOORS)) --no-deps --force-reinstall .
	$(AT_FLOORS) $(FLOORS)/bin/bvarzoo run normal_wishart --out build/floors-output >/dev/null
	$(AT_FLOORS) $(FLOORS)/bin/python -m pytest $(PYTEST_OPTIONS) -m "$(SELECT)"

verify: $(VENV)/.dev
	$(PYTEST) -m "slow and not release"

# What takes too long for CI. Run it before a release, and after a change to a sampler.
release-check: $(VENV)/.dev
	$(PYTEST) -m release
	$(PIP) --editable ".[nutpie]"
	$(PYTEST) -k nutpie

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: $(VENV)/.dev
	$(BIN)/mkdocs build

# Its validator needs an older jsonschema than Jupyter does.
citation:
	$(PYTHON) -m venv .venv-citation
	$(call install,.venv-citation) cffconvert
	.venv-citation/bin/cffconvert --validate

# Refresh the outputs that the notebooks are stored with.
notebooks: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python notebooks/refresh.py notebooks/*.ipynb

bench: $(VENV)/.base
	$(BIN)/python -m benchmarks.run $(ARGS)

clean:
	rm -rf .venv* build bvarzoo-output .pytest_cache .mypy_cache .ruff_cache .import_linter_cache

# Unless PyMC comes first, uv takes the newest Numba and an older PyTensor, and pip the opposite.
$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(if $(UV),$(PIP) pymc)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

$(VENV)/.test $(VENV)/.tables $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[$*]"
	touch $@ $(VENV)/.base $(VENV)/.test

$(FLOORS)/.pinned: pyproject.toml tests/floors.py
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) tests/floors.py >$(FLOORS)/pins.txt
	$(call install,$(FLOORS)) --constraint $(FLOORS)/pins.txt ".[dask,tables]"
	touch $@
