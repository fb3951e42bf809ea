/* SPDX-License-Identifier: GPL-2.0 */
/* HuC's hooks in the core scheduler. Included by ../sched.h. */
#ifndef _KERNEL_SCHED_HUC_H
#define _KERNEL_SCHED_HUC_H

#ifdef CONFIG_SCHED_HUC

#include <asm/irq_regs.h>

/*
 * The class does not depend on this key. A task that is too far into its exit
 * to be found when HuC is switched off runs to its end in the class.
 */
DECLARE_STATIC_KEY_FALSE(huc_hooks);
#define huc_enabled()	static_branch_unlikely(&huc_hooks)

void huc_init(void);
struct task_struct *huc_pick_task(struct rq *rq, struct rq_flags *rf);

/* In util.c. All but the last need the rq's lock, and its clock up to date. */
void huc_util_update(struct rq *rq, struct task_struct *p, bool running);
void huc_util_enqueue(struct rq *rq, struct task_struct *p);
void huc_util_dequeue(struct rq *rq, struct task_struct *p, bool sleeps);
void huc_util_tick(struct rq *rq, struct task_struct *p);
void huc_util_migrate(struct task_struct *p, int new_cpu);

/* What that needs of ../pelt.c and ../fair.c. */
void huc_update_load_avg(u64 now, struct sched_entity *se, bool running);
void huc_util_est_update(struct sched_entity *se);

/* In siblings.c, and only for an rq on which core scheduling is enabled. */
bool huc_core_less(const struct task_struct *a, const struct task_struct *b);
void huc_core_add_ordinary(struct rq *rq, struct huc_rq_snapshot *snapshot);
struct task_struct *huc_core_idles_for(struct rq *rq);

static inline bool huc_is_class(const struct sched_class *class)
{
	return class == &huc_sched_class;
}

static inline bool huc_has_queued(struct rq *rq)
{
	return rq->huc.nr_queued;
}

/* What to choose a frequency for, where the classes above fair have lately @used so much. */
static inline unsigned long huc_cpu_util_est(struct rq *rq, unsigned long used)
{
	return max_t(unsigned long, used, READ_ONCE(rq->huc.util_est));
}

static inline unsigned long huc_other_share(unsigned long capacity)
{
	return capacity * huc_rust_other_percent() / 100;
}

/*
 * Whether HuC uses the share of @rq that fair tasks would get there. The balancer
 * must see that capacity, and see it as taken: a CPU that has some to spare pulls
 * only when it is idle, so this one would never get its first fair task.
 */
static inline bool huc_fills(struct rq *rq)
{
	unsigned long max = arch_scale_cpu_capacity(cpu_of(rq));

	return huc_has_queued(rq) && !sched_rt_runnable(rq) &&
	       cpu_util_rt(rq) > max - huc_other_share(max);
}

static inline void huc_init_task(struct task_struct *p)
{
	p->huc = (struct huc_task){ };
}

static inline void huc_post_fork(struct task_struct *p)
{
	huc_rust_fork(p);
}

/* The class for @p, which would be @class without HuC. Needs p->pi_lock. */
static inline const struct sched_class *
huc_choose_class(struct task_struct *p, const struct sched_class *class,
		 int policy, int prio)
{
	if (huc_enabled() && class == &fair_sched_class &&
	    huc_rust_promotes(p, policy, prio))
		return &huc_sched_class;
	return class;
}

static inline void huc_wake_up_new(struct task_struct *p)
{
	p->sched_class = huc_choose_class(p, p->sched_class, p->policy, p->prio);
}

/* In an interrupt current is a bystander, unless its own packet is being delivered. */
static inline bool huc_current_is_waker(void)
{
	return in_task() ||
	       (current->huc.cause.via == HUC_VIA_LOOPBACK && !in_hardirq() && !in_nmi());
}

#define HUC_SETTLED_PAIRS	4

/* Who has woken whom on a CPU, and in which tick. For that CPU, with interrupts off. */
struct huc_pair {
	unsigned long	tasks;
	unsigned long	tick;
};

DECLARE_PER_CPU(struct huc_pair, huc_settled[HUC_SETTLED_PAIRS]);

/* Needs p->pi_lock. The result is for huc_woken(), once that has been dropped. */
static inline pid_t huc_wake_up(struct task_struct *p)
{
	unsigned long tasks;
	struct huc_pair *pair;
	bool is_plain;
	pid_t waiter;

	if (!huc_enabled())
		return 0;

	tasks = (unsigned long)p ^ rol64((unsigned long)current, 32);
	pair = this_cpu_ptr(&huc_settled[(u32)p->pid % HUC_SETTLED_PAIRS]);
	is_plain = in_task() && current->huc.cause.via == HUC_VIA_MESSAGE &&
		   (READ_ONCE(p->__state) & TASK_INTERRUPTIBLE) &&
		   p->sched_class == &fair_sched_class && current->sched_class == &fair_sched_class;
	if (is_plain && pair->tasks == tasks && time_before_eq(jiffies, pair->tick))
		return 0;

	waiter = huc_rust_wake(p, current, huc_current_is_waker(), smp_processor_id());
	if (waiter != HUC_WAKE_SETTLED)
		return waiter;
	if (is_plain)
		*pair = (struct huc_pair){ tasks, jiffies };
	return 0;
}

static inline void huc_woken(pid_t waiter)
{
	if (unlikely(waiter))
		huc_rust_follow_wait(waiter);
}

/* @prev is leaving the CPU, and the switch has been counted. */
static inline void huc_switch(struct task_struct *prev, bool preempt)
{
	if (huc_enabled() && preempt)
		huc_rust_preempted_in_kernel(prev);
}

static inline void huc_picked(struct rq *rq, struct task_struct *next)
{
	if (!huc_enabled() || !huc_has_queued(rq) || huc_is_class(next->sched_class))
		return;

	if (sched_core_enabled(rq) && next == rq->idle)
		next = huc_core_idles_for(rq);
	huc_rust_passed_over(&rq->huc, next);
}

static inline void huc_tick(struct rq *rq)
{
	struct pt_regs *regs = get_irq_regs();

	if (huc_enabled())
		huc_rust_tick(cpu_of(rq), READ_ONCE(rq->huc.nr_queued), regs && !user_mode(regs));
}

static inline void huc_stand_down(bool down)
{
	huc_rust_stand_down(down);
}

static inline bool huc_is_report(struct sched_attr __user *uattr)
{
	struct huc_report __user *report = (void __user *)uattr;
	u64 flags;

	return !get_user(flags, &report->sched_flags) && (flags & SCHED_FLAG_HUC_REPORT);
}

static inline int huc_report(pid_t pid, struct sched_attr __user *uattr)
{
	return huc_rust_report(pid, uattr);
}

#else /* !CONFIG_SCHED_HUC */

static inline void huc_init(void) { }
static inline bool huc_is_class(const struct sched_class *class) { return false; }
static inline bool huc_has_queued(struct rq *rq) { return false; }
static inline unsigned long huc_other_share(unsigned long capacity) { return 0; }
static inline bool huc_fills(struct rq *rq) { return false; }
static inline unsigned long huc_cpu_util_est(struct rq *rq, unsigned long used) { return used; }
static inline void huc_init_task(struct task_struct *p) { }
static inline void huc_post_fork(struct task_struct *p) { }
static inline void huc_wake_up_new(struct task_struct *p) { }
static inline pid_t huc_wake_up(struct task_struct *p) { return 0; }
static inline void huc_woken(pid_t waiter) { }
static inline void huc_switch(struct task_struct *prev, bool preempt) { }
static inline void huc_picked(struct rq *rq, struct task_struct *next) { }
static inline void huc_tick(struct rq *rq) { }
static inline void huc_stand_down(bool down) { }
static inline bool huc_is_report(struct sched_attr __user *uattr) { return false; }
static inline int huc_report(pid_t pid, struct sched_attr __user *uattr) { return -EINVAL; }

static inline bool huc_core_less(const struct task_struct *a, const struct task_struct *b)
{
	return false;
}

static inline struct task_struct *huc_pick_task(struct rq *rq, struct rq_flags *rf)
{
	return NULL;
}

static inline const struct sched_class *
huc_choose_class(struct task_struct *p, const struct sched_class *class,
		 int policy, int prio)
{
	return class;
}

#endif /* !CONFIG_SCHED_HUC */

#endif /* _KERNEL_SCHED_HUC_H */
