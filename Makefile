# Each target first brings .venv up to date with the requirements that it needs.
#   make run ARGS="--server.port 8600"     make test ARGS="tests/cli"     make bench ARGS="--quick"

PYTHON ?= $(firstword $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; \
	do $$name -c '$(IS_RECENT)' 2>/dev/null && echo $$name && break; done) python3)
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --no-compile
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# pip would byte-compile every module, which takes longer than installing it. Python does it for
# the few that are imported, and must be free to keep the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench install install-dev

run: install
	$(BIN)/python -m shimengine app $(ARGS)

# The kernels are compiled first, or every worker would compile them for itself.
test: install-dev
	$(BIN)/python -m tests.warm_up
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

install: $(VENV)/.installed

install-dev: $(VENV)/.dev

$(VENV)/.created:
	@$(PYTHON) -c '$(IS_RECENT)' 2>/dev/null || { \
		echo "shimengine needs Python 3.11 or newer, and '$(PYTHON)' is older or missing."; \
		echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11"; exit 1; } >&2
	@$(PYTHON) -m venv $(VENV) || { \
		echo "Could not create $(VENV). On Debian or Ubuntu, install python3-venv."; exit 1; } >&2
	@touch $@

# The solver compiles while the rest installs. If that fails, its first use compiles it.
$(VENV)/.installed: $(VENV)/.created requirements.txt pyproject.toml
	$(INSTALL) -c requirements.txt numba scipy
	@$(BIN)/python -m shimengine.cli.warm_up 2>/dev/null & trap "kill $$! 2>/dev/null" EXIT INT TERM; \
		$(INSTALL) -r requirements.txt && $(INSTALL) --no-deps -e . && \
		echo "Compiling the solver for this computer. This happens once." && \
		$(BIN)/python -c "import shimengine.dashboard.page, streamlit.web.cli" && wait && trap - EXIT
	@touch $@

$(VENV)/.dev: $(VENV)/.installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	@touch $@

$(VENV)/.benchmarks: $(VENV)/.dev
	$(INSTALL) -c requirements.txt -e ".[benchmarks]"
	@touch $@
