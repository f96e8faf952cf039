PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
BIN := $(VENV)/bin
WHOLE_SUITES := iapg-table-1 iapg-table-2 iapg-table-4 iapg-talk robust-ncm biq-large \
	$(addprefix nuclear-table-,1 2 3 4 5 6 7)
REDUCED_SUITES := iapg-table-3 renegar renegar-large theta biq \
	r1ta qcqsdp ipc nuclear-table-8 nuclear-table-9
INDEX := $(BIN)/python -c "from bench_qsdp.report import write_index; write_index('$(RESULTS)')"
RELEASES := 79b62f6 b84aa54
BASE ?= main
BRANCH ?= HEAD
# Any residual within the tolerance is correct, so a larger one is no regression.
BENCH ?= time_|peakmem_|track_allocated|track_iterations
ASV_MACHINE := test -f ~/.asv-machine.json || $(BIN)/asv machine --yes

.PHONY: quick results peers test test-slow lint docs
.PHONY: asv asv-compare asv-baseline asv-history asv-publish asv-check

quick: $(VENV)/installed
	$(BIN)/bench-qsdp run quick --out runs/quick

results: $(VENV)/installed
	for suite in $(WHOLE_SUITES); do \
		$(BIN)/bench-qsdp run $$suite --seeds 1 --out $(RESULTS)/$$suite $(RUN_ARGS) || exit; \
	done
	for suite in $(REDUCED_SUITES); do \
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

docs: $(VENV)/installed
	$(BIN)/mkdocs build

asv: $(VENV)/installed
	$(ASV_MACHINE)
	$(BIN)/asv run --show-stderr $(ASV_ARGS)

# Make turns a recipe's failure into status 2. In question mode it passes on a 1, and still runs
# the lines marked with a plus.
ifeq ($(MAKECMDGOALS),asv-compare)
MAKEFLAGS += --question
endif
asv-compare:
	+MAKEFLAGS= $(MAKE) --silent $(VENV)/installed
	+$(ASV_MACHINE)
	+$(BIN)/asv continuous --factor 1.25 --show-stderr --bench '$(BENCH)' $(ASV_ARGS) $(BASE) $(BRANCH)

asv-baseline: $(VENV)/installed
	$(BIN)/python -m suites.asv.gate

# Under a neutral name, so that no file names the host.
asv-history: $(VENV)/installed
	$(ASV_MACHINE)
	$(BIN)/asv machine --yes --machine reference
	mkdir -p .asv $(RESULTS)/asv
	git rev-parse $(RELEASES) main > .asv/history
	$(BIN)/asv run --show-stderr --machine reference $(ASV_ARGS) HASHFILE:.asv/history
	cp -R .asv/results/reference .asv/results/benchmarks.json $(RESULTS)/asv

asv-publish: $(VENV)/installed
	mkdir -p .asv/results
	test ! -d $(RESULTS)/asv || cp -Ru $(RESULTS)/asv/. .asv/results
	$(BIN)/asv publish

asv-check: $(VENV)/installed
	$(BIN)/asv check --environment existing:$(abspath $(BIN))/python

$(VENV)/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
