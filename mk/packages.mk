# A target that sets the machine up depends on packages-PURPOSE, and builds with
# `$(MAKE) $(PARALLEL) ...`: only a second make sees the tools that the first one installed.
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

PURPOSES_build := build
PURPOSES_vcan := build vcan
PURPOSES_demo := build demo
PURPOSES_test := build demo vcan test
PURPOSES_ssh := ssh
PURPOSES_bench := build demo vcan bench
PURPOSES_lint := build lint
PURPOSES_cortex-m4 := build cortex-m4
PURPOSES_deb := build demo deb
PURPOSES_llvm-19 := llvm-19

PACKAGE_TARGETS := $(addprefix packages-,build vcan demo test ssh bench cortex-m4 lint deb llvm-19)
.PHONY: $(PACKAGE_TARGETS)
$(PACKAGE_TARGETS): packages-%:
	@scripts/packages.sh $(PURPOSES_$*)
