# Each of these prints the tables of docs/case-studies.md, and leaves data for `make plots`.
MEASURED := $(BUILD)/bench
MEASURE = CANFLOW_CACHE=$(MEASURED)/cache \
	$(if $(wildcard $(PROVER_CLANG)),PROVER_CLANG=$(PROVER_CLANG)) /usr/bin/python3 -B

.PHONY: bench-cases bench-latency bench-cortex-m4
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
