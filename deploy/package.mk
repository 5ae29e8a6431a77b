# Packaging and installing. docs/install.md describes these targets.
PREFIX ?= /usr/local
DEB_ARCHES ?= amd64 arm64

.PHONY: deb install uninstall test-package test-boot

deb:
	scripts/build-deb $(DEB_ARCHES)

# Under sudo, what the user has built is installed as it is: root may have no Go.
install: $(if $(and $(SUDO_USER),$(wildcard bin/exod)),,build)
	DESTDIR="$(DESTDIR)" PREFIX="$(PREFIX)" scripts/install add bin/exod "$(or $(EXOD_ONNXRUNTIME),bin/libonnxruntime.so.1)"

uninstall:
	DESTDIR="$(DESTDIR)" PREFIX="$(PREFIX)" scripts/install remove

test-package: deb
	scripts/test-package

test-boot:
	scripts/build-deb arm64
	scripts/test-boot
