// SPDX-License-Identifier: GPL-2.0
/*
 * All of user space on a guest whose device tree gives it small and large
 * cores. A game that starts on a small one must reach a large one and stay.
 */
#include <err.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/huc.h>

#include "lib/clock.h"

#define CPUS		4
#define FPS		60
#define STEP_MS		1
#define SECONDS		2
#define ARRIVAL_MS	50
#define PERCENT_LARGE	95

static cpu_set_t small, large, all;

static void read_capacities(void)
{
	for (int cpu = 0; cpu < CPUS; cpu++) {
		char path[64];
		int capacity;
		FILE *file;

		snprintf(path, sizeof(path), "/sys/devices/system/cpu/cpu%d/cpu_capacity", cpu);
		file = fopen(path, "r");
		if (!file || fscanf(file, "%d", &capacity) != 1)
			err(1, "%s", path);
		fclose(file);
		CPU_SET(cpu, capacity < 1024 ? &small : &large);
		CPU_SET(cpu, &all);
	}
	if (!CPU_COUNT(&small))
		errx(1, "the cores do not differ");
}

static bool is_child(void)
{
	pid_t pid = fork();

	if (pid < 0)
		err(1, "fork");
	return !pid;
}

static void keep_to(const cpu_set_t *cpus)
{
	if (sched_setaffinity(0, sizeof(*cpus), cpus))
		err(1, "sched_setaffinity");
}

static void have_input(void)
{
	char input[16], pid[16];

	snprintf(input, sizeof(input), "%d", HUC_INPUT_MAX);
	snprintf(pid, sizeof(pid), "%d", getpid());
	if (is_child()) {
		fclose(stdout);
		execl("/rate", "rate", input, "0", pid, NULL);
		err(1, "rate");
	}
}

struct stay {
	/* When it first ran on a large core, and its steps since. */
	double arrived;
	int steps, on_large;
};

static struct stay play(int steps_a_frame, double seconds)
{
	struct stay stay = { .arrived = INFINITY };
	double due = now(), end = due + seconds;

	while (now() < end) {
		for (int step = 0; step < steps_a_frame; step++) {
			bool on_large = CPU_ISSET(sched_getcpu(), &large);

			if (on_large)
				stay.arrived = fmin(stay.arrived, now());
			stay.steps += isfinite(stay.arrived);
			stay.on_large += on_large;
			burn_ms(STEP_MS);
		}
		due += 1.0 / FPS;
		if (due > now())
			sleep_until(due);
	}
	return stay;
}

static bool game(int steps_a_frame, int loops)
{
	double freed, arrival_ms, percent;
	struct stay stay;

	keep_to(&small);
	have_input();
	play(steps_a_frame, 1.5);
	keep_to(&all);
	freed = now();
	stay = play(steps_a_frame, SECONDS);
	arrival_ms = 1e3 * (stay.arrived - freed);
	percent = 100.0 * stay.on_large / fmax(stay.steps, 1);
	printf("result: %d ms a frame, %d loops: on a large core after %.0f ms, then for %.1f%%\n",
	       steps_a_frame * STEP_MS, loops, arrival_ms, percent);
	return arrival_ms <= ARRIVAL_MS && percent >= PERCENT_LARGE;
}

static bool game_beside_loops(int steps_a_frame, int loops)
{
	int status;

	for (int i = 0; i < loops; i++)
		if (is_child())
			for (;;)
				;
	if (is_child())
		exit(!game(steps_a_frame, loops));
	wait(&status);
	kill(-1, SIGKILL);
	while (wait(NULL) > 0)
		;
	return !status;
}

int main(void)
{
	/* A game that rests between frames, and one that cannot keep up. */
	static const int steps_a_frame[] = { 11, 25 };
	bool passed = true;

	mkdir("/sys", 0755);
	if (mount("", "/sys", "sysfs", 0, NULL) || mount("", "/dev", "devtmpfs", 0, NULL))
		err(1, "mount");
	setvbuf(stdout, NULL, _IONBF, 0);
	read_capacities();
	for (int i = 0; i < 2; i++)
		for (int loops = 0; loops <= CPUS; loops += 2)
			passed &= game_beside_loops(steps_a_frame[i], loops);
	puts(passed ? "verdict: passed" : "verdict: failed");
	sleep(1);
	return reboot(RB_POWER_OFF);
}
