/* SPDX-License-Identifier: GPL-2.0 */
/*
 * System calls that hold a lock of the kernel's for a time that grows with their size. With a size
 * of 0, each makes a brief call that needs the same lock to itself.
 */
#ifndef WORKLOADS_KERNEL_LOCKS_H
#define WORKLOADS_KERNEL_LOCKS_H

#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "clock.h"

#define ARENA (64 << 20)
#define DIRECTORY_ENTRIES 6000

typedef void (*call_fn)(size_t size);

static char *arena;
static int big_file, directory;

static inline void init_kernel_locks(void)
{
	char path[] = "/tmp/contended-XXXXXX";

	arena = mmap(NULL, ARENA, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	big_file = memfd_create("contended", 0);
	directory = mkdtemp(path) ? open(path, O_DIRECTORY) : -1;
	if (arena == MAP_FAILED || big_file < 0 || directory < 0 || ftruncate(big_file, ARENA))
		err(1, "cannot prepare the kernel's locks");
	madvise(arena, ARENA, MADV_NOHUGEPAGE);
}

static inline void map_a_page(void)
{
	munmap(mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1);
}

/* mmap_lock, as a reader. */
static inline void call_populate(size_t size)
{
	if (!size)
		return map_a_page();
	madvise(arena, size, MADV_POPULATE_WRITE);
	madvise(arena, size, MADV_DONTNEED);
}

/* mmap_lock, as the writer. */
static inline void call_mprotect(size_t size)
{
	static size_t present;
	static int protection;

	if (!size)
		return map_a_page();
	if (size > present)
		madvise(arena, present = size, MADV_POPULATE_READ);
	mprotect(arena, size, PROT_READ | (protection ^= PROT_WRITE));
}

/* An inode's rwsem, as the writer. */
static inline void call_write(size_t size)
{
	if (pwrite(big_file, arena, size ?: 1, 0) < 0)
		err(1, "pwrite");
}

/* The mutex over a file's position. */
static inline void call_read(size_t size)
{
	if (lseek(big_file, 0, SEEK_SET) || (size && read(big_file, arena, size) < 0))
		err(1, "read");
}

/* A directory's rwsem, as a reader. */
static inline void call_list(size_t size)
{
	static int entries;
	char name[16];

	if (!size) {
		close(openat(directory, "new", O_CREAT, 0600));
		unlinkat(directory, "new", 0);
		return;
	}
	for (; entries < DIRECTORY_ENTRIES; entries++) {
		snprintf(name, sizeof(name), "%d", entries);
		mknodat(directory, name, 0600, 0);
	}
	if (lseek(directory, 0, SEEK_SET) || getdents64(directory, arena, size) < 0)
		err(1, "getdents");
}

/* The size with which `call` takes about `ms`, or as long as it can. */
static inline size_t size_for(call_fn call, double ms)
{
	size_t size = 4096;

	for (;; size *= 2) {
		double began, took;

		call(size);
		began = read_clock(CLOCK_THREAD_CPUTIME_ID);
		call(size);
		took = 1e3 * (read_clock(CLOCK_THREAD_CPUTIME_ID) - began);
		if (took >= ms || size == ARENA)
			return fmin(1, ms / took) * size;
	}
}

#endif
