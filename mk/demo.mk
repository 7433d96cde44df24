.PHONY: demo
demo: packages-demo
	@$(MAKE) $(PARALLEL) all
	$(BUILD)/canflow run scenarios/edr.yaml
	@echo
	@rm -rf $(BUILD)/demo
	$(BUILD)/canflow compare scenarios/edr.yaml --out $(BUILD)/demo
