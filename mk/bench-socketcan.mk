SOCKETCAN_ROUNDS ?= 9

$(BUILD)/bench-socketcan: $(BUILD)/bench/socketcan.o $(LIBRARY)
	$(LINK)

# They include headers that a run generates.
LINT_FORMAT_ONLY += $(wildcard bench/socketcan/*.c)

# The ECUs are built first, as a guest compiles slowly.
.PHONY: bench-socketcan
bench-socketcan: packages-vcan
	@$(MAKE) $(PARALLEL) all $(BUILD)/bench-socketcan
	@set -e; for mode in off dynamic static ghost; do \
		$(BUILD)/canflow check bench/socketcan/code.yaml --mode $$mode >/dev/null; done
	$(BUILD)/canflow-vcan $(BUILD)/bench-socketcan $(BUILD)/canflow vcan0 $(SOCKETCAN_ROUNDS) </dev/null
