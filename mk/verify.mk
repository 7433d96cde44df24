# The prover is a program of its own, built only where LLVM, its clang and Z3 are found.
LLVM_CONFIG ?= $(firstword $(shell for name in llvm-config llvm-config-19 llvm-config-14; do \
	command -v $$name; done))
LLVM_PATHS := $(if $(LLVM_CONFIG),$(shell $(LLVM_CONFIG) --includedir --bindir --libdir 2>/dev/null))
LLVM_INCLUDES := $(word 1,$(LLVM_PATHS))
PROVER_CLANG := $(word 2,$(LLVM_PATHS))/clang
Z3_HEADER ?= $(firstword $(wildcard /usr/include/z3.h /usr/local/include/z3.h /usr/include/z3/z3.h))

ifeq ($(words $(wildcard $(LLVM_INCLUDES)/llvm-c/Core.h $(PROVER_CLANG) $(Z3_HEADER))),3)
PROVER_CPPFLAGS := -isystem $(LLVM_INCLUDES) -idirafter $(dir $(Z3_HEADER)) -DCF_CLANG='"$(PROVER_CLANG)"'
PROVER_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard verify/*.c verify/*/*.c))

all: $(BUILD)/canflow-prove

$(PROVER_OBJECTS): CF_CPPFLAGS += $(PROVER_CPPFLAGS)
# Its tables are written with their leading members only.
$(PROVER_OBJECTS): CF_CFLAGS += -Wno-missing-field-initializers
$(BUILD)/lint/verify/%: CF_CPPFLAGS += $(PROVER_CPPFLAGS)
$(BUILD)/lint/verify/%: CF_CFLAGS += -Wno-missing-field-initializers

# LLVM's shared library takes longer to load than most proofs take, so its archives come first.
PROVER_LINK = $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -L$(word 3,$(LLVM_PATHS)) -Wl,--as-needed
PROVER_LIBS = --libs core target bitreader bitwriter linker
$(BUILD)/canflow-prove: $(PROVER_OBJECTS) $(filter $(BUILD)/base/%,$(OBJECTS))
	$(SHOW) LD $@
	$(Q)$(PROVER_LINK) $$($(LLVM_CONFIG) --link-static $(PROVER_LIBS) --system-libs 2>/dev/null) \
		-Wl,--gc-sections -lstdc++ -lz3 -ljansson -lm -pthread 2>/dev/null || \
		$(PROVER_LINK) $$($(LLVM_CONFIG) $(PROVER_LIBS)) -Wl,-rpath,$(word 3,$(LLVM_PATHS)) \
		-lz3 -ljansson -lm -pthread $(OR_EXPLAIN)
else
LINT_FORMAT_ONLY += $(wildcard verify/*.c verify/*/*.c)
endif

.PHONY: bench-prover fuzz-prover
bench-prover: all
	@bench/prover.sh $(BUILD)

CLIENTS ?= 5000
fuzz-prover: $(BUILD)/canflow-tests
	@PROVER_CLIENTS=$(CLIENTS) $< --gtest_filter='ProverRandom.*' --timeout=86400
