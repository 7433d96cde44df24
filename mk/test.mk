# Every tests/*/*.c goes into one program. Deeper folders hold fixtures.
TEST_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(sort $(wildcard tests/*/*.c)))
HARNESS_OBJECTS := $(filter-out %_test.o,$(filter $(BUILD)/tests/harness/%,$(TEST_OBJECTS)))

# The tests start the other programs, so building them builds those too.
$(BUILD)/canflow-tests: $(TEST_OBJECTS) $(LIBRARY) | all $(BUILD)/sample-tests
$(BUILD)/sample-tests: $(BUILD)/tests/harness/sample/sample.o $(HARNESS_OBJECTS) $(LIBRARY)
$(BUILD)/canflow-tests $(BUILD)/sample-tests:
	$(CC) $(CFLAGS) $(CF_LDFLAGS) $(LDFLAGS) -o $@ $^ -lcunit $(CF_LIBS)
