# The prover is a program of its own, built only where LLVM, its clang and Z3 are found.
LLVM_CONFIG ?= $(firstword $(shell for name in llvm-config llvm-config-19 llvm-config-14; do \
	command -v $$name; done))
LLVM_PATHS := $(if $(LLVM_CONFIG),$(shell $(LLVM_CONFIG) --includedir --bindir --libdir 2>/dev/null))
LLVM_INCLUDES := $(word 1,$(LLVM_PATHS))
PROVER_CLANG := $(word 2,$(LLVM_PATHS))/clang
Z3_HEADER ?= $(firstword $(wildcard /usr/include/z3.h /usr/local/include/z3.h /usr/include/z3/z3.h))

ifeq ($(words $(wildcard $(LLVM_INCLUDES)/llvm-c/Core.h $(PROVER_CLANG) $(Z3_HEADER))),3)
PROVER_CPPFLAGS := -isystem $(LLVM_INCLUDES) -idirafter $(dir $(Z3_HEADER)) -DCF_CLANG='"$(PROVER_CLANG)"'
PROVER_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard verify/*.c))

all: $(BUILD)/canflow-prove

$(PROVER_OBJECTS): CF_CPPFLAGS += $(PROVER_CPPFLAGS)
# Its tables are written with their leading members only.
$(PROVER_OBJECTS): CF_CFLAGS += -Wno-missing-field-initializers
$(BUILD)/canflow-prove: private CF_LIBS = -L$(word 3,$(LLVM_PATHS)) -Wl,-rpath,$(word 3,$(LLVM_PATHS)) \
	$(shell $(LLVM_CONFIG) --libs core bitreader bitwriter linker) -lz3 -ljansson -pthread
$(BUILD)/canflow-prove: $(PROVER_OBJECTS) $(filter $(BUILD)/base/%,$(OBJECTS))
	$(LINK)
endif
