/* SPDX-License-Identifier: GPL-2.0 */
/* What HuC embeds in other structures. Nearly every file includes this one. */
#ifndef _LINUX_SCHED_HUC_TYPES_H
#define _LINUX_SCHED_HUC_TYPES_H

#include <linux/types.h>

/* The channel through which a task is waking others. */
enum huc_via {
	HUC_VIA_MESSAGE,	/* any not listed below */
	HUC_VIA_NONE,		/* flow control: says nothing about the work */
	HUC_VIA_DRAIN,		/* room in a pipe */
	HUC_VIA_KEYS,		/* a pty's input */
	HUC_VIA_PRINT,		/* a pty's output */
	HUC_VIA_DEVICE,		/* an input device */
};

/* Who gets the credit for a wake-up. */
struct huc_cause {
	u64		process;	/* a NodeId, or 0 for nobody */
	enum huc_via	via;
};

struct huc_task {
	/* The Rust state. Set once, and NULL for ever if allocating it fails. */
	void			*thread;
	/* For the wake-ups that this task makes. Only it uses this. */
	struct huc_cause	cause;
};

#endif /* _LINUX_SCHED_HUC_TYPES_H */
