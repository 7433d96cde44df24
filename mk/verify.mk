# The prover is a program of its own, built only where LLVM, its clang and Z3 are found.
# Other versions of LLVM write IR that the prover misreads.
LLVM_VERSIONS := 19 18 14
LLVM_CONFIG ?= $(firstword $(shell for name in llvm-config $(LLVM_VERSIONS:%=llvm-config-%); do \
	case " $(LLVM_VERSIONS) " in (*" $$($$name --version 2>/dev/null | cut -d. -f1) "*) \
	command -v $$name;; esac; done; command -v llvm-config))
LLVM_VERSION := $(firstword $(subst ., ,$(if $(LLVM_CONFIG),$(shell $(LLVM_CONFIG) --version))))
LLVM_PATHS := $(if $(LLVM_CONFIG),$(shell $(LLVM_CONFIG) --includedir --bindir --libdir 2>/dev/null))
LLVM_INCLUDES := $(word 1,$(LLVM_PATHS))
PROVER_CLANG := $(word 2,$(LLVM_PATHS))/clang
Z3_HEADER ?= $(firstword $(wildcard /usr/include/z3.h /usr/local/include/z3.h /usr/include/z3/z3.h))

ifeq ($(words $(wildcard $(LLVM_INCLUDES)/llvm-c/Core.h $(PROVER_CLANG) $(Z3_HEADER))),3)
PROVER_CPPFLAGS := -isystem $(LLVM_INCLUDES) -idirafter $(dir $(Z3_HEADER)) -DCF_CLANG='"$(PROVER_CLANG)"'
PROVER_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard verify/*.c verify/*/*.c))

all: $(BUILD)/canflow-prove

# Rewritten when another LLVM is chosen, so that the prover is built again.
LLVM_CHOICE := $(LLVM_VERSION) $(LLVM_PATHS)
ifneq ($(LLVM_CHOICE),$(shell cat $(BUILD)/LLVM_CHOICE 2>/dev/null))
.PHONY: $(BUILD)/LLVM_CHOICE
endif
$(PROVER_OBJECTS): $(BUILD)/LLVM_CHOICE
$(BUILD)/LLVM_CHOICE:
	@$(if $(filter $(LLVM_VERSION),$(LLVM_VERSIONS)),mkdir -p $(@D) && echo '$(LLVM_CHOICE)' >$@,\
		echo 'error: the prover does not support LLVM $(LLVM_VERSION); install one of LLVM' \
		'$(sort $(LLVM_VERSIONS)) and name it, as in `make LLVM_CONFIG=llvm-config-19`,' \
		'or build without the prover: `make LLVM_CONFIG=`' >&2; exit 1)

$(PROVER_OBJECTS): CF_CPPFLAGS += $(PROVER_CPPFLAGS)
$(BUILD)/verify/flow/c_library.o: $(wildcard verify/flow/runtime/*)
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

.PHONY: bench-prover fuzz-prover test-flow-rules test-llvm-19
test-flow-rules: test-build
	+@python3 -B scripts/mutants/flow_rules.py $(BUILD)

test-llvm-19: packages-test packages-llvm-19
	@$(MAKE) test BUILD=$(BUILD)/llvm-19 LLVM_CONFIG=llvm-config-19 FILTER='Prover*:Verify*:Flow*'

bench-prover: all
	@bench/prover.sh $(BUILD)

CLIENTS ?= 5000
fuzz-prover: $(BUILD)/canflow-tests
	@PROVER_CLIENTS=$(CLIENTS) $< --gtest_filter='ProverRandom.*' --timeout=86400
