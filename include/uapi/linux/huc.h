/* SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR MIT) */
/*
 * The interface between HuC and its reporters.
 * See Documentation/scheduler/huc/interfaces.rst.
 */
#ifndef _UAPI_LINUX_HUC_H
#define _UAPI_LINUX_HUC_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* A process is a reporter for as long as it holds this device open. */
#define HUC_DEVICE		"/dev/huc"

/* Makes sched_setattr(2) read its argument as a struct huc_report. */
#define SCHED_FLAG_HUC_REPORT	0x8000000000000000ULL

/* The process is named by @pidfd; the call's pid argument must be 0. */
#define HUC_REPORT_PIDFD	0x1
/*
 * The process serves many clients, as a compositor or a sound server does:
 * like a reporter, it is rated but passes no rating on.
 */
#define HUC_REPORT_SERVER	0x2
/*
 * The calling process, and all that it forks from now on, is never promoted.
 * Anybody may say this, and nobody can undo it. All else in the call must be 0.
 */
#define HUC_REPORT_NEVER	0x4
/*
 * The process steadily records or shares the screen or a camera, and so counts
 * as watched. Give it a C_tout of at least 1.
 */
#define HUC_REPORT_CAPTURE	0x8
/*
 * The call is no rating, and sets the process's @rule. That needs no /dev/huc,
 * but only the right to rate the process. @input, @output and @area must be 0.
 */
#define HUC_REPORT_RULE		0x10
/* The user wants the process to count as watched. Its output is neither seen nor heard. */
#define HUC_REPORT_WATCHED	0x20

/* The process is not promoted while it has this rule. */
#define HUC_RULE_NEVER		0x1
/* A reporter is to report it with HUC_REPORT_WATCHED. The kernel only keeps the note. */
#define HUC_RULE_ALWAYS		0x2
/* With either: a rule file says so, and not a command. */
#define HUC_RULE_FILE		0x4
/* With either, and not with the last: its children get the rule too. */
#define HUC_RULE_INHERITED	0x8

/* K: C_tin in the second of an input event. */
#define HUC_INPUT_MAX		5
/* C_tout of a client that changes one whole screen each second. */
#define HUC_OUTPUT_SCREEN	1000000
#define HUC_OUTPUT_MAX		1000000000
/* A client that changes this much in one frame is being watched. */
#define HUC_AREA_WATCHED	8000

/* A report lapses this long after it was last renewed. */
#define HUC_REPORT_LIFETIME_MS	2500

#define HUC_REPORT_SIZE_VER0	48

/**
 * struct huc_report - a reporter's rating of one process
 * @size: sizeof(struct huc_report)
 * @sched_policy: must be 0
 * @sched_flags: must be SCHED_FLAG_HUC_REPORT alone
 * @flags: HUC_REPORT_*
 * @pidfd: the process, with HUC_REPORT_PIDFD; otherwise must be 0
 * @input: C_tin, 0 to HUC_INPUT_MAX
 * @output: C_tout, 0 to HUC_OUTPUT_MAX
 * @area: the most that one frame has changed in the last second, in visible
 *	pixels at 96 dpi; 1 for the desktop's background, and 0 if not known
 * @rule: HUC_RULE_* or 0, with HUC_REPORT_RULE; otherwise must be 0
 * @reserved: must be 0
 *
 * Only the first three fields are shared with struct sched_attr, so the two
 * structures grow independently. A report replaces the same reporter's last
 * one about that process; two zero ratings withdraw it.
 */
struct huc_report {
	__u32 size;
	__u32 sched_policy;
	__u64 sched_flags;
	__u32 flags;
	__s32 pidfd;
	__u32 input;
	__u32 output;
	__u32 area;
	__u32 rule;
	__u32 reserved[2];
};

/*
 * The reporter does not know what the user sees. While all reporters say so,
 * the desktop is among the ordinary tasks, and HuC leaves those more time.
 */
#define HUC_ROLE_NO_DISPLAY	0x1

#define HUC_ROLE_NAME_LEN	12

/**
 * struct huc_role - what a reporter says of itself
 * @flags: HUC_ROLE_*
 * @name: a label for /proc/huc: a-z, 0-9 and '-', followed by at least one zero
 */
struct huc_role {
	__u32 flags;
	char name[HUC_ROLE_NAME_LEN];
};

#define HUC_IOC_MAGIC		0xBB
#define HUC_IOC_SET_ROLE	_IOW(HUC_IOC_MAGIC, 0, struct huc_role)

#endif /* _UAPI_LINUX_HUC_H */
