// SPDX-License-Identifier: GPL-2.0
/*
 * HuC under core scheduling, which keeps a task that has a cookie from running
 * beside any other on the threads of a core. The core enforces that for every
 * class. What is left to HuC is who gives way.
 *
 * A task with a cookie stays in the fair class. Promoted work on a sibling goes
 * ahead of it, and owes it the same share as the ordinary work of its own CPU.
 * The siblings have one lock between them while any task has a cookie.
 */
#include "../sched.h"

/* Whether @rq has ordinary work that its siblings have to pay, since no epoch of its own does. */
static bool is_owed(struct rq *rq)
{
	return !RB_EMPTY_ROOT(&rq->core_tree) && !huc_has_queued(rq);
}

/* Of two siblings' picks, of which one or both are promoted: whether @a gives way. */
bool huc_core_less(const struct task_struct *a, const struct task_struct *b)
{
	/* A fair task that is picked ahead of promoted ones is being paid. */
	if (!huc_is_class(a->sched_class))
		return !huc_has_queued(task_rq(a));
	return !huc_is_class(b->sched_class) && huc_has_queued(task_rq(b));
}

static bool are_siblings(struct rq *a, struct rq *b)
{
	return a != b && a->core == b->core;
}

void huc_core_add_ordinary(struct rq *rq, struct huc_rq_snapshot *snapshot)
{
	int cpu;

	for_each_cpu(cpu, cpu_smt_mask(cpu_of(rq))) {
		struct rq *sibling = cpu_rq(cpu);
		struct cfs_rq *cfs = &sibling->cfs;

		if (!are_siblings(rq, sibling) || !is_owed(sibling) || !cfs->h_nr_runnable)
			continue;

		snapshot->fair_only_idle = cfs->h_nr_idle == cfs->h_nr_queued &&
					   (snapshot->fair_only_idle || !snapshot->fair_has_work);
		snapshot->fair_has_work = true;
		snapshot->fair_weight += scale_load_down(cfs->load.weight);
	}
}

/* @rq is to idle for a sibling. Returns a task of the class whose time that is. */
struct task_struct *huc_core_idles_for(struct rq *rq)
{
	int cpu;

	for_each_cpu(cpu, cpu_smt_mask(cpu_of(rq))) {
		struct rq *sibling = cpu_rq(cpu);
		struct task_struct *p = sibling->core_pick ?: sibling->curr;

		if (are_siblings(rq, sibling) && !huc_has_queued(sibling) &&
		    p->sched_class == &fair_sched_class)
			return p;
	}
	/* It is not this CPU's epoch that has given the time away. */
	return rq->stop;
}
