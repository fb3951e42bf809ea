// SPDX-License-Identifier: GPL-2.0
/*
 * Work that is as slow as its core and that core's frequency would make it. The
 * emulator runs every vCPU alike, so the work reads what the kernel believes.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "guest.h"
#include "lib/clock.h"

/* As in drivers/huc/test_cpufreq.c. */
#define STEPS		20
#define STEP_MHZ	100
#define SLOWEST_STEP	4

#define SLOTS		8
#define LARGE		1024
#define CPU_DIR		"/sys/devices/system/cpu/cpu%d/"

cpu_set_t small, large, all;

static struct {
	int capacity, frequency;
	int microwatts[STEPS + 1];
} cpus[CPUS];

static struct bill *bills;

static int open_at(const char *format, int cpu, int khz)
{
	char path[96];
	int fd;

	snprintf(path, sizeof(path), format, cpu, khz);
	fd = open(path, O_RDONLY);
	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

static int number_in(int fd)
{
	char text[32] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) <= 0)
		err(1, "read");
	return atoi(text);
}

static int read_number(const char *format, int cpu, int khz)
{
	int fd = open_at(format, cpu, khz), number = number_in(fd);

	close(fd);
	return number;
}

void read_machine(void)
{
	for (int cpu = 0; cpu < CPUS; cpu++) {
		int first = read_number(CPU_DIR "cpufreq/related_cpus", cpu, 0);

		cpus[cpu].capacity = read_number(CPU_DIR "cpu_capacity", cpu, 0);
		cpus[cpu].frequency = open_at(CPU_DIR "cpufreq/scaling_cur_freq", cpu, 0);
		for (int step = SLOWEST_STEP; step <= STEPS; step++)
			cpus[cpu].microwatts[step] =
				read_number("/sys/kernel/debug/energy_model/cpu%d/ps:%d/power",
					    first, step * STEP_MHZ * 1000);
		CPU_SET(cpu, cpus[cpu].capacity < LARGE ? &small : &large);
		CPU_SET(cpu, &all);
	}
	if (!CPU_COUNT(&small))
		errx(1, "the cores do not differ");
	if (!read_number("/proc/sys/kernel/sched_energy_aware", 0, 0))
		errx(1, "the fair class does not go by the energy model");

	bills = mmap(NULL, SLOTS * sizeof(*bills), PROT_READ | PROT_WRITE,
		     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (bills == MAP_FAILED)
		err(1, "mmap");
}

/* Does what takes @ms on a large core at its highest frequency. */
void work(int slot, double ms)
{
	double last = read_clock(CLOCK_THREAD_CPUTIME_ID);
	struct bill *bill = &bills[slot];

	for (bool first = true; ms > 0; first = false) {
		int cpu = sched_getcpu(), step = number_in(cpus[cpu].frequency) / 1000 / STEP_MHZ;
		double time = read_clock(CLOCK_THREAD_CPUTIME_ID) - last;

		last += time;
		ms -= 1e3 * time * cpus[cpu].capacity / LARGE * step / STEPS;
		bill->time += time;
		bill->on_large += time * !!CPU_ISSET(cpu, &large);
		bill->energy += time * cpus[cpu].microwatts[step];
		bill->pieces += first;
		bill->first_mhz += first * step * STEP_MHZ;
	}
}

/* Lets things settle, and adds up all the work of the next @seconds. */
struct bill measure(double seconds)
{
	struct bill sum = { };

	sleep(3);
	memset(bills, 0, SLOTS * sizeof(*bills));
	sleep_until(now() + seconds);
	for (const struct bill *bill = bills; bill < bills + SLOTS; bill++) {
		sum.time += bill->time;
		sum.on_large += bill->on_large;
		sum.energy += bill->energy;
		sum.pieces += bill->pieces;
		sum.first_mhz += bill->first_mhz;
	}
	return sum;
}
