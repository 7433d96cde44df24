# Every tests/*/*.c goes into one program. Deeper folders hold fixtures.
TEST_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard tests/*/*.c)))
HARNESS_OBJECTS := $(filter-out %_test.o,$(filter $(BUILD)/tests/harness/%,$(TEST_OBJECTS)))

# The tests start the other programs, so building them builds those too.
$(BUILD)/canflow-tests: $(TEST_OBJECTS) $(LIBRARY) | all $(BUILD)/sample-tests
$(BUILD)/sample-tests: $(BUILD)/tests/harness/sample/sample.o $(HARNESS_OBJECTS) $(LIBRARY)
$(BUILD)/canflow-tests $(BUILD)/sample-tests: $(BUILD)/vcan/interfaces.o
$(BUILD)/canflow-tests $(BUILD)/sample-tests: private CF_LIBS += -lcunit
$(BUILD)/canflow-tests $(BUILD)/sample-tests:
	$(LINK)
$(BUILD)/tests/%.o: ALSO_NEEDS := test

FILTER ?= *
SANITIZED := $(BUILD)/sanitized
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

.PHONY: test test-sanitized test-build test-build-sanitized
test: packages-test
	@$(MAKE) $(PARALLEL) test-build
	@$(BUILD)/canflow-tests --gtest_filter='$(FILTER)' --gtest_output=xml:$(BUILD)/tests.xml

# ASan does not fit in User-Mode Linux, so the vcan tests are left to `make test-qemu`.
test-sanitized: packages-test
	@$(MAKE) $(PARALLEL) test-build-sanitized
	@$(SANITIZED)/canflow-tests --timeout=600 --gtest_output=xml:$(SANITIZED)/tests.xml \
		--gtest_filter='$(FILTER)$(if $(findstring -,$(FILTER)),:,-)Vcan*:Guest*'

test-build: $(BUILD)/canflow-tests

# The tests start thousands of programs, and linked this way each has half the pages to fault in.
SANITIZER_LINK = -no-pie $(if $(findstring clang,$(SETTINGS)),,-static-libasan -static-libubsan)

# gcc warns falsely about instrumented code, so the plain build alone takes WERROR.
test-build-sanitized:
	@$(MAKE) --no-print-directory test-build BUILD=$(SANITIZED) WERROR= \
		CFLAGS='-O1 -g1 -fno-omit-frame-pointer $(SANITIZERS)' LDFLAGS='$(SANITIZER_LINK)'
