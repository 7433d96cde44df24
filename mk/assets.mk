# What canflow needs at run time is inside it, so that it runs from anywhere.
ASSETS := $(sort $(wildcard ifc/*.[ch] ecus/ecu.h ecus/process/runtime/runtime.c \
	ecus/shipped/*.[ch] plots/*.gp runner/commands/starter/*/* \
	runner/html/*.css runner/html/*.js))
OBJECTS += $(BUILD)/generated/assets.o

$(BUILD)/generated/assets.c: scripts/embed.sh $(ASSETS) $(sort $(dir $(ASSETS)))
	@mkdir -p $(@D)
	@sh scripts/embed.sh $(ASSETS) >$@

$(BUILD)/generated/assets.o: $(BUILD)/generated/assets.c
	$(CC) $(CF_CPPFLAGS) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<
