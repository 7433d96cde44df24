PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^\#define CF_VERSION "\(.*\)"/\1/p' base/version.h)

.PHONY: install uninstall deb deb-build test-install test-new-debian
install: all
	@scripts/install.sh install '$(DESTDIR)' '$(PREFIX)' '$(BUILD)' $(VERSION)

uninstall:
	@scripts/install.sh uninstall '$(DESTDIR)' '$(PREFIX)'

deb: packages-deb
	@$(MAKE) $(PARALLEL) deb-build

deb-build: all
	@scripts/deb.sh '$(BUILD)' $(VERSION) $(shell $(LLVM_CONFIG) --version)

test-install: packages-deb
	@$(MAKE) --no-print-directory deb
	@scripts/test-install.sh '$(BUILD)'

test-new-debian:
	@scripts/packages.sh chroot
	@scripts/test-new-debian.sh
