# ECU code finds these in the program when it is loaded; nothing in the program calls them.
CF_LDFLAGS += -Wl,--dynamic-list=ecus/exports.list -Wl,--undefined=cf_ecu_context
