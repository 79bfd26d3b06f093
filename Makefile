PYTHON ?= python3
BIN := .venv/bin
# Twice quiet: errors only.
PIP := $(BIN)/pip install --quiet --quiet --disable-pip-version-check --no-deps --no-compile

LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

# Without cached bytecode, every start of a command takes twice as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-deploy lint bench lock

setup: .venv/.installed

# The requirements files are complete, so pip has nothing to resolve. pip would also compile the packages' own tests to
# bytecode, on one core, so that is done here without them, while the demo compiles its loops.
.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Watchkeeper needs Python 3.11 or newer; try: make PYTHON=python3.11")'
	@echo "Installing Watchkeeper into .venv. This takes about a minute, once."
	@$(PYTHON) -m venv .venv
	@$(PIP) --requirement requirements.txt
	@$(PIP) --editable .
	@$(BIN)/python -W ignore -m compileall -qq -x '/tests?/' .venv/lib alerting inference ingest simulator watchkeeper & \
		$(BIN)/watchkeeper demo --duration 5s --listen 127.0.0.1:0 >/dev/null; status=$$?; wait; exit $$status
	@touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	@echo "Installing the test tools into .venv."
	@$(PIP) --requirement requirements-dev.txt
	@touch $@

demo: setup
	@$(BIN)/watchkeeper demo $(ARGS)

test: .venv/.installed-dev
	@sh tests/install-servers.sh
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# Not part of CI: it needs root and the package registries, and takes several minutes.
test-deploy: .venv/.installed-dev
	$(BIN)/pytest --capture=no tests/deploy/boot_check.py $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	@sh tests/install-servers.sh
	$(BIN)/python -m benchmarks.pipeline $(ARGS)

# Needs uv. Pins that still fit are kept.
lock:
	$(LOCK) --extra nats --output-file requirements.txt
	$(LOCK) --all-extras --group dev --constraint requirements.txt --output-file requirements-dev.txt
