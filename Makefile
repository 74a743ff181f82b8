# Every target sets up .venv first, so any of them can be the first command in a fresh clone.
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --compile --constraint constraints.txt
# What test-lowest passes to pytest.
ARGS := --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: report test test-studies test-lowest lint bench setup clean

report: .venv/installed
	$(BIN)/parabayes reanalyse --out results

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-studies: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal -m study

test-lowest: .venv-lowest/installed
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/numba .venv-lowest/bin/pytest $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

setup: .venv/installed

$(BIN)/python .venv-lowest/bin/python: %/bin/python:
	@python=$$(scripts/find-python) && echo "Making $* with $$python" && "$$python" -m venv $*

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q parabayes
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	@touch $@

# Each dependency at exactly its lower bound, so bounds that cannot hold together fail here.
.venv-lowest/installed: pyproject.toml | .venv-lowest/bin/python
	sed -n '/^dependencies/,/^dev/p' $< | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > $(@D)/pins.txt
	$(@D)/bin/python -m pip install --constraint $(@D)/pins.txt --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv .venv-lowest dist results
