# Fuzzes every ECU that the prover proves, among its fixtures and random clients. A finding is a
# wrong proof, and is kept in $(BUILD)/attack.
ATTACK_TRIALS ?= 2000
ATTACK_CLIENTS ?= 100
ATTACK_FIXTURES ?= */*.c
ATTACK_TWINS ?= pairs/*.c

.PHONY: attack-prover bench-views
attack-prover: packages-test
	@$(MAKE) $(PARALLEL) test-build
	@ATTACK_TRIALS=$(ATTACK_TRIALS) ATTACK_CLIENTS=$(ATTACK_CLIENTS) ATTACK_OUT=$(BUILD)/attack \
		ATTACK_FIXTURES='$(ATTACK_FIXTURES)' ATTACK_TWINS='$(ATTACK_TWINS)' \
		$(BUILD)/canflow-tests --gtest_filter='ProverAttack.*' --timeout=86400

bench-views: packages-bench
	@$(MAKE) $(PARALLEL) all
	@/usr/bin/python3 -B bench/views.py $(BUILD)/canflow
