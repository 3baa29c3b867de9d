PYTHON ?= python3
BIN := .venv/bin

# Python compiles only the modules that are used, which is quicker than pip compiling them all.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs notebook test-versions test-newest test-oldest bench clean

demo: .venv/installed  ## Compare harvest strategies at equal risk on the British Columbia coast
	$(BIN)/spatialfish tune north-coast --out demo-results --overwrite

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev  ## Write the generated pages, and build the manual in site/
	$(BIN)/python tools/manual.py
	$(BIN)/zensical build --strict --clean

notebook: .venv/installed-dev  ## Run the manual's notebook again, and keep its outputs
	$(BIN)/uv pip install --quiet --python $(BIN)/python nbclient ipykernel
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace docs/notebook.ipynb

# A short set of tests, on the newest Python and on the oldest libraries that we declare.
SHORT_TESTS := tests/released tests/kernels tests/inputs/test_tables.py tests/scenario/test_loader.py \
	tests/cli/test_required.py
test-versions: .venv/installed-dev
	$(MAKE) --jobs 2 --output-sync test-newest test-oldest

test-newest: VERSION := 3.13
test-newest: RESOLUTION := highest
test-oldest: VERSION := 3.11
test-oldest: RESOLUTION := lowest-direct
test-newest test-oldest:
	PYENV_VERSION=$(VERSION) python$(VERSION) -m venv --clear --without-pip .venv/$@
	$(BIN)/uv pip install --quiet --python .venv/$@ --resolution $(RESOLUTION) --editable . \
		"pytest>=8.4" "hypothesis>=6.140"
	SPATIALFISH_TEST_CACHE=$(CURDIR)/.venv/$@/cache .venv/$@/bin/pytest -q -p no:cacheprovider \
		--basetemp .venv/$@/tmp -W default $(SHORT_TESTS)

bench: .venv/installed  ## SCENARIO="file.toml KEY=VALUE" times another scenario
	$(BIN)/python tests/benchmarks/segment_year.py $(SCENARIO)

clean:
	rm -rf .venv demo-results site build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[dev]"
	touch $@ .venv/installed
