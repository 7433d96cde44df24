all: $(BUILD)/canflow-vcan

$(BUILD)/canflow-vcan: private CF_LIBS := -lm
$(BUILD)/canflow-vcan: $(patsubst %.c,$(BUILD)/%.o,$(wildcard vcan/*.c base/*.c))
	$(LINK)

$(BUILD)/vcan/machine.o: vcan/qemu.sh

# `make test` takes the first route that works, so it seldom reaches this one.
.PHONY: test-qemu
test-qemu: packages-test
	@$(MAKE) $(PARALLEL) test-build test-build-sanitized
	CANFLOW_VCAN_ROUTE=qemu $(BUILD)/canflow-tests --gtest_filter='Guest.*'
	CANFLOW_VCAN_ROUTE=qemu $(SANITIZED)/canflow-tests --gtest_filter='Vcan*' --timeout=600
