# `make bench` runs these one at a time, so that none disturbs another.
BENCHES := bench-simulator bench-monitors bench-cases bench-latency bench-prover bench-programs bench-views bench-socketcan bench-audit bench-sweep bench-files
AUDIT_DBC ?= ../shared/corpus/dbc/ford_lincoln_base_pt.dbc
SOCKETCAN_ROUNDS ?= 9

.PHONY: bench $(BENCHES) bench-cortex-m4
bench: packages-bench
	@set -e; for bench in $(BENCHES); do \
		echo "== make $$bench"; $(MAKE) --no-print-directory $$bench; echo; done

bench-simulator: packages-bench
	@$(MAKE) $(PARALLEL) all
	@/usr/bin/python3 bench/simulator.py $(BUILD)/canflow

bench-monitors: packages-bench
	@$(MAKE) $(PARALLEL) all
	@/usr/bin/python3 -B bench/monitors.py $(BUILD)/canflow

bench-audit: packages-build
	@$(MAKE) $(PARALLEL) all
	@bench/audit.sh $(BUILD)/canflow '$(AUDIT_DBC)'

# asammdf is not in Debian, so ASAMMDF_PYTHON names a Python that has it.
bench-files: packages-bench
	@$(MAKE) $(PARALLEL) all
	@/usr/bin/python3 -B bench/files.py $(BUILD)/canflow $(ASAMMDF_PYTHON)

bench-sweep: packages-bench
	@$(MAKE) $(PARALLEL) all
	@bench/sweep.sh $(BUILD)/canflow

$(BUILD)/bench-socketcan: $(BUILD)/bench/socketcan.o $(LIBRARY)
	$(LINK)

# They include headers that a run generates.
LINT_FORMAT_ONLY += $(wildcard bench/socketcan/*.c)

# The ECUs are built first, as a guest compiles slowly.
bench-socketcan: packages-vcan
	@$(MAKE) $(PARALLEL) all $(BUILD)/bench-socketcan
	@set -e; for mode in off dynamic static ghost; do \
		$(BUILD)/canflow check bench/socketcan/code.yaml --mode $$mode >/dev/null; done
	$(BUILD)/canflow-vcan $(BUILD)/bench-socketcan $(BUILD)/canflow vcan0 $(SOCKETCAN_ROUNDS) </dev/null

# Each of these prints the tables of docs/case-studies.md, and leaves data for `make plots`.
MEASURED := $(BUILD)/bench
MEASURE = CANFLOW_CACHE=$(MEASURED)/cache \
	$(if $(wildcard $(PROVER_CLANG)),PROVER_CLANG=$(PROVER_CLANG)) /usr/bin/python3 -B

bench-cases: packages-bench
	@$(MAKE) $(PARALLEL) all
	@$(MEASURE) bench/case_studies.py $(BUILD)/canflow $(MEASURED)

bench-latency: packages-bench
	@$(MAKE) $(PARALLEL) all
	@$(MEASURE) bench/latency.py $(BUILD)/canflow $(MEASURED)

bench-cortex-m4: packages-cortex-m4
	@$(MAKE) $(PARALLEL) all
	@$(MEASURE) bench/cortex_m4.py $(BUILD)/canflow $(MEASURED)

# Its registers and instructions are the Cortex-M4's, which the host's compilers do not know.
LINT_FORMAT_ONLY += bench/cases/harness/cortex_m4.c
