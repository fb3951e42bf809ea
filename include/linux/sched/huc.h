/* SPDX-License-Identifier: GPL-2.0 */
/* HuC's hooks outside the scheduler. See Documentation/scheduler/huc/. */
#ifndef _LINUX_SCHED_HUC_H
#define _LINUX_SCHED_HUC_H

#include <linux/cleanup.h>
#include <linux/sched.h>
#include <linux/sched/huc_types.h>

struct device;
struct folio;
struct input_dev;
struct oom_control;
struct pid_namespace;
struct seq_file;
struct sk_buff;

/* The channel through which a task is waking others. */
enum huc_via {
	HUC_VIA_MESSAGE,	/* any not listed below */
	HUC_VIA_NONE,		/* flow control: says nothing about the work */
	HUC_VIA_DRAIN,		/* room in a pipe */
	HUC_VIA_KEYS,		/* a pty's input */
	HUC_VIA_PRINT,		/* a pty's output */
	HUC_VIA_DEVICE,		/* an input device */
	HUC_VIA_GRAB,		/* one that the woken task has grabbed */
	HUC_VIA_LOOPBACK,	/* a packet, in the softirq that follows its sending */
};

/* What a task is about to sleep for, and whom its holder's PID names. */
enum huc_wait {
	HUC_WAIT_LOCK = 1,	/* the thread that owns it */
	HUC_WAIT_FILE_LOCK,	/* the process that took it */
	HUC_WAIT_READERS,	/* nobody: it is the last reader's huc_task_tag() */
	HUC_WAIT_CHILD,		/* the child */
	HUC_WAIT_PEER,		/* the process at the socket's other end */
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
bool huc_wait_begin(const void *object, enum huc_wait kind, pid_t holder);
bool huc_futex_wait_begin(u32 __user *uaddr, u32 val, bool shared);
void huc_wait_end(void);
pid_t huc_awaited_child(struct pid *pid, enum pid_type type);
pid_t huc_task_tag(const struct task_struct *p);
void huc_input_event(struct input_dev *dev, unsigned int type, unsigned int code, int value);
void huc_input_read(const struct device *device);
void huc_input_written(void);
void huc_loopback_sent(const struct sk_buff *skb);
enum huc_via huc_packet_via(const struct sk_buff *skb);
bool huc_spares_folio(struct folio *folio);
void huc_oom_review(struct oom_control *oc);
int huc_proc_show(struct seq_file *m, struct pid_namespace *ns,
		  struct pid *pid, struct task_struct *p);

#else /* !CONFIG_SCHED_HUC */

static inline struct huc_cause huc_swap_cause(struct huc_cause cause)
{
	return cause;
}

static inline u64 huc_current_process(void) { return 0; }
static inline void huc_free_task(struct task_struct *p) { }
static inline bool huc_wait_begin(const void *object, enum huc_wait kind, pid_t holder)
{
	return false;
}

static inline bool huc_futex_wait_begin(u32 __user *uaddr, u32 val, bool shared) { return false; }
static inline void huc_wait_end(void) { }
static inline pid_t huc_awaited_child(struct pid *pid, enum pid_type type) { return 0; }
static inline pid_t huc_task_tag(const struct task_struct *p) { return 0; }
static inline void huc_input_event(struct input_dev *dev, unsigned int type,
				   unsigned int code, int value) { }
static inline void huc_input_read(const struct device *device) { }
static inline void huc_input_written(void) { }
static inline void huc_loopback_sent(const struct sk_buff *skb) { }
static inline enum huc_via huc_packet_via(const struct sk_buff *skb) { return HUC_VIA_NONE; }
static inline bool huc_spares_folio(struct folio *folio) { return false; }
static inline void huc_oom_review(struct oom_control *oc) { }

#endif /* !CONFIG_SCHED_HUC */

static inline struct huc_cause huc_cause(enum huc_via via)
{
	return (struct huc_cause){ .process = huc_current_process(), .via = via };
}

/* Names the channel of the wake-ups that current makes in this scope. */
DEFINE_CLASS(huc_via, struct huc_cause, huc_swap_cause(_T),
	     huc_swap_cause(huc_cause(via)), enum huc_via via)
DEFINE_CLASS_IS_UNCONDITIONAL(huc_via)

static inline void huc_wait_end_if(bool has_begun)
{
	if (has_begun)
		huc_wait_end();
}

/* In this scope current sleeps for @object. @holder is a PID of init_pid_ns, or 0. */
DEFINE_CLASS(huc_wait, bool, huc_wait_end_if(_T), huc_wait_begin(object, kind, holder),
	     const void *object, enum huc_wait kind, pid_t holder)
DEFINE_CLASS_IS_UNCONDITIONAL(huc_wait)

/* The same for a futex that holds @val. */
DEFINE_CLASS(huc_futex_wait, bool, huc_wait_end_if(_T), huc_futex_wait_begin(uaddr, val, shared),
	     u32 __user *uaddr, u32 val, bool shared)
DEFINE_CLASS_IS_UNCONDITIONAL(huc_futex_wait)

/* The PID of a lock's owner, if it has one. RCU or the lock's wait_lock must keep that. */
static inline pid_t huc_owner(const struct task_struct *owner)
{
	return owner ? owner->pid : 0;
}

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
