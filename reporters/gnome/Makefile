# SPDX-License-Identifier: MIT
# The extension and its helper: make install [LIBDIR=...] [DESTDIR=...]. Needs libhuc-ledger.

LIBDIR ?= /usr/lib/$(shell $(CC) -print-multiarch)
CARGO_TARGET_DIR ?= ../../target
O := $(CARGO_TARGET_DIR)/release
LEDGER = $(shell pkg-config --variable=libdir huc-ledger)

# Cargo would not notice a new ledger.
all:
	rm -f $(O)/deps/libhuc_gnome.so
	cargo rustc --release --locked -- -L $(LEDGER) -l static:+whole-archive=huc-ledger
	gi-compile-repository --shared-library $(LIBDIR)/huc/libhuc-gnome.so Huc-1.gir -o $(O)/Huc-1.typelib

install: all
	install -D -m 644 $(O)/libhuc_gnome.so $(DESTDIR)$(LIBDIR)/huc/libhuc-gnome.so
	install -D -m 644 -t $(DESTDIR)$(LIBDIR)/girepository-1.0 $(O)/Huc-1.typelib
	install -D -m 644 -t $(DESTDIR)/usr/share/gnome-shell/extensions/reporter@huc extension/*
	install -D -m 644 -t $(DESTDIR)/usr/share/gnome/autostart huc-gnome.desktop
	install -D -t $(DESTDIR)/usr/libexec/huc-gnome enable-extension

.PHONY: all install
