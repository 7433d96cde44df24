.PHONY: bench-sweep
bench-sweep: packages-bench
	@$(MAKE) $(PARALLEL) all
	@bench/sweep.sh $(BUILD)/canflow
