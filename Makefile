# Each target first brings .venv up to date with the requirements that it needs.
#   make run ARGS="--server.port 8600"     make test ARGS="tests/cli"     make bench ARGS="--quick"

PYTHON ?= $(firstword $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; \
	do $$name -c '$(IS_RECENT)' 2>/dev/null && echo $$name && break; done) python3)
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
FIRST_INTERVAL := from shimengine.cli.warm_up import first_interval; first_interval()()
VENV := .venv
OLDEST := .venv-oldest
QUICK_TESTS := tests/reading tests/tables/test_spellings_and_masks.py tests/release/test_exports.py \
	tests/saving/test_format_1.py tests/plots/test_figures.py
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --no-compile
WHEELS := $(INSTALL) --only-binary :all:
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# pip would byte-compile every module, which takes longer than installing it. Python does it for
# the few that are imported, and must be free to keep the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest lint docs bench install install-dev

run: install
	$(BIN)/python -m shimengine app $(ARGS)

# The kernels are compiled first, or every worker would compile them for itself.
test: install-dev
	$(BIN)/python -m tests.warm_up
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

# A quick subset, on the lowest version of each library that pyproject.toml accepts. Most of its
# time goes on compiling, so its kernels are optimised less, and kept apart.
test-oldest: $(OLDEST)/.installed
	$(ONE_THREAD) NUMBA_OPT=1 NUMBA_CACHE_DIR="$(CURDIR)/$(OLDEST)/kernels" \
		$(OLDEST)/bin/python -m pytest -q $(QUICK_TESTS)

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/make_reference.py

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

# The solver compiles while the rest installs, and then on two cores. If that fails, its first use
# compiles it.
# Where a pin has no wheel, as on Intel Macs, pip chooses within the ranges of pyproject.toml.
$(VENV)/.installed: $(VENV)/.created requirements.txt pyproject.toml
	$(WHEELS) -c requirements.txt numba scipy || $(WHEELS) numba scipy
	@$(BIN)/python -m shimengine.cli.warm_up 2>/dev/null & trap "kill $$! 2>/dev/null" EXIT INT TERM; \
		if $(WHEELS) -r requirements.txt; then $(INSTALL) --no-deps -e .; else \
			echo "The tested versions are not built for this computer. Taking the nearest that are."; \
			$(INSTALL) --prefer-binary -e . pytest; fi && \
		echo "Compiling the solver for this computer. This happens once." && \
		$(BIN)/python -c "import shimengine.dashboard.page, streamlit.web.cli" && \
		{ $(BIN)/python -c "$(FIRST_INTERVAL)" 2>/dev/null; wait; } && trap - EXIT
	@touch $@

$(VENV)/.dev: $(VENV)/.installed requirements-dev.txt
	$(INSTALL) $$(grep == requirements-dev.txt)
	@touch $@

$(VENV)/.benchmarks: $(VENV)/.dev
	$(INSTALL) -c requirements.txt -e ".[benchmarks]"
	@touch $@

$(OLDEST)/.installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install --disable-pip-version-check --no-compile -q \
		$$(sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml) \
		$$(grep -hE '^(pytest|openpyxl|xlwt)==' requirements.txt requirements-dev.txt)
	@touch $@
