// SPDX-License-Identifier: GPL-2.0
/* HuC's hooks that are not inline, and its timers. */
#include <linux/hash.h>
#include <linux/ptrace.h>
#include <linux/suspend.h>

#include "../sched.h"

#define CREATE_TRACE_POINTS
#define CREATE_RUST_TRACE_POINTS
#include <trace/events/huc.h>

DEFINE_STATIC_KEY_FALSE(huc_hooks);
DEFINE_PER_CPU(struct huc_pair, huc_settled[HUC_SETTLED_PAIRS]);

void huc_set_hooks(bool on)
{
	if (on)
		static_branch_enable(&huc_hooks);
	else
		static_branch_disable(&huc_hooks);
}

void huc_free_task(struct task_struct *p)
{
	huc_rust_free(p);
}

/* Current has read from a tty. Only a pty has a writer. */
void huc_pty_read(const struct huc_cause *writer)
{
	struct huc_cause cause;

	if (!huc_enabled())
		return;

	cause = huc_deferred(writer);
	if (cause.via == HUC_VIA_KEYS)
		huc_rust_keys_read(cause.process);
}

/* Returns whether huc_wait_end() is needed. Does not sleep, whatever current's state. */
bool huc_wait_begin(const void *object, enum huc_wait kind, pid_t holder)
{
	if (!huc_enabled() || (holder <= 0 && kind != HUC_WAIT_READERS))
		return false;

	return huc_rust_wait_begin(current, object, kind, holder);
}

bool huc_futex_wait_begin(u32 __user *uaddr, u32 val, bool shared)
{
	return huc_enabled() && huc_rust_futex_wait_begin(current, uaddr, val, shared);
}

/* HuC may have been switched off meanwhile, and the wait must end all the same. */
void huc_wait_end(void)
{
	huc_rust_wait_end();
}

/* Tells a task from most others. @p may have been freed. */
pid_t huc_task_tag(const struct task_struct *p)
{
	return hash_ptr(p, 31);
}

/* The child that current waits for or, if any would do, its latest. */
pid_t huc_awaited_child(struct pid *pid, enum pid_type type)
{
	if (!huc_enabled())
		return 0;
	if (type == PIDTYPE_PID)
		return pid_nr(pid);

	guard(read_lock)(&tasklist_lock);
	if (list_empty(&current->children))
		return 0;
	return list_last_entry(&current->children, struct task_struct, sibling)->pid;
}

int huc_proc_show(struct seq_file *m, struct pid_namespace *ns,
		  struct pid *pid, struct task_struct *p)
{
	/* The file's mode was checked at open; the task may have changed hands. */
	if (!ptrace_may_access(p, PTRACE_MODE_READ_FSCREDS | PTRACE_MODE_NOAUDIT))
		return -EACCES;

	huc_rust_proc_show(m, ns, p);
	return 0;
}

static void pass_workfn(struct work_struct *work)
{
	huc_rust_pass();
}

static DECLARE_WORK(pass_work, pass_workfn);

/*
 * One of the two timers fires once a second while HuC is on. The deferrable
 * one lets an idle machine sleep when there are no reports to act on.
 */
static struct timer_list prompt_timer, deferrable_timer;

/* Set only for a wait that may become a stall before the next pass. */
static struct timer_list watchdog_timer;

static void check_for_stalls(struct timer_list *unused)
{
	u64 left;

	/* On the way to sleep and back, a driver may keep the only CPU for seconds. */
	if (pm_sleep_transition_in_progress())
		return;

	left = huc_rust_watchdog();
	if (left < NSEC_PER_SEC)
		mod_timer(&watchdog_timer, jiffies + nsecs_to_jiffies(left) + 1);
}

static void pass_timer_fn(struct timer_list *timer)
{
	/* Not in the work: a worker is among the tasks that may have stalled. */
	check_for_stalls(NULL);
	queue_work(system_dfl_wq, &pass_work);
	mod_timer(timer, jiffies + HZ);
}

/* The caller serialises this and huc_timer_stop(). */
void huc_timer_start(bool wake_idle)
{
	timer_delete_sync(wake_idle ? &deferrable_timer : &prompt_timer);
	timer_reduce(wake_idle ? &prompt_timer : &deferrable_timer, jiffies + HZ);
}

void huc_timer_stop(void)
{
	timer_delete_sync(&prompt_timer);
	timer_delete_sync(&deferrable_timer);
	timer_delete_sync(&watchdog_timer);
}

static enum hrtimer_restart turn_over(struct hrtimer *timer)
{
	struct rq *rq = container_of(timer, struct rq, huc.timer);

	guard(rq_lock_irqsave)(rq);
	if (huc_has_queued(rq)) {
		/* The pick goes by what has been charged. */
		update_rq_clock(rq);
		huc_sched_class.update_curr(rq);
		resched_curr(rq);
	}
	return HRTIMER_NORESTART;
}

void __init huc_init(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct huc_rq *rq = &cpu_rq(cpu)->huc;

		rq->cpu = cpu;
		hrtimer_setup(&rq->timer, turn_over, CLOCK_MONOTONIC,
			      HRTIMER_MODE_REL_PINNED_HARD);
	}
	timer_setup(&watchdog_timer, check_for_stalls, 0);
	timer_setup(&prompt_timer, pass_timer_fn, 0);
	timer_setup(&deferrable_timer, pass_timer_fn, TIMER_DEFERRABLE);
}
