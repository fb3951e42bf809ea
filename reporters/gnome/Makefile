# SPDX-License-Identifier: MIT
# The extension and its helper, which needs libhuc-ledger:
# make install [PREFIX=...] [LIBDIR=...] [LIBEXECDIR=...] [DESTDIR=...]

PREFIX ?= /usr
LIBDIR ?= $(PREFIX)/lib/$(shell $(CC) -print-multiarch)
LIBEXECDIR ?= $(PREFIX)/libexec
CARGO ?= cargo
CARGO_TARGET_DIR ?= ../../target
HELPER := $(CARGO_TARGET_DIR)/release/libhuc_gnome.so
LEDGER := $(or $(shell pkg-config --variable=libdir huc-ledger),$(error install libhuc-ledger first))
TYPELIB := $(DESTDIR)$(LIBDIR)/girepository-1.0/Huc-1.typelib
AUTOSTART := $(DESTDIR)$(PREFIX)/share/gnome/autostart/huc-gnome.desktop

all: $(HELPER)

# Cargo would not notice a new ledger.
$(HELPER): $(LEDGER)/libhuc-ledger.a $(wildcard ../../Cargo.* Cargo.toml src/* ../wayland/src/*)
	rm -f $(@D)/deps/$(@F)
	$(CARGO) rustc --release --locked -- -L $(LEDGER) -l static:+whole-archive=huc-ledger

install: all
	install -D $(HELPER) "$(DESTDIR)$(LIBDIR)/huc/libhuc-gnome.so"
	install -d "$(DESTDIR)$(LIBDIR)/girepository-1.0"
	gi-compile-repository --shared-library $(LIBDIR)/huc/libhuc-gnome.so Huc-1.gir -o "$(TYPELIB)"
	chmod 644 "$(TYPELIB)"
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/gnome-shell/extensions/reporter@huc" extension/*
	install -D -m 644 huc-gnome.desktop "$(AUTOSTART)"
	sed -i 's|/usr/libexec/|$(LIBEXECDIR)/|' "$(AUTOSTART)"
	install -D -t "$(DESTDIR)$(LIBEXECDIR)/huc-gnome" enable-extension

.PHONY: all install
