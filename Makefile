# PYTHON=python3.12 chooses the interpreter. The default is that of the environment, or python3.
export PYTHON
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := .venv-oldest
NEWEST := .venv-newest
DEPRECATIONS := DeprecationWarning PendingDeprecationWarning FutureWarning

.PHONY: check-python always conditioning docs verify test test-oldest test-newest test-wheel test-platforms test-git-install lint benchmark suite-coverage mutants false-alarms

verify: $(VENV)/.runtime
	$(BIN)/fgs-verify examples/hamiltonians/xy_ring.txt

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal

# The tests, on exactly the lower bounds in pyproject.toml. PYTHON must be 3.11.
test-oldest: $(OLDEST)/.test
	$(OLDEST)/bin/pytest -q -n 2 --dist worksteal

# The tests, on the newest dependencies that PYTHON can have, with anyone's deprecations as errors.
test-newest: $(NEWEST)/pyvenv.cfg
	$(NEWEST)/bin/python -m pip install --quiet --upgrade --upgrade-strategy eager --editable ".[test]"
	$(NEWEST)/bin/pytest -q -n 2 --dist worksteal $(DEPRECATIONS:%=-W error::%)

test-wheel: check-python
	bash .ci/install wheel

# Whether pip finds wheels for every supported Python and platform. TARGETS="3.14 macOS" selects.
test-platforms: $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python .ci/check_wheels.py $(TARGETS)

test-git-install: check-python
	bash .ci/install git

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, at build/site/index.html. Built afresh, so that no warning is missed.
docs: $(VENV)/.docs
	rm -rf build/site build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks

suite-coverage: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments.suite_coverage

conditioning: $(VENV)/.runtime
	$(BIN)/python -m experiments.conditioning

# ARGS="--count 20 --seed 1" draws a smaller sample.
mutants: $(VENV)/.mutants
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments.mutants $(ARGS)

false-alarms: $(VENV)/.runtime
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m experiments.false_alarms

check-python:
	@bash .ci/environment

# Checked at every run. The file changes only if the environment is made anew.
%/pyvenv.cfg: always
	@bash .ci/environment $*

$(VENV)/.runtime: pyproject.toml $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.docs $(VENV)/.test $(VENV)/.lint $(VENV)/.benchmark $(VENV)/.mutants: $(VENV)/.%: pyproject.toml $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(OLDEST)/.test: pyproject.toml .ci/lower_bounds.py $(OLDEST)/pyvenv.cfg
	$(OLDEST)/bin/python .ci/lower_bounds.py > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/bounds.txt --editable ".[test]"
	touch $@
