// SPDX-License-Identifier: GPL-2.0
/*
 * What Rust cannot reach of the CPUs: their state, their topology and the
 * masks by which a search passes over most of them. See cpu.rs.
 */
#include "../../../kernel/sched/sched.h"

/* Hints. Each is written seldom, and has a cache line to itself. */
static struct {
	cpumask_t cpus;
} ____cacheline_aligned_in_smp marked[HUC_MARKS];

static DEFINE_PER_CPU(cpumask_t, scratch);

unsigned int huc_this_cpu(void)
{
	return raw_smp_processor_id();
}

bool huc_cpu_possible(unsigned int cpu)
{
	return cpu < nr_cpu_ids && cpu_possible(cpu);
}

enum huc_cpu_state huc_cpu_state(unsigned int cpu)
{
	struct rq *rq = cpu_rq(cpu);

	if (available_idle_cpu(cpu))
		return HUC_CPU_IDLE;
	/* Not dl_nr_running, in which the fair server counts. */
	if (sched_rt_runnable(rq) || sched_stop_runnable(rq) ||
	    READ_ONCE(rq->next_class) == &dl_sched_class)
		return HUC_CPU_ABOVE;
	return HUC_CPU_BUSY;
}

bool huc_cpu_shares_core(unsigned int cpu)
{
	int sibling;

	if (!sched_smt_active())
		return false;

	for_each_cpu(sibling, cpu_smt_mask(cpu)) {
		if (sibling != cpu && !idle_cpu(sibling))
			return true;
	}
	return false;
}

bool huc_cpus_share_node(unsigned int a, unsigned int b)
{
	return cpu_to_node(a) == cpu_to_node(b);
}

/* Zero if the CPUs around this one do not differ. */
unsigned int huc_cpu_speed(unsigned int cpu)
{
	if (sched_asym_cpucap_active())
		return arch_scale_cpu_capacity(cpu);
	if (rcu_access_pointer(per_cpu(sd_asym_packing, cpu)))
		return max(arch_asym_cpu_priority(cpu), 0);
	return 0;
}

/* With SMT, x86 gives the scheduler only ranks, whether or not its cores are alike. */
bool huc_cpus_are_hybrid(void)
{
#ifdef CONFIG_X86
	if (cpu_feature_enabled(X86_FEATURE_HYBRID_CPU) ||
	    cpu_feature_enabled(X86_FEATURE_AMD_HTR_CORES))
		return true;
#endif
	return sched_asym_cpucap_active();
}

unsigned int huc_cpu_capacity(unsigned int cpu)
{
	return arch_scale_cpu_capacity(cpu);
}

unsigned long huc_cpu_util(unsigned int cpu)
{
	return sched_cpu_util(cpu);
}

unsigned long huc_cpu_fair_capacity(unsigned int cpu)
{
	return READ_ONCE(cpu_rq(cpu)->cpu_capacity);
}

void huc_cpu_mark(unsigned int cpu, enum huc_mark mark, bool on)
{
	struct cpumask *cpus = &marked[mark].cpus;

	if (cpumask_test_cpu(cpu, cpus) == on)
		return;

	if (on)
		cpumask_set_cpu(cpu, cpus);
	else
		cpumask_clear_cpu(cpu, cpus);
}

/* Load balancing keeps to a root domain, and leaves isolated CPUs alone. */
static const struct cpumask *balanced_with(unsigned int cpu)
{
	struct rq *rq = cpu_rq(cpu);

	if (!rcu_access_pointer(rq->sd))
		return cpumask_of(cpu);
	return READ_ONCE(rq->rd)->span;
}

bool huc_cpu_may_take(unsigned int cpu, struct task_struct *p)
{
	/* Keeps the root domain. */
	guard(preempt)();
	return cpu_active(cpu) && cpumask_test_cpu(cpu, p->cpus_ptr) &&
	       cpumask_test_cpu(cpu, balanced_with(task_cpu(p)));
}

static const struct cpumask *sharing_cache_with(unsigned int cpu)
{
	struct sched_domain *sd = rcu_dereference_all(per_cpu(sd_llc, cpu));

	return sd ? sched_domain_span(sd) : cpumask_of(cpu);
}

/* Returns false if there are none. */
static bool find_set(struct cpumask *cpus, enum huc_cpu_set set, unsigned int home)
{
	const struct cpumask *taken = &marked[HUC_MARK_TAKEN].cpus;
	const struct cpumask *span = balanced_with(home), *kind;

	if (set == HUC_CPUS_OVERLOADED)
		return cpumask_and(cpus, span, &marked[HUC_MARK_OVERLOADED].cpus);
	if (set == HUC_CPUS_TAKEN)
		return cpumask_and(cpus, span, taken);

	if (set == HUC_CPUS_NEAR || set == HUC_CPUS_FAR)
		kind = sharing_cache_with(home);
	else
		kind = &marked[HUC_MARK_SLOW].cpus;

	cpumask_andnot(cpus, span, taken);
	if (set == HUC_CPUS_NEAR || set == HUC_CPUS_SLOW)
		return cpumask_and(cpus, cpus, kind);
	return cpumask_andnot(cpus, cpus, kind);
}

/*
 * Lists up to HUC_SAMPLE active CPUs of @set that are balanced with @home, and
 * that @p may run on unless it is NULL. Each tick's list begins elsewhere, so a
 * search that is repeated sees them all.
 */
unsigned int huc_cpu_sample(unsigned int home, enum huc_cpu_set set, struct task_struct *p,
			    unsigned int *sample)
{
	unsigned int cpu, first, found = 0;
	struct cpumask *cpus;

	/* Keeps the scratch mask, and the domains. */
	guard(irqsave)();
	cpus = this_cpu_ptr(&scratch);
	if (!find_set(cpus, set, home))
		return 0;

	__cpumask_clear_cpu(home, cpus);
	cpumask_and(cpus, cpus, cpu_active_mask);
	if (p)
		cpumask_and(cpus, cpus, p->cpus_ptr);

	first = nr_cpu_ids > HUC_SAMPLE ? (home + (u32)jiffies * HUC_SAMPLE) % nr_cpu_ids : 0;
	for_each_cpu_wrap(cpu, cpus, first) {
		sample[found++] = cpu;
		if (found == HUC_SAMPLE)
			break;
	}
	return found;
}
