// SPDX-License-Identifier: GPL-2.0
/* Under schedutil a promoted burst must be given the frequency that a fair one is. */
#include <stdio.h>

#include <linux/huc.h>

#include "guest.h"
#include "lib/clock.h"

#define SECONDS		3
/* A step of the driver is a twentieth of its range. */
#define MARGIN		1.05

static struct bill bursts(bool with_huc, int hz, double ms)
{
	struct bill bill;

	switch_huc(with_huc);
	if (is_child()) {
		keep_to(&large);
		be_rated(HUC_INPUT_MAX, 0);
		for (double due = now();; due = next_due(due, hz)) {
			sleep_until(due);
			work(0, ms);
		}
	}
	bill = measure(SECONDS);
	end_children();
	return bill;
}

static bool compare(int hz, double ms)
{
	struct bill off = bursts(false, hz, ms), on = bursts(true, hz, ms);
	double mhz[] = { off.first_mhz / off.pieces, on.first_mhz / on.pieces };
	double took[] = { 1e3 * off.time / off.pieces, 1e3 * on.time / on.pieces };

	printf("result: %g ms at %d Hz begins at %.0f MHz and takes %.1f ms; stock %.0f, %.1f\n",
	       ms, hz, mhz[1], took[1], mhz[0], took[0]);
	return mhz[1] * MARGIN >= mhz[0] && took[1] <= MARGIN * took[0];
}

bool test_frequency(void)
{
	/* Keys, a film and a game. */
	return compare(10, 20) & compare(25, 12) & compare(60, 6);
}
