# SPDX-License-Identifier: MIT
noinst_LTLIBRARIES = libhuc.la

AM_CFLAGS = $(DIX_CFLAGS)

libhuc_la_SOURCES = \
	huc_frame.c \
	huc_frame.h \
	huc_kernel.c \
	huc_kernel.h \
	huc_ledger.c \
	huc_ledger.h \
	huccapture.c \
	hucframe.c \
	huchooks.h \
	hucinit.c \
	hucinput.c \
	hucint.h \
	hucoutput.c \
	hucroles.c \
	hucscreen.c \
	hucvisible.c \
	linux/huc.h
