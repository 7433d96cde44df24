# Coverage and mutants of the files that layers.txt marks as trusted.
.PHONY: test-mutants run-mutants
test-mutants: packages-test
	@$(MAKE) $(PARALLEL) run-mutants

# The prerequisites are expanded late, as mk/test.mk is read after this file.
.SECONDEXPANSION:
run-mutants: $$(HARNESS_OBJECTS) $(BUILD)/vcan/interfaces.o $(LIBRARY)
	@PYTHONPATH=scripts python3 -B scripts/mutants/run.py $(BUILD)/mutants $^ $(CF_LIBS) -lcunit
