// SPDX-License-Identifier: GPL-2.0
/*
 * A cpufreq driver and an energy model for HuC's tests. It grants each request and
 * changes nothing, so a workload has to read scaling_cur_freq and slow itself down.
 * The CPUs of one capacity share a clock, as a cluster does.
 */
#include <linux/cpu.h>
#include <linux/cpufreq.h>
#include <linux/energy_model.h>
#include <linux/module.h>
#include <linux/sched/topology.h>
#include <linux/units.h>

#define STEPS		20
#define STEP_KHZ	100000
#define SLOWEST_STEP	4

static struct cpufreq_frequency_table table[STEPS - SLOWEST_STEP + 2];

/* The voltage goes with the frequency, and a large core pays twice over for its speed. */
static int power_at(struct device *dev, unsigned long *microwatts, unsigned long *khz)
{
	unsigned long step = clamp(DIV_ROUND_UP(*khz, STEP_KHZ), SLOWEST_STEP, STEPS);
	unsigned long size = arch_scale_cpu_capacity(dev->id), volts = STEPS + step;

	*khz = step * STEP_KHZ;
	*microwatts = size * size * step * volts * volts / (16 * KILO);
	return 0;
}

static void register_energy_model(struct cpufreq_policy *policy)
{
	struct em_data_callback model = EM_DATA_CB(power_at);

	em_dev_register_perf_domain(get_cpu_device(policy->cpu), STEPS - SLOWEST_STEP + 1,
				    &model, policy->related_cpus, true);
}

static int init_policy(struct cpufreq_policy *policy)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		if (arch_scale_cpu_capacity(cpu) == arch_scale_cpu_capacity(policy->cpu))
			cpumask_set_cpu(cpu, policy->cpus);
	}
	policy->freq_table = table;
	policy->cur = STEPS * STEP_KHZ;
	policy->transition_delay_us = 500;
	policy->fast_switch_possible = true;
	policy->dvfs_possible_from_any_cpu = true;
	return 0;
}

static int target_index(struct cpufreq_policy *policy, unsigned int index)
{
	return 0;
}

static unsigned int fast_switch(struct cpufreq_policy *policy, unsigned int khz)
{
	return khz;
}

static struct cpufreq_driver driver = {
	.name		= "huc-test",
	.init		= init_policy,
	.verify		= cpufreq_generic_frequency_table_verify,
	.target_index	= target_index,
	.fast_switch	= fast_switch,
	.register_em	= register_energy_model,
};

static int __init test_cpufreq_init(void)
{
	for (int step = SLOWEST_STEP; step <= STEPS + 1; step++)
		table[step - SLOWEST_STEP].frequency =
			step <= STEPS ? step * STEP_KHZ : CPUFREQ_TABLE_END;
	return cpufreq_register_driver(&driver);
}
module_init(test_cpufreq_init);

MODULE_DESCRIPTION("A stand-in for a cpufreq driver in HuC's tests");
MODULE_LICENSE("GPL");
