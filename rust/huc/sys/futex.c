// SPDX-License-Identifier: GPL-2.0
/* Whom a futex that current is about to wait on seems to name. Neither function sleeps. */
#include <linux/futex.h>
#include <linux/sched/huc_rust.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

/* Where glibc keeps the TID of a mutex's owner, in words after the futex. */
#define GLIBC_MUTEX_OWNER	2
/* The futex of one that is locked and has waiters. A robust one has the TID there too. */
#define GLIBC_MUTEX_CONTENDED	2
/* The threads among which the one that is being joined is sought. */
#define MOST_JOINABLE		256

/* The owner, if this is a mutex of glibc's. The memory may hold anything. */
pid_t huc_futex_owner(u32 __user *uaddr, u32 val)
{
	bool robust = val & FUTEX_WAITERS;
	u32 tid;

	if (!robust && val != GLIBC_MUTEX_CONTENDED)
		return 0;
	if (copy_from_user_nofault(&tid, untagged_addr(uaddr) + GLIBC_MUTEX_OWNER, sizeof(tid)))
		return 0;
	if (robust && (val & FUTEX_TID_MASK) != tid)
		return 0;

	guard(rcu)();
	return huc_owner(find_task_by_vpid(tid));
}

/* The sibling that clears the futex as it exits. */
pid_t huc_futex_joined(u32 __user *uaddr)
{
	int most = MOST_JOINABLE;
	struct task_struct *p;

	guard(rcu)();
	for_each_thread(current, p) {
		if (READ_ONCE(p->clear_child_tid) == (int __user *)uaddr)
			return p->pid;
		if (!--most)
			break;
	}
	return 0;
}
