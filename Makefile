# Every target does its own set-up. `make run ARGS="telephone --source mic"` passes arguments on.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
SYSTEM := $(PYTHON) .ci/system_packages.py

.PHONY: run test lint benchmark

run: $(VENV)/.installed
	@$(SYSTEM) run
	$(BIN)/rtfilter $(ARGS)

test: $(VENV)/.installed-test
	@$(SYSTEM) test
	$(BIN)/python -c "from rtfilter.audio.realtime.state import load_kernels; load_kernels()"  # compiles once, before the test processes each would
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.installed-benchmark
	@$(SYSTEM) test
	$(BIN)/python -m benchmarks $(ARGS)

$(VENV)/.created:
	@test -n "$(PYTHON)" || { echo "rtfilter needs Python 3.11 or later: install it, or name it with PYTHON=..."; exit 1; }
	@$(SYSTEM) venv
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml $(VENV)/.created
	@$(SYSTEM) build
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ $(VENV)/.installed
