# Each target makes the environment that it needs, in .venv. Only Python 3.11 or later is required.
PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
BIN = $(VENV)/bin

.PHONY: bench demo test test-oldest lint plugin

demo: $(VENV)/has-core
	$(BIN)/geosteiner example demo --overwrite > /dev/null
	$(BIN)/geosteiner design demo/pressure.toml -o demo/network.gpkg --map demo/network.html --overwrite

# The solver is compiled first, or each worker would compile it. The plugin's tests are slow: see .ci/qgis.
test: $(VENV)/has-test
	$(BIN)/python -m compileall -q geosteiner
	$(BIN)/geosteiner warmup
	$(BIN)/python -m pytest --numprocesses=$(WORKERS) --dist=worksteal --ignore=tests/qgis_plugin $(PYTEST_ARGS)

test-oldest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)-oldest
	$(BIN)/uv pip install --quiet --python $(VENV)-oldest --resolution lowest-direct --editable '.[test]'
	$(VENV)-oldest/bin/python -m pytest --ignore=tests/qgis_plugin $(PYTEST_ARGS)

# make bench BENCH_ARGS='route cores --instances FOLDER'; see BENCH_ARGS=--help
# It has its own environment, since pandapower holds pandas and scipy back.
bench:
	$(MAKE) $(VENV)-bench/has-bench VENV=$(VENV)-bench
	$(VENV)-bench/bin/python -m benchmarks $(BENCH_ARGS)

lint: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# To publish: make plugin PLUGIN_ARGS='--email ... --homepage ... --tracker ... --repository ...'
plugin:
	$(PYTHON) qgis_plugin/build.py $(PLUGIN_ARGS)

$(VENV)/has-core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check 'uv>=0.8'

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
