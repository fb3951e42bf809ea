/* SPDX-License-Identifier: GPL-2.0 */
/* HuC's hooks outside the scheduler. See Documentation/scheduler/huc/. */
#ifndef _LINUX_SCHED_HUC_H
#define _LINUX_SCHED_HUC_H

#include <linux/cleanup.h>
#include <linux/sched.h>
#include <linux/sched/huc_types.h>

struct device;
struct input_dev;
struct pid_namespace;
struct seq_file;
struct sk_buff;

/* The channel through which a task is waking others. */
enum huc_via {
	HUC_VIA_MESSAGE,	/* any not listed below */
	HUC_VIA_NONE,		/* flow control: says nothing about the work */
	HUC_VIA_FUTEX,		/* a futex */
	HUC_VIA_DRAIN,		/* room in a pipe */
	HUC_VIA_KEYS,		/* a pty's input */
	HUC_VIA_PRINT,		/* a pty's output */
	HUC_VIA_DEVICE,		/* an input device */
	HUC_VIA_GRAB,		/* one that the woken task has grabbed */
	HUC_VIA_LOOPBACK,	/* a packet, in the softirq that follows its sending */
};

#ifdef CONFIG_SCHED_HUC

static inline struct huc_cause huc_swap_cause(struct huc_cause cause)
{
	struct huc_cause old = current->huc.cause;

	current->huc.cause = cause;
	return old;
}

static inline u64 huc_current_process(void)
{
	return current->huc.cause.process;
}

void huc_free_task(struct task_struct *p);
void huc_pty_read(const struct huc_cause *writer);
void huc_wait_for_pid(pid_t holder);
void huc_wait_for_owner(struct task_struct *owner, struct task_struct *waiter);
void huc_wait_on_futex(u32 __user *uaddr);
void huc_input_event(struct input_dev *dev, unsigned int type, unsigned int code, int value);
void huc_input_read(const struct device *device);
void huc_input_written(void);
void huc_loopback_sent(const struct sk_buff *skb);
enum huc_via huc_packet_via(const struct sk_buff *skb);
int huc_proc_show(struct seq_file *m, struct pid_namespace *ns,
		  struct pid *pid, struct task_struct *p);

#else /* !CONFIG_SCHED_HUC */

static inline struct huc_cause huc_swap_cause(struct huc_cause cause)
{
	return cause;
}

static inline u64 huc_current_process(void) { return 0; }
static inline void huc_free_task(struct task_struct *p) { }
static inline void huc_wait_for_pid(pid_t holder) { }
static inline void huc_wait_for_owner(struct task_struct *owner, struct task_struct *waiter) { }
static inline void huc_wait_on_futex(u32 __user *uaddr) { }
static inline void huc_input_event(struct input_dev *dev, unsigned int type,
				   unsigned int code, int value) { }
static inline void huc_input_read(const struct device *device) { }
static inline void huc_input_written(void) { }
static inline void huc_loopback_sent(const struct sk_buff *skb) { }
static inline enum huc_via huc_packet_via(const struct sk_buff *skb) { return HUC_VIA_NONE; }

#endif /* !CONFIG_SCHED_HUC */

static inline struct huc_cause huc_cause(enum huc_via via)
{
	return (struct huc_cause){ .process = huc_current_process(), .via = via };
}

/* Names the channel of the wake-ups that current makes in this scope. */
DEFINE_CLASS(huc_via, struct huc_cause, huc_swap_cause(_T),
	     huc_swap_cause(huc_cause(via)), enum huc_via via)
DEFINE_CLASS_IS_UNCONDITIONAL(huc_via)

#ifdef CONFIG_SCHED_HUC

/* Before queueing work that will wake others: remember that current asked. */
static inline void huc_defer(struct huc_cause *saved, enum huc_via via)
{
	WRITE_ONCE(saved->via, via);
	WRITE_ONCE(saved->process, huc_current_process());
}

static inline struct huc_cause huc_deferred(const struct huc_cause *saved)
{
	return (struct huc_cause){
		.process = READ_ONCE(saved->process),
		.via = READ_ONCE(saved->via),
	};
}

/* In that work: credit the wake-ups in this scope to whoever asked. */
DEFINE_CLASS(huc_on_behalf, struct huc_cause, huc_swap_cause(_T),
	     huc_swap_cause(huc_deferred(saved)), const struct huc_cause *saved)
#define huc_on_behalf_of(saved)		guard(huc_on_behalf)(saved)

#else /* !CONFIG_SCHED_HUC */

/* Macros, since the field that the callers pass does not exist. */
#define huc_defer(...)			do { } while (0)
#define huc_on_behalf_of(...)		do { } while (0)
#define huc_pty_read(...)		do { } while (0)

#endif /* !CONFIG_SCHED_HUC */

#endif /* _LINUX_SCHED_HUC_H */
