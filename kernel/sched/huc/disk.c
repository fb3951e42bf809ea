// SPDX-License-Identifier: GPL-2.0
/*
 * Makes the submitter of a bio wait at its disk's gate for as long as the policy
 * says. The bio itself is never queued here, so each task's bios are sent in the
 * order, and from the context, that they would be without HuC.
 */
#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/ioprio.h>
#include <linux/sched/huc_block.h>
#include <linux/sched/huc_rust.h>
#include <linux/tick.h>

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
} queues[HUC_GATES];

static struct bio_set pieces;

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

static noinline struct bio *admit(struct bio *bio)
{
	struct waiter waiter;
	struct huc_disk_request *request = &waiter.request;
	struct bio *piece;

	describe(bio, request);
	if (huc_rust_disk_enter(request))
		take_turn(&waiter);
	else if (!request->ticket)
		ignore_like(bio);

	bio->bi_huc = request->ticket;
	if (request->bytes == bio->bi_iter.bi_size)
		return NULL;

	/* Without memory the bio goes whole. */
	piece = bio_split(bio, request->bytes >> SECTOR_SHIFT, GFP_NOWAIT, &pieces);
	if (IS_ERR(piece))
		return NULL;

	if (bio_flagged(bio, BIO_BPS_THROTTLED))
		bio_set_flag(piece, BIO_BPS_THROTTLED);
	/* Or the plug would join the pieces again. */
	piece->bi_opf |= REQ_NOMERGE;
	bio_chain(piece, bio);
	piece->bi_huc = request->ticket;
	bio->bi_huc = HUC_BIO_NEW;
	return piece;
}

struct bio *__huc_bio_admit(struct bio *bio)
{
	bio->bi_huc = 0;
	return is_ignored(bio) || !is_for_gate(bio) ? NULL : admit(bio);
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
	}
	if (bioset_init(&pieces, BIO_POOL_SIZE, 0, 0))
		panic("huc: cannot allocate bios\n");
	return 0;
}
fs_initcall(huc_disk_init);
