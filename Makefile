# `make demo` and `make test` set up all that they need, in .venv.
PYTHON ?= python3
BIN := .venv/bin

# The tests start Python many times, and pip leaves the compiling to the first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint site

demo: .venv/installed
	$(BIN)/kfgen demo

test: .venv/installed-dev
	sh tools/system_packages.sh
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder

# The tests build every C file with warnings as errors.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 host codegen
	$(BIN)/lint-imports

site: .venv/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --quiet docs site

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	command -v cc >/dev/null || $(BIN)/pip install --quiet ziglang
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@
