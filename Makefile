# Every target sets up .venv first, so any of them can be the first command in a fresh clone.
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --compile --constraint constraints.txt

.PHONY: report test test-studies lint bench setup clean

report: .venv/installed
	$(BIN)/parabayes reanalyse --out results

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-studies: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m study

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

setup: .venv/installed

$(BIN)/python:
	@python=$$(scripts/find-python) && echo "Making .venv with $$python" && "$$python" -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q parabayes
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv dist results
