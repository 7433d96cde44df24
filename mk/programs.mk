# The libraries that programs preload, which canflow carries inside it. They are loaded into other
# people's programs, so they are never instrumented.
PRELOAD := $(BUILD)/preload
PRELOAD_SOURCES := $(wildcard ecus/process/preload/*.c)
PRELOAD_CFLAGS = $(filter-out -fsanitize% -fno-sanitize% --coverage -fprofile% -flto%,$(CFLAGS)) \
	-U_FORTIFY_SOURCE -fPIC -fvisibility=hidden -pthread

$(PRELOAD)/%.o: ecus/process/preload/%.c $(BUILD)/SETTINGS
	@mkdir -p $(@D)
	$(SHOW) CC $<
	$(Q)$(CC) $(CF_CPPFLAGS) $(CPPFLAGS) $(CF_CFLAGS) $(PRELOAD_CFLAGS) -MMD -MP -c -o $@ $< $(OR_EXPLAIN)

$(PRELOAD)/names.so: $(PRELOAD)/names.o
$(PRELOAD)/simulation.so: $(filter-out %/names.o,$(PRELOAD_SOURCES:ecus/process/preload/%.c=$(PRELOAD)/%.o))
$(PRELOAD)/names.so $(PRELOAD)/simulation.so:
	$(SHOW) LD $@
	$(Q)$(CC) $(PRELOAD_CFLAGS) -shared -Wl,-z,defs,-z,relro,-z,now,-Bsymbolic-functions -o $@ $^ -ldl

$(BUILD)/ecus/process/program/libraries.o: $(PRELOAD)/names.so $(PRELOAD)/simulation.so
$(BUILD)/ecus/process/program/libraries.o: private CF_CPPFLAGS += -DCF_PRELOAD_FOLDER='"$(PRELOAD)"'

# The tests run this as any other program.
$(BUILD)/canflow-tests: | $(BUILD)/sample-program
$(BUILD)/sample-program: $(patsubst %,tests/programs/fixtures/%,probe.c sockets.c waits.c wrong.c probe.h)
	$(SHOW) LD $@
	$(Q)$(CC) -D_GNU_SOURCE -w -O1 -pthread -o $@ $(filter %.c,$^)

PROGRAM_ROUNDS ?= 9
.PHONY: bench-programs
bench-programs: $(BUILD)/canflow $(BUILD)/bench-programs
	@$(BUILD)/bench-programs $(BUILD)/canflow $(BUILD) $(PROGRAM_ROUNDS)

$(BUILD)/bench-programs: $(BUILD)/bench/programs.o $(LIBRARY)
	$(LINK)
