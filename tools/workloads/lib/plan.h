/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a desktop of the policy's host model, as its plan/text.rs writes one. */
#ifndef WORKLOADS_PLAN_H
#define WORKLOADS_PLAN_H

#include <err.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define MAX_APPLICATIONS 16
#define MAX_PARTS 64
#define MAX_STEPS 16
#define DEFAULT_WEIGHT 1024

enum action { RUN, SLEEP, FRAME, KEY, SEND, PASS, RECEIVE, COLLECT, DRAIN, DRAW, REPLY, FORK, EXIT };
enum home { THREAD, PROCESS, SESSION };

struct step {
	enum action action;
	/* Microseconds, or the number of a part. */
	long value;
};

struct part {
	struct application *application;
	enum home home;
	/* Threads are numbered across the whole plan. */
	int first_thread, threads;
	int length;
	struct step script[MAX_STEPS];
};

struct application {
	long session, weight, nice, start, server;
	long output, area, heard, input_from, input_until;
	struct part *parts;
	int part_count;
};

struct plan {
	struct application applications[MAX_APPLICATIONS];
	struct part parts[MAX_PARTS];
	int application_count, part_count, threads;
};

static inline bool does(const struct part *part, enum action action)
{
	for (int i = 0; i < part->length; i++)
		if (part->script[i].action == action)
			return true;
	return false;
}

/* Finds the word NAME or NAME=VALUE among `names`. The value is 1 if it has none. */
static inline int look_up(const char *word, const char *const *names, long *value)
{
	size_t length = strcspn(word, "=:");

	*value = word[length] == '=' ? atol(word + length + 1) : 1;
	for (int i = 0; names[i]; i++)
		if (strlen(names[i]) == length && !strncmp(names[i], word, length))
			return i;
	errx(2, "the plan has an unknown word: %s", word);
}

static inline char *next_word(char **line)
{
	char *word = strtok_r(NULL, " ", line);

	if (!word)
		errx(2, "a line of the plan ends too soon");
	return word;
}

static inline void read_application(struct plan *plan, char **line)
{
	static const char *const names[] = {
		"session", "weight", "nice", "start", "server",
		"output", "area", "heard", "input_from", "input_until", NULL
	};
	struct application *it = &plan->applications[plan->application_count];
	long *const fields[] = {
		&it->session, &it->weight, &it->nice, &it->start, &it->server,
		&it->output, &it->area, &it->heard, &it->input_from, &it->input_until
	};
	long value;

	if (plan->application_count++ == MAX_APPLICATIONS)
		errx(2, "the plan has too many applications");
	it->weight = DEFAULT_WEIGHT;
	it->parts = &plan->parts[plan->part_count];
	next_word(line);
	for (char *word; (word = strtok_r(NULL, " ", line));) {
		int field = look_up(word, names, &value);

		*fields[field] = value;
	}
}

static inline void read_part(struct plan *plan, char **line)
{
	static const char *const homes[] = { "Thread", "Process", "Session", NULL };
	static const char *const actions[] = {
		"run", "sleep", "frame", "key", "send", "pass", "receive", "collect", "drain",
		"draw", "reply", "fork", "exit", NULL
	};
	struct part *it = &plan->parts[plan->part_count];
	long value;

	if (!plan->application_count || plan->part_count++ == MAX_PARTS)
		errx(2, "the plan has a part too many");
	it->application = &plan->applications[plan->application_count - 1];
	it->application->part_count++;
	next_word(line);
	next_word(line);
	it->first_thread = plan->threads;
	it->threads = atoi(next_word(line));
	plan->threads += it->threads;
	next_word(line);
	it->home = look_up(next_word(line), homes, &value);
	for (char *word; (word = strtok_r(NULL, " ", line)); it->length++) {
		if (it->length == MAX_STEPS)
			errx(2, "the plan has a script that is too long");
		it->script[it->length].action = look_up(word, actions, &value);
		it->script[it->length].value = value;
	}
}

static inline void read_plan(struct plan *plan, char *text)
{
	for (char *line; (line = strsep(&text, "\n"));) {
		const char *word = strtok_r(line, " ", &line);

		if (word && !strcmp(word, "application"))
			read_application(plan, &line);
		else if (word && !strcmp(word, "part"))
			read_part(plan, &line);
	}
}

#endif
