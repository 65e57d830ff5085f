# Each target installs what it needs into .venv. PYTHON=... chooses the interpreter, and ARGS=...
# goes to the command, as in: make run ARGS="--speed 0"
BIN := .venv/bin
PYTEST := PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/python -m pytest

.PHONY: run test test-slow lint bench install install-dev

run: install
	@if [ -e .venv/installed/ros ]; then command=launch; else command=run; fi; \
	exec $(BIN)/orbitarm $$command tumbling_capture $(ARGS)

test: install-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: install-dev
	$(PYTEST) -m slow $(ARGS)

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
