// SPDX-License-Identifier: GPL-2.0
/*
 * How much of a CPU a promoted task needs. This is the fair class's own signal in
 * p->se.avg, carried on while the task is away, so a change of class loses nothing.
 * It is attached to no cfs_rq meanwhile, and goes by rq_clock_pelt().
 *
 * rq->huc.util_est is the sum of the queued tasks' estimates. Frequency selection
 * takes that or avg_rt, whichever is more.
 */
#include <linux/sched/clock.h>

#include "../sched.h"
#include "../pelt.h"

static unsigned int estimate_of(struct task_struct *p)
{
	return READ_ONCE(p->se.avg.util_est) & ~UTIL_AVG_UNCHANGED;
}

/* An estimate follows the signal up at once. It comes down only when the task sleeps. */
static void raise_estimate(struct task_struct *p)
{
	if (p->se.avg.util_avg > estimate_of(p) || !sched_feat(UTIL_EST))
		WRITE_ONCE(p->se.avg.util_est, p->se.avg.util_avg);
}

/* @p has been @running since the last call, or has not. */
void huc_util_update(struct rq *rq, struct task_struct *p, bool running)
{
	huc_update_load_avg(rq_clock_pelt(rq), &p->se, running);
}

void huc_util_enqueue(struct rq *rq, struct task_struct *p)
{
	struct sched_avg *avg = &p->se.avg;

	/* It is new, or has come from another CPU and that one's clock. */
	if (!avg->last_update_time) {
		avg->last_update_time = rq_clock_pelt(rq);
		avg->util_sum = avg->util_avg * get_pelt_divider(avg);
	}
	raise_estimate(p);
	WRITE_ONCE(rq->huc.util_est, rq->huc.util_est + estimate_of(p));
}

void huc_util_dequeue(struct rq *rq, struct task_struct *p, bool sleeps)
{
	WRITE_ONCE(rq->huc.util_est, rq->huc.util_est - estimate_of(p));
	huc_util_update(rq, p, task_current_donor(rq, p));
	if (sleeps)
		huc_util_est_update(&p->se);
}

/* avg_rt may take long to catch up with a task that has just moved here. */
void huc_util_tick(struct rq *rq, struct task_struct *p)
{
	unsigned int others = rq->huc.util_est - estimate_of(p);

	huc_util_update(rq, p, true);
	/* The tick may come between a task's dequeue and the switch. */
	if (task_on_rq_queued(p)) {
		raise_estimate(p);
		WRITE_ONCE(rq->huc.util_est, others + estimate_of(p));
	}
}

/*
 * @p is leaving its CPU, whose lock may not be held and whose clocks stand still
 * while it idles. A race with their update can only make the sleep seem shorter.
 */
void huc_util_migrate(struct task_struct *p, int new_cpu)
{
	struct rq *rq = task_rq(p);
	u64 now = READ_ONCE(rq->clock_pelt) - READ_ONCE(rq->lost_idle_time);
	s64 lag = sched_clock_cpu(cpu_of(rq)) - READ_ONCE(rq->clock);

	if (p->se.avg.last_update_time)
		huc_update_load_avg(now + max(lag, 0), &p->se, false);
	p->se.avg.last_update_time = 0;
}

void huc_task_need(struct task_struct *p, struct huc_need *need)
{
	need->util = estimate_of(p);
	need->least = uclamp_eff_value(p, UCLAMP_MIN);
	need->most = uclamp_eff_value(p, UCLAMP_MAX);
}
