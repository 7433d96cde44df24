# Each fuzz/NAME.c is a libFuzzer target. It starts from fuzz/seeds/NAME/ and fuzz/findings/NAME/,
# and adds to the second any input that fails. The tests replay both.
FUZZ_NAMES := $(patsubst fuzz/%.c,%,$(wildcard fuzz/*.c))
FUZZ_SECONDS ?= 600
FUZZED := $(BUILD)/fuzzed

$(FUZZ_NAMES:%=$(BUILD)/replay-%): $(BUILD)/replay-%: $(BUILD)/fuzz/%.o \
		$(BUILD)/fuzz/replay/main.o $(LIBRARY)
	$(LINK)
$(BUILD)/canflow-tests: | $(FUZZ_NAMES:%=$(BUILD)/replay-%)

$(FUZZ_NAMES:%=$(BUILD)/fuzzer-%): private CF_LDFLAGS += -fsanitize=fuzzer
$(FUZZ_NAMES:%=$(BUILD)/fuzzer-%): $(BUILD)/fuzzer-%: $(BUILD)/fuzz/%.o $(LIBRARY)
	$(LINK)

.PHONY: fuzz $(FUZZ_NAMES:%=fuzz-%)
fuzz:
	@set -e; for name in $(FUZZ_NAMES); do $(MAKE) --no-print-directory fuzz-$$name; done

# Unlike gcc, clang 14 does not tell the source that ASan is on.
$(FUZZ_NAMES:%=fuzz-%): fuzz-%: packages-test
	@$(MAKE) $(PARALLEL) $(FUZZED)/fuzzer-$* BUILD=$(FUZZED) CC=clang WERROR= \
		CFLAGS='-O1 -g1 $(SANITIZERS) -fsanitize=fuzzer-no-link -D__SANITIZE_ADDRESS__'
	@mkdir -p $(FUZZED)/corpus/$* fuzz/findings/$*
	$(FUZZED)/fuzzer-$* -max_total_time=$(FUZZ_SECONDS) -timeout=5 \
		-rss_limit_mb=1024 -artifact_prefix=fuzz/findings/$*/ \
		$(FUZZED)/corpus/$* fuzz/findings/$* $(wildcard fuzz/seeds/$*)
