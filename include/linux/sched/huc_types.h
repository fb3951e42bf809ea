/* SPDX-License-Identifier: GPL-2.0 */
/* What HuC embeds in other structures. Nearly every file includes this one. */
#ifndef _LINUX_SCHED_HUC_TYPES_H
#define _LINUX_SCHED_HUC_TYPES_H

#include <linux/types.h>

/* Who gets the credit for a wake-up. */
struct huc_cause {
	u64	process;	/* a NodeId, or 0 for nobody */
	u32	via;		/* an enum huc_via */
};

struct huc_task {
	/* The Rust state. Set once, and NULL for ever if allocating it fails. */
	void			*thread;
	/* For the wake-ups that this task makes. Only it uses this. */
	struct huc_cause	cause;
};

#endif /* _LINUX_SCHED_HUC_TYPES_H */
