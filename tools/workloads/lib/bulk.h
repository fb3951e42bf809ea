/* SPDX-License-Identifier: GPL-2.0 */
/* Threads called "bulk", which compute without end and which no frame waits for. */
#ifndef WORKLOADS_BULK_H
#define WORKLOADS_BULK_H

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "clock.h"
#include "threads.h"

#define RELAY_MS 5
#define PROGRESS_MS 250
#define ITEM_MS 20

struct bulk_thread;
typedef void (*bulk_fn)(struct bulk_thread *self);

struct bulk {
	bulk_fn step;
	pthread_barrier_t start;
	/* An eventfd that counts the reports of progress. */
	int progress;
	struct bulk_thread *threads;
};

struct bulk_thread {
	struct bulk *bulk;
	struct bulk_thread *next;
	struct tokens inbox;
};

static inline void bulk_spin(struct bulk_thread *self __attribute__((unused)))
{
	burn_ms(1000);
}

static inline void bulk_yield(struct bulk_thread *self __attribute__((unused)))
{
	sched_yield();
}

/* The threads form a ring, with a piece of work for every second one. */
static inline void bulk_relay(struct bulk_thread *self)
{
	take_token(&self->inbox);
	burn_ms(RELAY_MS);
	give_token(&self->next->inbox);
}

static inline void bulk_progress(struct bulk_thread *self)
{
	burn_ms(PROGRESS_MS);
	eventfd_write(self->bulk->progress, 1);
}

static inline void bulk_load(struct bulk_thread *self __attribute__((unused)))
{
	burn_ms(ITEM_MS);
	printf("item %.6f\n", now());
}

static inline bulk_fn find_bulk_style(const char *name)
{
	static const struct {
		const char *name;
		bulk_fn step;
	} styles[] = {
		{ "spin", bulk_spin },	 { "yield", bulk_yield },
		{ "relay", bulk_relay }, { "progress", bulk_progress },
		{ "load", bulk_load },
	};

	for (size_t i = 0; i < sizeof(styles) / sizeof(*styles); i++)
		if (!strcmp(name, styles[i].name))
			return styles[i].step;
	errx(2, "%s: no such style", name);
}

static inline void *run_bulk_thread(void *argument)
{
	struct bulk_thread *self = argument;

	/* Otherwise the first threads would hold up the making of the rest. */
	pthread_barrier_wait(&self->bulk->start);
	for (;;)
		self->bulk->step(self);
	return NULL;
}

static inline struct bulk *plan_bulk(int count, bulk_fn step)
{
	static struct bulk bulk;

	if (count < 0)
		errx(2, "a negative number of threads");
	bulk.step = step;
	bulk.progress = eventfd(0, EFD_NONBLOCK);
	bulk.threads = calloc(count + 1, sizeof(*bulk.threads));
	if (bulk.progress < 0 || !bulk.threads)
		err(1, "cannot prepare the threads");
	if (count)
		pthread_barrier_init(&bulk.start, NULL, count);
	for (int i = 0; i < count; i++) {
		bulk.threads[i].bulk = &bulk;
		bulk.threads[i].next = &bulk.threads[(i + 1) % count];
		bulk.threads[i].inbox.count = i % 2 == 0;
	}
	return &bulk;
}

static inline void start_bulk_from(struct bulk_thread *first)
{
	for (struct bulk_thread *thread = first; thread->bulk; thread++)
		start_thread("bulk", run_bulk_thread, thread);
}

static inline void start_bulk(struct bulk *bulk)
{
	start_bulk_from(bulk->threads);
}

/* The caller becomes the first of the threads, and never returns. */
static inline void join_bulk(struct bulk *bulk)
{
	if (!bulk->threads->bulk)
		errx(2, "there must be at least one thread");
	start_bulk_from(bulk->threads + 1);
	pthread_setname_np(pthread_self(), "bulk");
	run_bulk_thread(bulk->threads);
}

#endif
