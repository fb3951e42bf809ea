// SPDX-License-Identifier: GPL-2.0
/*
 * The table of HuC's scheduling class, and the bookkeeping that every class
 * owes the rest of the kernel. The decisions are in policy/rq/class.rs.
 *
 * Two things are shared with the neighbouring classes:
 *
 *  - Time in this class counts in rq->avg_rt. That is the signal by which
 *    schedutil and the fair balancer learn of work that preempts fair tasks.
 *  - The fair server serves this class as well, so a real-time hog cannot shut
 *    it out. Since the server then counts HuC tasks as served, it never hands
 *    fair its 50 ms in one piece because of them; the epoch pays fair instead.
 */
#include "../sched.h"
#include "../pelt.h"

static void update_curr_huc(struct rq *rq)
{
	s64 delta;

	if (!huc_is_class(rq->donor->sched_class))
		return;

	delta = update_curr_common(rq);
	if (unlikely(delta <= 0))
		return;

	dl_server_update(&rq->fair_server, delta);
	huc_rust_charge(&rq->huc, rq->donor, delta);
}

static void stats_enqueue(struct rq *rq, struct task_struct *p, int flags)
{
	if (!schedstat_enabled())
		return;

	if (!task_current(rq, p))
		__update_stats_wait_start(rq, p, &p->stats);
	if (flags & ENQUEUE_WAKEUP)
		__update_stats_enqueue_sleeper(rq, p, &p->stats);
}

static void stats_wait_end(struct rq *rq, struct task_struct *p)
{
	/* The start is missing if statistics were enabled during the wait. */
	if (schedstat_enabled() && schedstat_val(p->stats.wait_start))
		__update_stats_wait_end(rq, p, &p->stats);
}

static void stats_dequeue(struct rq *rq, struct task_struct *p, int flags)
{
	unsigned int state = READ_ONCE(p->__state);

	if (!task_current(rq, p))
		stats_wait_end(rq, p);
	if (!(flags & DEQUEUE_SLEEP))
		return;

	if (state & TASK_INTERRUPTIBLE)
		schedstat_set(p->stats.sleep_start, rq_clock(rq));
	if (state & TASK_UNINTERRUPTIBLE)
		schedstat_set(p->stats.block_start, rq_clock(rq));
}

/* Less uncharged time than this does not change where a new task goes. */
#define HUC_CHARGE_SLACK_NS	(100 * NSEC_PER_USEC)

static void enqueue_task_huc(struct rq *rq, struct task_struct *p, int flags)
{
	if (rq_clock_task(rq) - rq->donor->se.exec_start > HUC_CHARGE_SLACK_NS)
		update_curr_huc(rq);
	stats_enqueue(rq, p, flags);
	huc_rust_enqueue(&rq->huc, p, flags & ENQUEUE_WAKEUP);
	WRITE_ONCE(rq->huc.nr_queued, rq->huc.nr_queued + 1);
	if (rq->huc.nr_queued == 1)
		dl_server_start(&rq->fair_server);
	add_nr_running(rq, 1);
	huc_util_enqueue(rq, p);
	cpufreq_update_util(rq, p->in_iowait ? SCHED_CPUFREQ_IOWAIT : 0);
}

static bool dequeue_task_huc(struct rq *rq, struct task_struct *p, int flags)
{
	update_curr_huc(rq);
	stats_dequeue(rq, p, flags);
	huc_util_dequeue(rq, p, flags & DEQUEUE_SLEEP);
	huc_rust_dequeue(&rq->huc, p);
	WRITE_ONCE(rq->huc.nr_queued, rq->huc.nr_queued - 1);
	if (!rq->huc.nr_queued) {
		huc_cpu_mark(cpu_of(rq), HUC_MARK_OVERLOADED, false);
		huc_cpu_mark(cpu_of(rq), HUC_MARK_TAKEN, false);
		/* Not hrtimer_cancel(): the callback takes the lock that is held here. */
		if (hrtimer_is_queued(&rq->huc.timer))
			hrtimer_try_to_cancel(&rq->huc.timer);
	}
	sub_nr_running(rq, 1);
	return true;
}

static void yield_task_huc(struct rq *rq)
{
	update_rq_clock(rq);
	update_curr_huc(rq);
	huc_rust_yield(&rq->huc, rq->donor);
	rq_clock_skip_update(rq);
}

static void wakeup_preempt_huc(struct rq *rq, struct task_struct *p, int flags)
{
	if (huc_is_class(p->sched_class))
		huc_rust_wakeup_preempt(&rq->huc, p, (flags & WF_SYNC) && rq->curr == current);
}

static int balance_huc(struct rq *rq, struct rq_flags *rf)
{
	if (huc_enabled() && !huc_has_queued(rq)) {
		rq_unpin_lock(rq, rf);
		huc_rust_pull(&rq->huc);
		rq_repin_lock(rq, rf);
	}
	return huc_has_queued(rq);
}

/*
 * Returns NULL with tasks queued when it is the turn of the fair class. The
 * running task is not charged here: the fair server may be the caller, and
 * must not be throttled in the middle of its pick.
 */
struct task_struct *huc_pick_task(struct rq *rq, struct rq_flags *rf)
{
	if (!huc_has_queued(rq))
		return NULL;
	return huc_rust_pick(&rq->huc, sched_core_enabled(rq) && rq != this_rq());
}

static void put_prev_task_huc(struct rq *rq, struct task_struct *p,
			      struct task_struct *next)
{
	update_curr_huc(rq);
	update_rt_rq_load_avg(rq_clock_pelt(rq), rq, 1);
	huc_util_update(rq, p, true);
	if (schedstat_enabled() && next && task_on_rq_queued(p))
		__update_stats_wait_start(rq, p, &p->stats);
}

static void set_next_task_huc(struct rq *rq, struct task_struct *p, enum snt_e type)
{
	/* A task that is picked again was never put, and its turn goes on. */
	if (type == SNT_REPICK)
		return;

	p->se.exec_start = rq_clock_task(rq);
	if (type == SNT_PICK)
		stats_wait_end(rq, p);
	/* After a task that counts in avg_rt, no time has passed. */
	update_rt_rq_load_avg(rq_clock_pelt(rq), rq, 0);
	huc_util_update(rq, p, false);
	huc_rust_set_next(&rq->huc, p, type == SNT_PICK);
}

static int select_task_rq_huc(struct task_struct *p, int cpu, int flags)
{
	/* The task has a CPU already, and is counted there. */
	if (flags & WF_EXEC)
		return cpu;

	return huc_rust_select_cpu(p, cpu);
}

/* @p has only just chosen this CPU, so a push would find no better one. A pull may. */
static void task_woken_huc(struct rq *rq, struct task_struct *p)
{
	if (p->nr_cpus_allowed > 1 && !test_tsk_need_resched(rq->curr))
		huc_cpu_mark(cpu_of(rq), HUC_MARK_OVERLOADED, true);
}

static void task_tick_huc(struct rq *rq, struct task_struct *p, int queued)
{
	update_curr_huc(rq);
	update_rt_rq_load_avg(rq_clock_pelt(rq), rq, 1);
	huc_util_tick(rq, p);
	cpufreq_update_util(rq, 0);
	huc_rust_task_tick(&rq->huc, p);
}

/* This is also how a task moves from one level to another. */
static void prio_changed_huc(struct rq *rq, struct task_struct *p, u64 oldprio)
{
	if (task_current_donor(rq, p))
		resched_curr(rq);
	else if (task_on_rq_queued(p))
		wakeup_preempt(rq, p, 0);
}

static void switched_to_huc(struct rq *rq, struct task_struct *p)
{
	/* Others may be waiting at higher levels. */
	if (task_current_donor(rq, p) && rq->huc.nr_queued > 1)
		resched_curr(rq);
}

/* Anybody may ask, so this must not tell who is promoted. */
static unsigned int get_rr_interval_huc(struct rq *rq, struct task_struct *p)
{
	/* As a fair task it would have been load on this rq. */
	if (task_on_rq_queued(p))
		return NS_TO_JIFFIES(p->se.slice);
	return fair_sched_class.get_rr_interval(rq, p);
}

DEFINE_SCHED_CLASS(huc) = {
	.enqueue_task		= enqueue_task_huc,
	.dequeue_task		= dequeue_task_huc,
	.yield_task		= yield_task_huc,
	.wakeup_preempt		= wakeup_preempt_huc,

	.balance		= balance_huc,
	.pick_task		= huc_pick_task,
	.put_prev_task		= put_prev_task_huc,
	.set_next_task		= set_next_task_huc,

	.select_task_rq		= select_task_rq_huc,
	.migrate_task_rq	= huc_util_migrate,
	.task_woken		= task_woken_huc,
	.set_cpus_allowed	= set_cpus_allowed_common,

	.task_tick		= task_tick_huc,
	.prio_changed		= prio_changed_huc,
	.switched_to		= switched_to_huc,
	.get_rr_interval	= get_rr_interval_huc,
	.update_curr		= update_curr_huc,

#ifdef CONFIG_UCLAMP_TASK
	.uclamp_enabled		= 1,
#endif
};
