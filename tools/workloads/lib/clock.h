/* SPDX-License-Identifier: GPL-2.0 */
/* Time, in seconds, and work measured in CPU time. */
#ifndef WORKLOADS_CLOCK_H
#define WORKLOADS_CLOCK_H

#include <errno.h>
#include <math.h>
#include <time.h>

static inline double read_clock(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static inline double now(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

static inline struct timespec to_timespec(double seconds)
{
	struct timespec time = { .tv_sec = seconds };

	time.tv_nsec = (seconds - time.tv_sec) * 1e9;
	return time;
}

/* What is done `rate` times a second may begin late, but not after the next is due. */
static inline double next_due(double due, double rate)
{
	return due + fmax(1, floor((now() - due) * rate)) / rate;
}

static inline void sleep_until(double deadline)
{
	struct timespec time = to_timespec(deadline);

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR)
		;
}

/*
 * Uses this much CPU time, however long the scheduler takes to grant it. As in spin.c, the NOPs
 * cost the guest as much as any instruction, and the emulator nothing.
 */
static inline void burn_ms(double ms)
{
	double end = read_clock(CLOCK_THREAD_CPUTIME_ID) + ms / 1e3;

	while (ms > 0 && read_clock(CLOCK_THREAD_CPUTIME_ID) < end)
		for (int i = 0; i < 1200; i++)
			asm volatile(".rept 7\n\tnop\n\t.endr");
}

#endif
