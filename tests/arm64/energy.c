// SPDX-License-Identifier: GPL-2.0
/* Promoted work must take a large core only if it needs one, or is played. */
#include <err.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/huc.h>
#include <linux/sched.h>

#include "guest.h"
#include "lib/clock.h"

#define SECONDS		4
#define MARGIN		1.05
#define NEARLY_ALL	0.95
#define STAGES		3

/* Processes that hand each piece of work on, as a decoder, a player and a server do. */
struct chain {
	int hz;
	double ms[STAGES];
	bool has_input;
	/* uclamp.max, unless this is zero. */
	int most;
};

static const struct chain picture = { .hz = 24, .ms = { 3, 1, 1 } };
static const struct chain sound = { .hz = 47, .ms = { 0.3, 0.3 } };

static void clamp_to(int most)
{
	/* The first fields of struct sched_attr, which the C library and Linux both define. */
	struct {
		__u32 size, policy;
		__u64 flags, unused[4];
		__u32 least, most;
	} attr = {
		.size = sizeof(attr),
		.flags = SCHED_FLAG_KEEP_ALL | SCHED_FLAG_UTIL_CLAMP,
		.most = most,
	};

	if (syscall(SYS_sched_setattr, 0, &attr, 0))
		err(1, "uclamp");
}

static void run_stage(const struct chain *chain, int stage, int slot, int from, int to)
{
	char piece = 0;

	be_rated(chain->has_input ? HUC_INPUT_MAX : 0, HUC_OUTPUT_SCREEN);
	if (chain->most)
		clamp_to(chain->most);
	for (double due = now();; due = next_due(due, chain->hz)) {
		if (!stage)
			sleep_until(due);
		else if (read(from, &piece, 1) != 1)
			err(1, "read");
		work(slot, chain->ms[stage]);
		if (write(to, &piece, 1) != 1)
			err(1, "write");
	}
}

static void start(const struct chain *chain, int first_slot)
{
	int ends[2] = { -1, -1 };

	for (int stage = 0; stage < STAGES && chain->ms[stage]; stage++) {
		int from = ends[0];

		if (pipe(ends))
			err(1, "pipe");
		if (is_child())
			run_stage(chain, stage, first_slot + stage, from, ends[1]);
	}
}

static struct bill play(bool with_huc, const struct chain *one, const struct chain *other)
{
	struct bill bill;

	switch_huc(with_huc);
	start(one, 0);
	if (other)
		start(other, STAGES);
	bill = measure(SECONDS);
	end_children();
	return bill;
}

static bool is_thrifty(const char *what, const struct chain *one, const struct chain *other)
{
	struct bill off = play(false, one, other), on = play(true, one, other);

	printf("result: %s uses %.2f of stock's energy for %.2f of its work; ", what,
	       on.energy / off.energy, on.pieces / off.pieces);
	printf("%.0f%% on large cores, stock %.0f%%\n",
	       100 * on.on_large / on.time, 100 * off.on_large / off.time);
	return on.energy <= MARGIN * off.energy && on.pieces * MARGIN >= off.pieces;
}

static bool runs_on(bool is_large, const char *what, struct chain chain)
{
	struct bill bill = play(true, &chain, NULL);
	double part = bill.on_large / bill.time;

	printf("result: %s is on large cores for %.0f%%\n", what, 100 * part);
	return (is_large ? part : 1 - part) >= NEARLY_ALL;
}

bool test_energy(void)
{
	return is_thrifty("music", &sound, NULL) & is_thrifty("a light film", &picture, &sound) &
	       runs_on(true, "a heavy film", (struct chain){ 24, { 25 }, false, 0 }) &
	       runs_on(true, "a light game", (struct chain){ 60, { 2 }, true, 0 }) &
	       runs_on(false, "a game under uclamp.max", (struct chain){ 60, { 11 }, true, 300 });
}
