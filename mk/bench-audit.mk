AUDIT_DBC ?= ../shared/corpus/dbc/ford_lincoln_base_pt.dbc

.PHONY: bench-audit
bench-audit: packages-build
	@$(MAKE) $(PARALLEL) all
	@bench/audit.sh $(BUILD)/canflow '$(AUDIT_DBC)'
