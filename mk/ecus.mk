# ECU code finds these in the program when it is loaded; nothing in the program calls them.
CF_LDFLAGS += -Wl,--dynamic-list=ecus/host/exports.list \
	-Wl,--undefined=cf_ecu_context,--undefined=__wrap_malloc,--undefined=__wrap_clock

# ECU code is checked against the headers of the scenarios that use it. Those of scenarios/NAME.c
# have a folder of their own, as ECUs in several scenarios share a name.
ECU_HEADERS = $(BUILD)/lint/ecu-headers
ECU_STAMPS = $(patsubst %,$(BUILD)/lint/%.tidy,$(wildcard ecus/shipped/*.c scenarios/*.c runner/commands/starter/*/*.c))
$(ECU_STAMPS): $(ECU_HEADERS)/made
$(ECU_STAMPS): private CF_CPPFLAGS += -I$(ECU_HEADERS)/$(<:.c=) -I$(ECU_HEADERS)
$(ECU_HEADERS)/made: $(BUILD)/canflow $(wildcard scenarios/*.yaml)
	@rm -rf $(@D) && $(BUILD)/canflow init $(@D)/dbc --dbc fuzz/seeds/dbc/body.dbc >/dev/null
	@set -e; for scenario in scenarios/edr.yaml \
		$(patsubst %,runner/commands/starter/%/scenario.yaml,plain pytest) $(@D)/dbc/scenario.yaml; do \
		CANFLOW_CACHE=$(BUILD)/test-cache $(BUILD)/canflow check --mode off --headers $(@D) \
			$$scenario >/dev/null; done
	@set -e; for name in $(basename $(wildcard scenarios/*.c)); do \
		CANFLOW_CACHE=$(BUILD)/test-cache $(BUILD)/canflow check --mode off --headers $(@D)/$$name \
			$$name.yaml >/dev/null; done
	@touch $@
