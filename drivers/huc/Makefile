# SPDX-License-Identifier: GPL-2.0

obj-$(CONFIG_SCHED_HUC) += huc.o
obj-$(CONFIG_SCHED_HUC_TEST_DISK) += test_disk.o
obj-$(CONFIG_SCHED_HUC_TEST_GPU) += test_gpu.o
obj-$(CONFIG_SCHED_HUC_TEST_CPUFREQ) += test_cpufreq.o
