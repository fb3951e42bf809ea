// SPDX-License-Identifier: GPL-2.0
/*
 * What a scheduler sees of a GPU's driver, for HuC's tests. Each write to huc-gpu
 * in debugfs is one command, and returns when that is done:
 *
 *   job	has a kernel worker signal a fence, as drm_sched's does to start a job
 *   lock US	holds a buffer's reservation for so long
 *   storm US	spends so long in a softirq, soon after it has returned
 */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/dma-resv.h>
#include <linux/hrtimer.h>
#include <linux/workqueue.h>

static struct workqueue_struct *scheduler;
static struct dma_resv buffer;

struct job {
	struct work_struct	work;
	struct completion	started;
};

static void run_job(struct work_struct *work)
{
	complete(&container_of(work, struct job, work)->started);
}

static int submit(void)
{
	struct job job;

	INIT_WORK_ONSTACK(&job.work, run_job);
	init_completion(&job.started);
	queue_work(scheduler, &job.work);
	wait_for_completion(&job.started);
	destroy_work_on_stack(&job.work);
	return 0;
}

static int hold_buffer(unsigned int us)
{
	int err = dma_resv_lock_interruptible(&buffer, NULL);

	if (err)
		return err;

	fsleep(min(us, USEC_PER_SEC));
	dma_resv_unlock(&buffer);
	return 0;
}

static unsigned int storm_us;

static enum hrtimer_restart storm(struct hrtimer *timer)
{
	mdelay(READ_ONCE(storm_us) / USEC_PER_MSEC);
	return HRTIMER_NORESTART;
}

static struct hrtimer storm_timer;

static void start_storm(unsigned int us)
{
	WRITE_ONCE(storm_us, min(us, USEC_PER_SEC / 2));
	hrtimer_start(&storm_timer, ms_to_ktime(5), HRTIMER_MODE_REL_SOFT);
}

static ssize_t control_write(struct file *file, const char __user *from, size_t size, loff_t *pos)
{
	char *command __free(kfree) = memdup_user_nul(from, min(size, PAGE_SIZE));
	unsigned int us;

	if (IS_ERR(command))
		return PTR_ERR(command);
	if (sysfs_streq(command, "job"))
		return submit() ?: size;
	if (strstarts(command, "lock ") && !kstrtouint(command + strlen("lock "), 10, &us))
		return hold_buffer(us) ?: size;
	if (strstarts(command, "storm ") && !kstrtouint(command + strlen("storm "), 10, &us)) {
		start_storm(us);
		return size;
	}
	return -EINVAL;
}

static const struct file_operations control_fops = { .write = control_write };

static int __init test_gpu_init(void)
{
	scheduler = alloc_ordered_workqueue("huc-gpu", 0);
	if (!scheduler)
		return -ENOMEM;

	dma_resv_init(&buffer);
	hrtimer_setup(&storm_timer, storm, CLOCK_MONOTONIC, HRTIMER_MODE_REL_SOFT);
	debugfs_create_file("huc-gpu", 0200, NULL, NULL, &control_fops);
	return 0;
}
device_initcall(test_gpu_init);
