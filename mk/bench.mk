# `make bench` runs every bench-NAME target in mk/, one at a time so that none disturbs another.
BENCHES := $(sort $(shell sed -n 's/^\(bench-[a-z-]*\):.*/\1/p' mk/*.mk))

.PHONY: bench bench-simulator
bench: packages-bench
	@set -e; for bench in $(filter-out bench-cortex-m4,$(BENCHES)); do \
		echo "== make $$bench"; $(MAKE) --no-print-directory $$bench; echo; done

bench-simulator: packages-bench
	@$(MAKE) $(PARALLEL) all
	@/usr/bin/python3 bench/simulator.py $(BUILD)/canflow
