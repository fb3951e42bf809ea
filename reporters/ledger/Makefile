# SPDX-License-Identifier: MIT
# libhuc-ledger: make install [PREFIX=/usr] [LIBDIR=...] [DESTDIR=...] [O=build directory]

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
O ?= ../../target/ledger
CFLAGS ?= -O2
# The first number is that of the ABI.
VERSION := 1.1.0
SONAME := libhuc-ledger.so.1
OBJECTS := $(O)/huc_kernel.o $(O)/huc_ledger.o

all: $(O)/libhuc-ledger.a $(O)/$(SONAME)

$(O)/%.o: src/%.c $(wildcard src/*.h)
	mkdir -p $(O)
	$(CC) $(CPPFLAGS) $(CFLAGS) -Wall -Wextra -fPIC -I../../include/uapi -c $< -o $@

$(O)/libhuc-ledger.a: $(OBJECTS)
	$(AR) rcs $@ $^

$(O)/$(SONAME): $(OBJECTS) symbols.map
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--version-script,symbols.map $(OBJECTS) -o $@

install: all
	install -D -m 644 -t "$(DESTDIR)$(LIBDIR)" $(O)/libhuc-ledger.a
	install -t "$(DESTDIR)$(LIBDIR)" $(O)/$(SONAME)
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libhuc-ledger.so"
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/include" src/huc_ledger.h
	install -D -m 644 huc-ledger.pc.in "$(DESTDIR)$(LIBDIR)/pkgconfig/huc-ledger.pc"
	sed -i 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
		"$(DESTDIR)$(LIBDIR)/pkgconfig/huc-ledger.pc"

.PHONY: all install
