# `make` builds build/canflow and installs nothing. The other targets are in mk/.
BUILD ?= build
CFLAGS ?= -O2 -g

# Kept apart from CFLAGS, so that a packager's flags add to them. CI sets WERROR=-Werror.
# Without contraction, signal values and so traces are the same on every processor.
CF_CPPFLAGS := -I. -D_GNU_SOURCE
CF_CFLAGS := -std=c11 -Wall -Wextra -Wconversion -ffp-contract=off $(WERROR)
CF_LIBS := -lyaml -ljansson -lmbedcrypto -lz -lexpat -ldl -lm -pthread

FOLDERS := base ifc bus bus/* bus/database/* bus/log/* edr ecus ecus/host ecus/process \
	ecus/process/program ecus/process/sockets ecus/process/view ecus/behaviours runner runner/*
SOURCES := $(filter-out runner/main.c,$(wildcard $(addsuffix /*.c,$(FOLDERS))))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
LIBRARY := $(BUILD)/libcanflow.a

# V=1 shows whole commands.
Q := $(if $(V),,@)
SHOW := @$(if $(V)$(findstring s,$(filter-out -%,$(firstword $(MAKEFLAGS)))),:,echo)
# A step that fails names the packages that are missing, if any are.
OR_EXPLAIN = || { scripts/packages.sh --check build $(ALSO_NEEDS); exit 1; }
define LINK
$(SHOW) LD $@
$(Q)$(CC) $(CFLAGS) $(CF_LDFLAGS) $(LDFLAGS) -o $@ $(filter-out %.a,$^) $(filter %.a,$^) \
	$(CF_LIBS) $(OR_EXPLAIN)
endef

.PHONY: all clean
.DELETE_ON_ERROR:
all: $(BUILD)/canflow

include $(sort $(wildcard mk/*.mk))

$(BUILD)/canflow: $(BUILD)/runner/main.o $(LIBRARY)
	$(LINK)

$(LIBRARY): $(OBJECTS) $(BUILD)/SOURCE_LIST
	@rm -f $@
	$(SHOW) AR $@
	$(Q)$(AR) qcs $@ $(filter %.o,$^)

$(BUILD)/%.o: %.c $(BUILD)/SETTINGS
	@mkdir -p $(@D)
	$(SHOW) CC $<
	$(Q)$(CC) $(CF_CPPFLAGS) $(CPPFLAGS) $(CF_CFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $< $(OR_EXPLAIN)

# Each of these variables is kept in a file of its name, rewritten when its value changes.
SETTINGS := $(shell $(CC) --version 2>/dev/null | head -n 1) $(CC) $(CF_CPPFLAGS) $(CPPFLAGS) \
	$(filter-out $(WERROR),$(CF_CFLAGS)) $(CFLAGS) $(CF_LDFLAGS) $(LDFLAGS) $(CF_LIBS)
SOURCE_LIST := $(SOURCES) $(TEST_OBJECTS:$(BUILD)/%=%)
define remember
ifneq ($$(strip $$($1)),$$(strip $$(shell cat $(BUILD)/$1 2>/dev/null)))
.PHONY: $(BUILD)/$1
endif
$(BUILD)/$1:
	@mkdir -p $$(@D)
	@printf '%s\n' '$$(subst ','\'',$$($1))' >$$@
endef
$(eval $(call remember,SETTINGS))
$(eval $(call remember,SOURCE_LIST))

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name test-cache -prune -o -name '*.d' -print 2>/dev/null)
