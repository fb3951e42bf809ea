# SPDX-License-Identifier: GPL-2.0
#
# HuC's user space, for any distribution: see Documentation/packaging.rst.
#
#   make [PART...]
#   make install | install-PART... [DESTDIR=...] [PREFIX=...]
#
# The directories matter only to the installation, which compiles nothing that make has built.

PARTS ?= tools sound ledger kwin gnome

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
LIBEXECDIR ?= $(PREFIX)/libexec
DOCDIR ?= $(PREFIX)/share/doc/huc
ZSHDIR ?= $(PREFIX)/share/zsh/site-functions
SYSCONFDIR ?= /etc

O ?= target/make
override O := $(abspath $(O))
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
override CARGO_TARGET_DIR := $(abspath $(CARGO_TARGET_DIR))
export CARGO CARGO_TARGET_DIR

# Set these to install programs that you have built in another way.
HUCCTL ?= $(O)/hucctl
HUC_SOUND ?= $(O)/huc-sound

$(foreach name,PREFIX BINDIR LIBDIR LIBEXECDIR DOCDIR ZSHDIR SYSCONFDIR O CARGO_TARGET_DIR, \
	$(if $(and $(filter /%,$($(name))),$(filter 1,$(words $($(name))))),, \
		$(error $(name) must be an absolute path without spaces, and is '$($(name))')))

PACKAGING := scripts/packaging
SHARE := $(DESTDIR)$(PREFIX)/share
UNITS := $(DESTDIR)$(PREFIX)/lib/systemd
# The plugins have the ledger built in, and find it here.
LEDGER := $(O)/ledger/lib/libhuc-ledger.a
WITH_LEDGER := PKG_CONFIG_PATH="$(O)/ledger/lib/pkgconfig:$$PKG_CONFIG_PATH"

sources = $(shell find Makefile $(wildcard $1) -name target -prune -o -type f -print)

# Takes "user" or "system", a unit's file, and the units that want it.
define install_unit
install -D -m 644 -t "$(UNITS)/$1" $2
sed -i 's|/usr/bin/huc|$(BINDIR)/huc|g' "$(UNITS)/$1/$(notdir $2)"
install -d $(foreach other,$3,"$(UNITS)/$1/$(other).wants")
for other in $3; do ln -sf ../$(notdir $2) "$(UNITS)/$1/$$other.wants/" || exit; done

endef
install_units = $(foreach unit,$(wildcard $(PACKAGING)/$2),$(call install_unit,$1,$(unit),$3))

all: $(PARTS)
install: $(addprefix install-,$(PARTS))

tools: $(O)/generated

$(O)/hucctl: $(call sources,Cargo.* tools/hucctl reporters/rust)
	$(CARGO) build --release --locked --package hucctl
	install -D $(CARGO_TARGET_DIR)/release/hucctl $@

$(O)/generated: $(HUCCTL)
	rm -rf $@ $@.new
	mkdir -p $@.new/man
	$(abspath $<) manual $@.new/man
	for shell in bash zsh fish; do $(abspath $<) completions $$shell > $@.new/$$shell || exit; done
	mv $@.new $@

install-tools: tools
	install -D $(HUCCTL) "$(DESTDIR)$(BINDIR)/hucctl"
	install -D -m 644 -t "$(SHARE)/man/man1" $(O)/generated/man/*
	install -D -m 644 $(O)/generated/bash "$(SHARE)/bash-completion/completions/hucctl"
	install -D -m 644 $(O)/generated/zsh "$(DESTDIR)$(ZSHDIR)/_hucctl"
	install -D -m 644 $(O)/generated/fish "$(SHARE)/fish/vendor_completions.d/hucctl.fish"
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/lib/udev/rules.d" $(PACKAGING)/70-huc.rules
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/lib/sysctl.d" $(PACKAGING)/00-huc.conf
	install -D -m 644 -t "$(DESTDIR)$(PREFIX)/include/huc/linux" include/uapi/linux/huc.h
	install -D -m 644 -t "$(DESTDIR)$(DOCDIR)/Documentation" Documentation/*
	install -d "$(DESTDIR)$(SYSCONFDIR)/huc/rules.d"
	$(call install_units,user,huc-rules.*,default.target)
	$(call install_units,system,huc-system-rules.*,multi-user.target)

sound: $(HUC_SOUND)

$(O)/huc-sound: $(call sources,reporters/sound reporters/rust)
	$(CARGO) build --release --locked --manifest-path reporters/sound/Cargo.toml
	install -D $(CARGO_TARGET_DIR)/release/huc-sound $@

install-sound: sound
	install -D $(HUC_SOUND) "$(DESTDIR)$(BINDIR)/huc-sound"
	install -D -m 644 -t "$(SHARE)/man/man1" $(PACKAGING)/huc-sound.1
	$(call install_units,user,huc-sound.service,pipewire.service pulseaudio.service)

ledger: $(LEDGER)

$(LEDGER): $(call sources,reporters/ledger include/uapi)
	$(MAKE) -C reporters/ledger install O=$(O)/ledger DESTDIR= PREFIX=$(O)/ledger LIBDIR=$(@D)

install-ledger: ledger
	$(MAKE) -C reporters/ledger install O=$(O)/ledger PREFIX=$(PREFIX) LIBDIR=$(LIBDIR)

kwin: $(O)/kwin/huc.so

# The library directory is left open, and is given as the prefix of the installation.
$(O)/kwin/huc.so: $(LEDGER) $(call sources,Cargo.* reporters/kwin reporters/wayland)
	$(WITH_LEDGER) cmake -S reporters/kwin -B $(@D) -DCMAKE_BUILD_TYPE=Release \
		-DCMAKE_INSTALL_LIBDIR:PATH=. -DRUST_LIBRARY=$(CARGO_TARGET_DIR)/release/libhuc_kwin.a \
		-DCMAKE_POLICY_DEFAULT_CMP0177=NEW $(CMAKE_FLAGS)
	$(CARGO) build --release --locked --package huc-kwin
	cmake --build $(@D)
	touch $@

install-kwin: kwin
	DESTDIR="$(DESTDIR)" cmake --install $(O)/kwin --prefix $(LIBDIR)

gnome: $(LEDGER)
	$(WITH_LEDGER) $(MAKE) -C reporters/gnome

install-gnome: gnome
	$(WITH_LEDGER) $(MAKE) -C reporters/gnome install \
		PREFIX=$(PREFIX) LIBDIR=$(LIBDIR) LIBEXECDIR=$(LIBEXECDIR)

.PHONY: all install $(foreach part,tools sound ledger kwin gnome,$(part) install-$(part))
