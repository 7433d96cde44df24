# Each check of each file leaves a stamp under $(LINT), so a second run looks only at changes.
LINT := $(BUILD)/lint
FILES ?= .
LINT_FILES := $(patsubst ./%,%,$(shell find $(FILES) \( -name .git -o -path './build*' \
	-o -path './$(BUILD)' -o -path ./out \) -prune -o -type f \
	\( -name '*.[ch]' -o -name '*.sh' -o -name '*.py' -o -name '*.js' -o -path '*.ci/run' \) -print))
LINT_C := $(filter %.c %.h,$(LINT_FILES))

# Fixtures are often wrong on purpose, so they are only formatted. Other files in mk/ may add to
# this, and give a file flags or generated headers: `$(LINT)/bench/%: CF_CPPFLAGS += ...`.
LINT_FORMAT_ONLY += $(filter-out tests/harness/%,$(wildcard tests/*/*/*.c tests/*/*/*/*.c))
LINT_STAMPS = $(LINT_C:%=$(LINT)/%.format) \
	$(patsubst %,$(LINT)/%.tidy,$(filter-out $(LINT_FORMAT_ONLY),$(filter %.c,$(LINT_C)))) \
	$(patsubst %,$(LINT)/%.shell,$(filter %.sh %.ci/run,$(LINT_FILES))) \
	$(patsubst %,$(LINT)/%.script,$(filter %.js,$(LINT_FILES))) \
	$(patsubst %,$(LINT)/%.python,$(filter %.py,$(LINT_FILES)))

.PHONY: lint lint-files format
lint: packages-lint
	@$(MAKE) $(PARALLEL) --keep-going --output-sync lint-files
	@echo 'lint: no findings in $(words $(LINT_FILES)) files'

format: packages-lint
	@$(if $(LINT_C),clang-format -i $(LINT_C))

.SECONDEXPANSION:
lint-files: $$(LINT_STAMPS)
	@python3 -B scripts/layers.py
	@test -n '$(firstword $^)' || { echo 'lint: error: FILES names no source file' >&2; exit 2; }

STAMP = mkdir -p $(@D) && touch $@
LINT_FLAGS = $(CF_CPPFLAGS) $(CPPFLAGS) $(CF_CFLAGS)
$(LINT)/verify/% $(LINT)/tests/verify/%: CF_CPPFLAGS += -isystem $(shell llvm-config --includedir)

$(LINT)/%.format: % .clang-format
	@clang-format --dry-run --Werror $<
	@$(STAMP)

# gcc finds some faults only while it optimises.
$(LINT)/%.tidy: % .clang-tidy $(wildcard tests/.clang-tidy) mk/lint.mk
	@mkdir -p $(@D)
	@gcc $(LINT_FLAGS) -Werror -O2 -MMD -MP -MT $@ -MF $(@:.tidy=.d) -S -o /dev/null $<
	@clang $(LINT_FLAGS) -Werror -fsyntax-only $<
	@clang-tidy --quiet $< -- $(LINT_FLAGS) -fno-caret-diagnostics
	@$(STAMP)

$(LINT)/%.shell: %
	@shellcheck --external-sources $<
	@$(STAMP)

$(LINT)/%.script: % .eslintrc.json
	@NODE_PATH=/usr/share/nodejs:/usr/lib/nodejs eslint --format unix $<
	@$(STAMP)

# Debian's own interpreter is the one that sees Debian's modules.
$(LINT)/%.python: %
	@/usr/bin/python3 -m flake8 --max-line-length=100 $<
	@MYPYPATH=scripts /usr/bin/python3 -m mypy --strict --ignore-missing-imports --no-error-summary \
		--cache-dir=$(LINT)/mypy $<
	@$(STAMP)
