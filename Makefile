PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
BIN := $(VENV)/bin
PAPER_SUITES := iapg-table-1 iapg-table-2 iapg-table-3 iapg-table-4 iapg-talk renegar renegar-large \
	theta biq r1ta qcqsdp robust-ncm ipc $(addprefix nuclear-table-,1 2 3 4 5 6 7 8 9)
INDEX := $(BIN)/python -c "from bench_qsdp.report import write_index; write_index('$(RESULTS)')"

.PHONY: quick results peers test test-slow lint asv asv-publish asv-check

quick: $(VENV)/installed
	$(BIN)/bench-qsdp run quick --out runs/quick

results: $(VENV)/installed
	for suite in $(PAPER_SUITES); do \
		$(BIN)/bench-qsdp run $$suite --reduced --out $(RESULTS)/$$suite $(RUN_ARGS) || exit; \
	done
	$(INDEX)

peers: $(VENV)/installed
	$(BIN)/bench-qsdp run peers --out $(RESULTS)/peers $(RUN_ARGS)
	$(INDEX)
	$(BIN)/python benchmarks/against_peers.py $(RESULTS)/peers

test: $(VENV)/installed
	$(BIN)/pytest -q -n 2

test-slow: $(VENV)/installed
	$(BIN)/pytest -q -m slow

lint: $(VENV)/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

asv: $(VENV)/installed
	test -f ~/.asv-machine.json || $(BIN)/asv machine --yes
	$(BIN)/asv run --show-stderr $(ASV_ARGS)

asv-publish: $(VENV)/installed
	$(BIN)/asv publish

asv-check: $(VENV)/installed
	$(BIN)/asv check --environment existing:$(abspath $(BIN))/python

$(VENV)/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
