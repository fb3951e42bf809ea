/* SPDX-License-Identifier: GPL-2.0 */
/* All of user space on a guest whose device tree gives it small and large cores. */
#ifndef ARM64_GUEST_H
#define ARM64_GUEST_H

#include <sched.h>
#include <stdbool.h>

#define CPUS	4

extern cpu_set_t small, large, all;

/* What some work has cost. All processes add to one, each in its own slot. */
struct bill {
	/* Of CPU time, in seconds, and the part of it on large cores. */
	double time, on_large;
	/* By the kernel's energy model, in microjoules. */
	double energy;
	/* The pieces of work, and the sum of the frequencies at which they began, in MHz. */
	double pieces, first_mhz;
};

/* machine.c */
void read_machine(void);
void work(int slot, double ms);
struct bill measure(double seconds);

/* init.c */
bool is_child(void);
void keep_to(const cpu_set_t *cpus);
void be_rated(int input, int output);
void switch_huc(bool on);
void end_children(void);

/* The tests. Each prints its results, and returns whether it has passed. */
bool test_cores(void);
bool test_frequency(void);
bool test_energy(void);

#endif
