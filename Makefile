# `make` builds build/canflow and installs nothing. The other targets are in mk/.
BUILD ?= build
CFLAGS ?= -O2 -g

# Kept apart from CFLAGS, so that a packager's flags add to them. CI sets WERROR=-Werror.
# Without contraction, signal values and so traces are the same on every processor.
CF_CPPFLAGS := -I. -D_GNU_SOURCE
CF_CFLAGS := -std=c11 -Wall -Wextra -Wconversion -ffp-contract=off $(WERROR)
CF_LIBS := -lyaml -ljansson -lmbedcrypto -lz -ldl -lm

FOLDERS := base ifc bus bus/* edr ecus runner runner/*
SOURCES := $(filter-out runner/main.c,$(wildcard $(addsuffix /*.c,$(FOLDERS))))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
LIBRARY := $(BUILD)/libcanflow.a

.PHONY: all clean
.DELETE_ON_ERROR:
all: $(BUILD)/canflow

include $(sort $(wildcard mk/*.mk))

$(BUILD)/canflow: $(BUILD)/runner/main.o $(LIBRARY)
	$(CC) $(CFLAGS) $(CF_LDFLAGS) $(LDFLAGS) -o $@ $^ $(CF_LIBS)

$(LIBRARY): $(OBJECTS)
	@rm -f $@
	$(AR) qcs $@ $^

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CF_CPPFLAGS) $(CPPFLAGS) $(CF_CFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

clean:
	rm -rf $(BUILD)

-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d $(BUILD)/*/*/*/*.d)
