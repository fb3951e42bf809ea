/* SPDX-License-Identifier: GPL-2.0 */
/* Named threads, and a count that one thread raises and another sleeps on. */
#ifndef WORKLOADS_THREADS_H
#define WORKLOADS_THREADS_H

#include <err.h>
#include <pthread.h>

static inline void start_thread(const char *name, void *(*body)(void *), void *argument)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, body, argument))
		errx(1, "cannot start a thread");
	pthread_setname_np(thread, name);
}

/* All zeros is an empty one. */
struct tokens {
	pthread_mutex_t lock;
	pthread_cond_t given;
	int count;
};

static inline void give_token(struct tokens *tokens)
{
	pthread_mutex_lock(&tokens->lock);
	tokens->count++;
	pthread_mutex_unlock(&tokens->lock);
	pthread_cond_signal(&tokens->given);
}

static inline void take_token(struct tokens *tokens)
{
	pthread_mutex_lock(&tokens->lock);
	while (!tokens->count)
		pthread_cond_wait(&tokens->given, &tokens->lock);
	tokens->count--;
	pthread_mutex_unlock(&tokens->lock);
}

#endif
