PYTHON ?= python3
BIN := .venv/bin

# Python compiles only the modules that are used, which is quicker than pip compiling them all.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench clean

demo: .venv/installed  ## Compare harvest strategies at equal risk on the British Columbia coast
	$(BIN)/spatialfish tune north-coast --out demo-results --overwrite

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed  ## SCENARIO=file.toml times another coast
	$(BIN)/python tests/benchmarks/segment_year.py $(SCENARIO)

clean:
	rm -rf .venv demo-results

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed
