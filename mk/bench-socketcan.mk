SOCKETCAN_ROUNDS ?= 9

$(BUILD)/bench-socketcan: $(BUILD)/bench/socketcan.o $(LIBRARY)
	$(LINK)

# They include headers that a run generates.
LINT_FORMAT_ONLY += $(wildcard bench/socketcan/*.c)

.PHONY: bench-socketcan
bench-socketcan: packages-vcan
	@$(MAKE) $(PARALLEL) all $(BUILD)/bench-socketcan
	$(BUILD)/canflow-vcan $(BUILD)/bench-socketcan $(BUILD)/canflow vcan0 $(SOCKETCAN_ROUNDS) </dev/null
