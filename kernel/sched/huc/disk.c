// SPDX-License-Identifier: GPL-2.0
/*
 * Makes the submitter of a bio wait at its disk's gate for as long as the policy
 * says. Each task's bios are sent in the order that they would be without HuC.
 */
#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/ioprio.h>
#include <linux/sched/huc_block.h>
#include <linux/sched/huc_rust.h>
#include <linux/tick.h>

#include "../../../block/blk.h"

struct waiter {
	struct list_head	node;
	struct huc_disk_request	request;
	struct completion	admitted;
};

static struct queue {
	spinlock_t		lock;
	/* Oldest first. The timer is pending whenever there is one. */
	struct list_head	waiters;
	struct hrtimer		timer;
	/* Write-back for which the work waits in its submitter's place. */
	struct bio_list		deferred;
	struct work_struct	work;
} queues[HUC_GATES];

static struct bio_set pieces;
static struct workqueue_struct *deferred_wq;

/* Lets waiters go, in order, until the policy refuses one. */
static void dispatch(struct queue *queue)
{
	struct waiter *waiter, *next;

	lockdep_assert_held(&queue->lock);
	guard(huc_via)(HUC_VIA_NONE);

	list_for_each_entry_safe(waiter, next, &queue->waiters, node) {
		if (!huc_rust_disk_try(&waiter->request)) {
			hrtimer_start(&queue->timer, waiter->request.retry_ns, HRTIMER_MODE_REL);
			return;
		}
		list_del(&waiter->node);
		complete(&waiter->admitted);
	}
}

static void retry(struct queue *queue)
{
	guard(spinlock_irqsave)(&queue->lock);
	dispatch(queue);
}

static enum hrtimer_restart retry_is_due(struct hrtimer *timer)
{
	retry(container_of(timer, struct queue, timer));
	return HRTIMER_NORESTART;
}

/* Once HuC or its gates are off, this lets everything go. */
void huc_disk_retry_all(void)
{
	for (int gate = 0; gate < HUC_GATES; gate++)
		retry(&queues[gate]);
}

static void take_turn(struct waiter *waiter)
{
	struct queue *queue = &queues[waiter->request.gate];

	init_completion(&waiter->admitted);
	scoped_guard(spinlock_irqsave, &queue->lock) {
		list_add_tail(&waiter->node, &queue->waiters);
		dispatch(queue);
	}
	/* Sleeping flushes current's plug, where the bios that it waits for may be. */
	wait_for_completion_io(&waiter->admitted);
}

/* Whether the time that @bio takes says how long the device's queue is. */
static bool is_for_gate(struct bio *bio)
{
	const struct queue_limits *limits = bdev_limits(bio->bi_bdev);

	/* Inside a stacking driver, what is sent stays on a list until that returns. */
	if (current->bio_list || (bio->bi_opf & REQ_POLLED))
		return false;
	if (limits->features & (BLK_FEAT_SYNCHRONOUS | BLK_FEAT_ZONED))
		return false;
	return bio_op(bio) == REQ_OP_READ || bio_op(bio) == REQ_OP_WRITE;
}

static void describe(struct bio *bio, struct huc_disk_request *request)
{
	int class = IOPRIO_PRIO_CLASS(bio->bi_ioprio);
	bool is_low = class == IOPRIO_CLASS_BE && IOPRIO_PRIO_LEVEL(bio->bi_ioprio) > IOPRIO_NORM;

	*request = (struct huc_disk_request){
		.disk = huc_disk_base(bio->bi_bdev->bd_disk),
		.bytes = bio->bi_iter.bi_size,
		.is_write = bio_op(bio) == REQ_OP_WRITE,
		.is_async = !op_is_sync(bio->bi_opf),
		.is_metadata = bio->bi_opf & (REQ_META | REQ_PRIO | REQ_PREFLUSH),
		.is_swap = bio_has_data(bio) && folio_test_swapcache(page_folio(bio_page(bio))),
		.is_urgent = (bio->bi_opf & (REQ_SWAP | REQ_NOWAIT)) ||
			     (current->flags & PF_MEMALLOC) || class == IOPRIO_CLASS_RT,
		.gives_way = class == IOPRIO_CLASS_IDLE || is_low || task_nice(current) > 0 ||
			     current->policy == SCHED_IDLE,
		.can_split = !(bio->bi_opf & (REQ_ATOMIC | REQ_PREFLUSH)),
		.dirtied_ns_ago = (u64)min_t(ulong, jiffies - current->dirty_paused_when, INT_MAX) *
				  TICK_NSEC,
	};
}

/*
 * The last bio that was of no interest to the policy. For the rest of that tick the
 * task's like ones are not shown to it, which would cost a fast device some percent.
 */
struct ignored {
	unsigned long		tick;
	struct task_struct	*task;
	struct block_device	*bdev;
	blk_opf_t		opf;
	unsigned int		bytes;
};

static DEFINE_PER_CPU(struct ignored, ignored);

static void ignore_like(struct bio *bio)
{
	guard(preempt)();
	*this_cpu_ptr(&ignored) = (struct ignored){
		jiffies, current, bio->bi_bdev, bio->bi_opf, bio->bi_iter.bi_size
	};
}

static bool is_ignored(struct bio *bio)
{
	return !time_after(jiffies, this_cpu_read(ignored.tick)) &&
	       this_cpu_read(ignored.task) == current &&
	       this_cpu_read(ignored.bdev) == bio->bi_bdev &&
	       this_cpu_read(ignored.opf) == bio->bi_opf &&
	       this_cpu_read(ignored.bytes) >= bio->bi_iter.bi_size;
}

/* Splits off as much as @request may send, unless that is all of @bio or memory is short. */
static struct bio *split(struct bio *bio, const struct huc_disk_request *request)
{
	struct bio *piece;

	if (request->bytes == bio->bi_iter.bi_size)
		return bio;

	piece = bio_split(bio, request->bytes >> SECTOR_SHIFT, GFP_NOWAIT, &pieces);
	if (IS_ERR(piece))
		return bio;

	if (bio_flagged(bio, BIO_BPS_THROTTLED))
		bio_set_flag(piece, BIO_BPS_THROTTLED);
	/* Or the plug would join the pieces again. */
	piece->bi_opf |= REQ_NOMERGE;
	bio_chain(piece, bio);
	return piece;
}

/*
 * Write-back that slept with a journal handle would hold up the commit, and so the
 * user's fsync(). The work takes its bios, and it waits for those at its next one
 * without a handle. Returns true if the work has taken @bio.
 */
static bool defer(struct bio *bio, const struct huc_disk_request *request)
{
	struct queue *queue = &queues[request->gate];

	if (!request->is_async || current_work() == &queue->work)
		return false;

	if (!current->journal_info) {
		flush_work(&queue->work);
		return false;
	}
	scoped_guard(spinlock_irqsave, &queue->lock)
		bio_list_add(&queue->deferred, bio);
	queue_work(deferred_wq, &queue->work);
	return true;
}

static noinline void send(struct bio *bio)
{
	struct waiter waiter;
	struct huc_disk_request *request = &waiter.request;
	struct bio *piece;

	do {
		describe(bio, request);
		if (huc_rust_disk_enter(request)) {
			if (defer(bio, request))
				return;
			take_turn(&waiter);
		} else if (!request->ticket) {
			ignore_like(bio);
		}
		piece = split(bio, request);
		piece->bi_huc = request->ticket;
		submit_bio_noacct_nocheck(piece, false);
	} while (piece != bio);
}

static void send_deferred(struct work_struct *work)
{
	struct queue *queue = container_of(work, struct queue, work);
	struct bio_list bios = BIO_EMPTY_LIST;
	struct blk_plug plug;
	struct bio *bio;

	scoped_guard(spinlock_irqsave, &queue->lock)
		bio_list_merge_init(&bios, &queue->deferred);

	blk_start_plug(&plug);
	while ((bio = bio_list_pop(&bios)))
		send(bio);
	blk_finish_plug(&plug);
}

bool __huc_bio_submit(struct bio *bio)
{
	bio->bi_huc = 0;
	if (is_ignored(bio) || !is_for_gate(bio))
		return false;

	send(bio);
	return true;
}

void __huc_bio_done(struct bio *bio)
{
	u64 ticket = bio->bi_huc;
	struct queue *queue;

	bio->bi_huc = 0;
	if (ticket == HUC_BIO_NEW)
		return;

	/* A waiter is on the list before it takes the policy's lock, and this reads it after. */
	queue = &queues[huc_rust_disk_leave(ticket)];
	if (!list_empty(&queue->waiters))
		retry(queue);
}

/* Before HuC itself starts, which is a device_initcall. */
static int __init huc_disk_init(void)
{
	for (struct queue *queue = queues; queue < queues + HUC_GATES; queue++) {
		spin_lock_init(&queue->lock);
		INIT_LIST_HEAD(&queue->waiters);
		hrtimer_setup(&queue->timer, retry_is_due, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
		INIT_WORK(&queue->work, send_deferred);
	}
	deferred_wq = alloc_workqueue("huc-disk", WQ_MEM_RECLAIM | WQ_UNBOUND, 0);
	if (!deferred_wq || bioset_init(&pieces, BIO_POOL_SIZE, 0, 0))
		panic("huc: no memory for the disks' gates\n");
	return 0;
}
fs_initcall(huc_disk_init);
