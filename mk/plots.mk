# `make plots` redraws the figures in plots/ from the latest measurements. It makes those that are
# missing, except the Cortex-M4's.
DRAW = gnuplot -e "data = '$(BUILD)/bench'" plots/bench/style.gp
DRAWN := $(BUILD)/plots

.PHONY: plots
plots: packages-demo
	@$(MAKE) $(PARALLEL) all
	@test -f $(MEASURED)/cases.csv || $(MAKE) --no-print-directory bench-cases
	@test -f $(MEASURED)/frame-time.csv || $(MAKE) --no-print-directory bench-latency
	@rm -rf $(DRAWN) && mkdir -p $(DRAWN)
	$(BUILD)/canflow compare scenarios/edr.yaml --no-trace --out $(DRAWN)/edr >/dev/null
	cp $(DRAWN)/edr/latency.svg $(DRAWN)/
	$(BUILD)/canflow audit scenarios/gateway.yaml --from navigation --to tester --out $(DRAWN)/audit >/dev/null
	cp $(DRAWN)/audit/audit.svg $(DRAWN)/
	$(BUILD)/canflow run scenarios/crash.yaml --no-trace --out $(DRAWN)/crash >/dev/null
	$(BUILD)/canflow edr export $(DRAWN)/crash/recorder.edr --out $(DRAWN)/crash.svg
	$(DRAW) plots/bench/cases.gp >$(DRAWN)/cases.svg
	$(DRAW) plots/bench/load.gp >$(DRAWN)/load.svg
	$(DRAW) plots/bench/frame-time.gp >$(DRAWN)/frame-time.svg
	@if test -f $(MEASURED)/cortex-m4.csv; then \
		$(DRAW) plots/bench/cortex-m4.gp >$(DRAWN)/cortex-m4.svg; else \
		echo 'plots/cortex-m4.svg is left as it is; `make bench-cortex-m4` measures its data'; fi
	cp $(DRAWN)/*.svg plots/
