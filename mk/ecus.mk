CF_LDFLAGS += -Wl,--dynamic-list=ecus/exports.list
