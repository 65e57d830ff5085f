# Each target installs what it needs into .venv. PYTHON=... chooses the interpreter, and ARGS=...
# goes to the command, as in: make run ARGS="--speed 0"
BIN := .venv/bin
PYTEST := PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python -m pytest
JOBS ?= $(shell nproc 2>/dev/null || echo 2)
PARALLEL := -p xdist --numprocesses $(JOBS) --maxprocesses 8

.PHONY: run test test-slow test-campaigns lint bench install install-dev

run: install
	@if [ -e .venv/installed/ros ]; then command=launch; else command=run; fi; \
	exec $(BIN)/orbitarm $$command tumbling_capture $(ARGS)

test: install-dev
	$(PYTEST) $(PARALLEL) --dist loadfile -m "not slow" $(ARGS)

test-slow: install-dev
	$(PYTEST) $(PARALLEL) --dist worksteal -m "slow and not campaign" $(ARGS)

# A campaign uses every core by itself.
test-campaigns: install-dev
	$(PYTEST) -m campaign $(ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install-dev
	$(BIN)/python -m benchmarks $(ARGS)

install:
	@sh scripts/install.sh

install-dev:
	@sh scripts/install.sh dev
