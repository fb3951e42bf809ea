/* SPDX-License-Identifier: GPL-2.0 */
/*
 * HuC's hooks in the block layer. See Documentation/scheduler/huc/disk.rst.
 *
 * A bio's bi_huc is 0, or HUC_BIO_NEW from submit_bio() until it has been
 * admitted, or the ticket with which HuC counts it until its end.
 */
#ifndef _LINUX_SCHED_HUC_BLOCK_H
#define _LINUX_SCHED_HUC_BLOCK_H

#include <linux/blkdev.h>
#include <linux/jump_label.h>

#ifdef CONFIG_SCHED_HUC

#define HUC_BIO_NEW	1

DECLARE_STATIC_KEY_FALSE(huc_hooks);

bool __huc_bio_submit(struct bio *bio);
void __huc_bio_done(struct bio *bio);

static inline void huc_bio_init(struct bio *bio)
{
	bio->bi_huc = 0;
}

static inline void huc_bio_mark(struct bio *bio)
{
	if (static_branch_unlikely(&huc_hooks) && !bio->bi_huc)
		bio->bi_huc = HUC_BIO_NEW;
}

/* May sleep. Returns true if HuC has sent @bio or will, and false if the caller is to. */
static inline bool huc_bio_submit(struct bio *bio)
{
	return bio->bi_huc == HUC_BIO_NEW && __huc_bio_submit(bio);
}

/* Not behind the key: a ticket is handed back even if HuC is off by now. */
static inline void huc_bio_done(struct bio *bio)
{
	if (bio->bi_huc)
		__huc_bio_done(bio);
}

/* All the disks of one stack compete for the device at its bottom. */
static inline u64 huc_disk_base(const struct gendisk *disk)
{
	return READ_ONCE(disk->huc_base) ?: disk->diskseq;
}

static inline void huc_disk_stacked(struct gendisk *upper, const struct gendisk *lower)
{
	WRITE_ONCE(upper->huc_base, huc_disk_base(lower));
}

#else /* !CONFIG_SCHED_HUC */

static inline void huc_bio_init(struct bio *bio) { }
static inline void huc_bio_mark(struct bio *bio) { }
static inline bool huc_bio_submit(struct bio *bio) { return false; }
static inline void huc_bio_done(struct bio *bio) { }
static inline void huc_disk_stacked(struct gendisk *upper, const struct gendisk *lower) { }

#endif /* !CONFIG_SCHED_HUC */

#endif /* _LINUX_SCHED_HUC_BLOCK_H */
