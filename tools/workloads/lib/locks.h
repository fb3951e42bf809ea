/* SPDX-License-Identifier: GPL-2.0 */
/* Locks of user space. Each has a function that takes it, or with false lets it go. */
#ifndef WORKLOADS_LOCKS_H
#define WORKLOADS_LOCKS_H

#include <err.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef void (*lock_fn)(bool take);

/* A child that is forked after init_locks() shares them. */
static struct locks {
	pthread_mutex_t mutex;
	pthread_cond_t freed;
	bool is_taken;
	atomic_bool spinlock;
	/* 0, 1 if it is taken, or 2 if others wait too. It lies as in a mutex of glibc's. */
	atomic_int word;
	int count, claimed_owner;
} *locks;

/* Each process must open it for itself. */
static int lock_file;

static inline void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

static inline void init_locks(int sharing, int protocol)
{
	pthread_mutexattr_t attr;

	locks = shared_memory(sizeof(*locks));
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, sharing);
	pthread_mutexattr_setprotocol(&attr, protocol);
	pthread_mutex_init(&locks->mutex, &attr);
}

static inline void open_lock_file(void)
{
	lock_file = open("/tmp/lock", O_RDWR | O_CREAT, 0666);
	if (lock_file < 0)
		err(1, "/tmp/lock");
}

static inline void use_mutex(bool take)
{
	if (take ? pthread_mutex_lock(&locks->mutex) : pthread_mutex_unlock(&locks->mutex))
		errx(1, "mutex");
}

static inline void use_condition(bool take)
{
	use_mutex(true);
	while (take && locks->is_taken)
		pthread_cond_wait(&locks->freed, &locks->mutex);
	locks->is_taken = take;
	use_mutex(false);
	if (!take)
		pthread_cond_signal(&locks->freed);
}

static inline void release_word(int flags)
{
	if (atomic_exchange(&locks->word, 0) == 2)
		syscall(SYS_futex, &locks->word, FUTEX_WAKE | flags, 1);
}

static inline void use_word_with(int flags, bool take)
{
	if (!take)
		release_word(flags);
	else if (!atomic_compare_exchange_strong(&locks->word, &(int){ 0 }, 1))
		while (atomic_exchange(&locks->word, 2))
			syscall(SYS_futex, &locks->word, FUTEX_WAIT | flags, 2, NULL);
}

/* Like Rust's, it does not say who has it. */
static inline void use_word(bool take)
{
	use_word_with(FUTEX_PRIVATE_FLAG, take);
}

static inline void use_shared_word(bool take)
{
	use_word_with(0, take);
}

static inline void use_word_by_waitv(bool take)
{
	struct futex_waitv futex = {
		.val = 2, .uaddr = (uintptr_t)&locks->word, .flags = FUTEX_32 | FUTEX_PRIVATE_FLAG,
	};

	if (!take)
		release_word(FUTEX_PRIVATE_FLAG);
	while (take && atomic_exchange(&locks->word, 2))
		syscall(SYS_futex_waitv, &futex, 1, 0, NULL, 0);
}

static inline void use_flock(bool take)
{
	if (flock(lock_file, take ? LOCK_EX : LOCK_UN))
		err(1, "flock");
}

static inline void use_fcntl(bool take)
{
	if (lockf(lock_file, take ? F_LOCK : F_ULOCK, 0))
		err(1, "lockf");
}

static inline void use_ofd(bool take)
{
	if (fcntl(lock_file, F_OFD_SETLKW, &(struct flock){ .l_type = take ? F_WRLCK : F_UNLCK }))
		err(1, "fcntl");
}

static inline void use_spinlock(bool take)
{
	while (atomic_exchange(&locks->spinlock, take) && take)
		sched_yield();
}

#endif
