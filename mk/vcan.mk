all: $(BUILD)/canflow-vcan

$(BUILD)/canflow-vcan: private CF_LIBS := -lm
$(BUILD)/canflow-vcan: $(patsubst %.c,$(BUILD)/%.o,$(wildcard vcan/*.c base/*.c))
	$(LINK)

$(BUILD)/vcan/machine.o: vcan/qemu.sh

# `make test` takes the first route that works, so it seldom reaches this one. The ECUs are
# built first, as an emulated guest takes minutes to compile and prove one.
.PHONY: test-qemu
test-qemu: packages-test
	@$(MAKE) $(PARALLEL) test-build test-build-sanitized
	CANFLOW_VCAN_ROUTE=qemu $(BUILD)/canflow-tests --gtest_filter='Guest.*'
	@set -e; for scenario in scenarios/edr.yaml tests/realtime/fixtures/*.yaml; do \
		CANFLOW_CACHE=$(abspath $(SANITIZED))/test-cache $(SANITIZED)/canflow check $$scenario >/dev/null; done
	CANFLOW_VCAN_ROUTE=qemu $(SANITIZED)/canflow-tests --gtest_filter='Vcan*' --timeout=600
