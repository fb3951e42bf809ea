# SPDX-License-Identifier: GPL-2.0
#
# Builds each NAME.c into $(O)/NAME:  make -C tools/workloads O=DIR

O ?= build
CFLAGS ?= -O2
CFLAGS += -Wall -Wextra -pthread
CPPFLAGS += -D_GNU_SOURCE -I../../include/uapi

# With --as-needed, a program that makes no X call loads no X library.
LDLIBS += -Wl,--as-needed -lX11 -lXext -lXi -lXdamage -lXfixes -lXrender -lXpresent -lm

# The manual's example is built and run with the rest.
VPATH := ../../Documentation
PROGRAMS := $(patsubst %.c,$(O)/%,$(notdir $(wildcard *.c $(VPATH)/*.c)))
HEADERS := $(wildcard *.h lib/*.h ../../include/uapi/linux/*.h)

all: $(PROGRAMS)

$(O)/%: %.c $(HEADERS) Makefile | $(O)
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $< $(LDLIBS)

$(O):
	mkdir -p $@

clean:
	rm -f $(PROGRAMS)

.PHONY: all clean
