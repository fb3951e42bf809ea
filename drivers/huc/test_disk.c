// SPDX-License-Identifier: GPL-2.0
/*
 * Disks in memory that serve their requests in turn, for HuC's tests. Each write
 * to huc-disk in debugfs is one command:
 *
 *   add N MIB DEPTH	makes /dev/hucN, which has next to no delay
 *   speed N CHANNELS SEEK_US REQUEST_US MIB_PER_S
 *   copy N M		gives M what N would hold if its power were cut now
 *   remove N		unplugs it
 *
 * A request takes the first channel that is free, and keeps it for REQUEST_US, for
 * the time of its bytes, and for SEEK_US unless it carries on from the last one.
 * Its data move when it ends, and there is no cache. A disk's pages are taken out
 * of the machine's total, so that a disk also serves to make the memory small.
 */
#include <linux/blk-mq.h>
#include <linux/debugfs.h>
#include <linux/hrtimer.h>
#include <linux/vmalloc.h>

#define DISKS		4
#define CHANNELS	256

struct speed {
	unsigned int channels, seek_us, request_us, mib_per_s;
};

struct disk {
	unsigned int		mib;
	void			*data;
	struct blk_mq_tag_set	tags;
	struct gendisk		*gendisk;

	/* Over the rest, and over the data. */
	spinlock_t		lock;
	struct speed		speed;
	ktime_t			free_at[CHANNELS];
	sector_t		position;
	bool			is_paused;
};

static DEFINE_MUTEX(disks_mutex);
static struct disk *disks[DISKS];

static size_t size_of(const struct disk *disk)
{
	return (size_t)disk->mib * SZ_1M;
}

static enum hrtimer_restart finish(struct hrtimer *timer)
{
	struct request *rq = blk_mq_rq_from_pdu(timer);
	struct disk *disk = rq->q->queuedata;
	void *at = disk->data + (blk_rq_pos(rq) << SECTOR_SHIFT);
	struct req_iterator iter;
	struct bio_vec segment;

	scoped_guard(spinlock_irqsave, &disk->lock) {
		if (disk->is_paused) {
			hrtimer_forward_now(timer, NSEC_PER_MSEC);
			return HRTIMER_RESTART;
		}
		rq_for_each_bvec(segment, rq, iter) {
			if (rq_data_dir(rq) == WRITE)
				memcpy(at, bvec_virt(&segment), segment.bv_len);
			else
				memcpy(bvec_virt(&segment), at, segment.bv_len);
			at += segment.bv_len;
		}
	}
	blk_mq_complete_request(rq);
	return HRTIMER_NORESTART;
}

static void complete_rq(struct request *rq)
{
	blk_mq_end_request(rq, BLK_STS_OK);
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *bd)
{
	struct request *rq = bd->rq;
	struct disk *disk = rq->q->queuedata;
	ktime_t *channel = disk->free_at, now = ktime_get();
	const struct speed *speed = &disk->speed;
	u64 ns;

	if (req_op(rq) != REQ_OP_READ && req_op(rq) != REQ_OP_WRITE)
		return BLK_STS_NOTSUPP;

	blk_mq_start_request(rq);
	guard(spinlock_irqsave)(&disk->lock);
	for (int i = 1; i < speed->channels && *channel > now; i++)
		if (disk->free_at[i] < *channel)
			channel = &disk->free_at[i];

	ns = (u64)blk_rq_bytes(rq) * NSEC_PER_SEC / SZ_1M / speed->mib_per_s;
	ns += (u64)speed->request_us * NSEC_PER_USEC;
	if (blk_rq_pos(rq) != disk->position)
		ns += (u64)speed->seek_us * NSEC_PER_USEC;
	disk->position = blk_rq_pos(rq) + blk_rq_sectors(rq);
	*channel = max(*channel, now) + ns;
	hrtimer_start(blk_mq_rq_to_pdu(rq), *channel, HRTIMER_MODE_ABS);
	return BLK_STS_OK;
}

static int init_request(struct blk_mq_tag_set *tags, struct request *rq, unsigned int hctx,
			int node)
{
	hrtimer_setup(blk_mq_rq_to_pdu(rq), finish, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	return 0;
}

static const struct blk_mq_ops mq_ops = {
	.queue_rq	= queue_rq,
	.complete	= complete_rq,
	.init_request	= init_request,
};

static void count_pages(struct disk *disk, long sign)
{
	for (size_t offset = 0; offset < size_of(disk); offset += PAGE_SIZE)
		adjust_managed_page_count(vmalloc_to_page(disk->data + offset), sign);
}

static const struct block_device_operations fops = { .owner = THIS_MODULE };

/* The data hold whatever the pages did. */
static int add(unsigned int number, unsigned int mib, unsigned int depth)
{
	struct disk *disk __free(kfree) = kzalloc(sizeof(*disk), GFP_KERNEL);
	struct queue_limits limits = {
		.max_hw_sectors = SZ_1M >> SECTOR_SHIFT,
		.max_segments = SZ_1M / PAGE_SIZE,
	};
	int err;

	if (!disk)
		return -ENOMEM;

	disk->mib = mib;
	disk->speed = (struct speed){ .channels = 1, .mib_per_s = UINT_MAX };
	spin_lock_init(&disk->lock);
	disk->data = __vmalloc(size_of(disk), GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
	if (!disk->data)
		return -ENOMEM;

	disk->tags = (struct blk_mq_tag_set){
		.ops = &mq_ops,
		.nr_hw_queues = 1,
		.queue_depth = depth,
		.numa_node = NUMA_NO_NODE,
		.cmd_size = sizeof(struct hrtimer),
	};
	err = blk_mq_alloc_tag_set(&disk->tags);
	if (err)
		goto free_data;

	disk->gendisk = blk_mq_alloc_disk(&disk->tags, &limits, disk);
	err = PTR_ERR_OR_ZERO(disk->gendisk);
	if (err)
		goto free_tags;

	disk->gendisk->fops = &fops;
	snprintf(disk->gendisk->disk_name, DISK_NAME_LEN, "huc%u", number);
	set_capacity(disk->gendisk, size_of(disk) >> SECTOR_SHIFT);
	disk->gendisk->flags |= GENHD_FL_NO_PART;
	err = add_disk(disk->gendisk);
	if (err)
		goto put_disk;

	count_pages(disk, -1);
	disks[number] = no_free_ptr(disk);
	return 0;

put_disk:
	put_disk(disk->gendisk);
free_tags:
	blk_mq_free_tag_set(&disk->tags);
free_data:
	vfree(disk->data);
	return err;
}

static void remove(struct disk *disk)
{
	blk_mark_disk_dead(disk->gendisk);
	del_gendisk(disk->gendisk);
	put_disk(disk->gendisk);
	blk_mq_free_tag_set(&disk->tags);
	count_pages(disk, 1);
	vfree(disk->data);
	kfree(disk);
}

static void pause(struct disk *disk, bool is_paused)
{
	guard(spinlock_irqsave)(&disk->lock);
	disk->is_paused = is_paused;
}

static int copy(struct disk *from, struct disk *to)
{
	if (!from || !to || from == to || from->mib != to->mib)
		return -EINVAL;

	pause(from, true);
	for (size_t offset = 0; offset < size_of(from); offset += SZ_1M) {
		memcpy(to->data + offset, from->data + offset, SZ_1M);
		cond_resched();
	}
	pause(from, false);
	return 0;
}

static int set_speed(struct disk *disk, struct speed speed)
{
	if (!disk || !speed.mib_per_s || !in_range(speed.channels, 1, CHANNELS))
		return -EINVAL;

	guard(spinlock_irqsave)(&disk->lock);
	disk->speed = speed;
	return 0;
}

static int obey(const char *command)
{
	unsigned int n, m, depth;
	struct speed speed;

	guard(mutex)(&disks_mutex);
	if (sscanf(command, "add %u %u %u", &n, &m, &depth) == 3 && n < DISKS && m)
		return disks[n] ? -EEXIST : add(n, m, depth);
	if (sscanf(command, "speed %u %u %u %u %u", &n, &speed.channels, &speed.seek_us,
		   &speed.request_us, &speed.mib_per_s) == 5 && n < DISKS)
		return set_speed(disks[n], speed);
	if (sscanf(command, "copy %u %u", &n, &m) == 2 && n < DISKS && m < DISKS)
		return copy(disks[n], disks[m]);
	if (sscanf(command, "remove %u", &n) != 1 || n >= DISKS || !disks[n])
		return -EINVAL;

	remove(disks[n]);
	disks[n] = NULL;
	return 0;
}

static ssize_t control_write(struct file *file, const char __user *from, size_t size, loff_t *pos)
{
	char *command __free(kfree) = memdup_user_nul(from, min(size, PAGE_SIZE));

	if (IS_ERR(command))
		return PTR_ERR(command);
	return obey(command) ?: size;
}

static const struct file_operations control_fops = { .write = control_write };

static int __init test_disk_init(void)
{
	debugfs_create_file("huc-disk", 0200, NULL, NULL, &control_fops);
	return 0;
}
device_initcall(test_disk_init);
