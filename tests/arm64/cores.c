// SPDX-License-Identifier: GPL-2.0
/* A game that starts on a small core must reach a large one and stay. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include <linux/huc.h>

#include "guest.h"
#include "lib/clock.h"

#define FPS		60
#define STEP_MS		1
#define SECONDS		2
#define ARRIVAL_MS	50
#define PERCENT_LARGE	95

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
	be_rated(HUC_INPUT_MAX, 0);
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
	end_children();
	return !status;
}

bool test_cores(void)
{
	/* A game that rests between frames, and one that cannot keep up. */
	static const int steps_a_frame[] = { 11, 25 };
	bool passed = true;

	for (int i = 0; i < 2; i++)
		for (int loops = 0; loops <= CPUS; loops += 2)
			passed &= game_beside_loops(steps_a_frame[i], loops);
	return passed;
}
