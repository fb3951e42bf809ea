/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The boundary between HuC's C and its Rust, for those two alone. The
 * huc_rust_*() functions are in rust/huc/entry/, the others in the C files of
 * rust/huc/sys/ and kernel/sched/huc/.
 */
#ifndef _LINUX_SCHED_HUC_RUST_H
#define _LINUX_SCHED_HUC_RUST_H

#include <linux/hrtimer_types.h>
#include <linux/sched/huc.h>
#include <linux/spinlock_types.h>
#include <linux/stop_machine.h>
#include <uapi/linux/huc.h>

struct file;
struct file_operations;
struct sched_class;

extern const struct sched_class fair_sched_class, huc_sched_class;

/* Part of struct rq, and under its lock. */
struct huc_rq {
	/* The tasks of the class, the running one included. */
	unsigned int	nr_queued;
	unsigned int	cpu;
	/* The sum of their estimates. Others read it without the lock. */
	unsigned int	util_est;
	/* Ends a piece that is paid to a later level, or a quantum. */
	struct hrtimer	timer;
	/* By the rq's clock. */
	u64		timer_due;
	/* The stopper is to move a task. Only this CPU writes these. */
	bool		evicting;
	unsigned int	evict_to;
	struct cpu_stop_work evict_work;
};

/* The policy's Stock, and a number for the group that has it. */
struct huc_stock {
	u64 group;
	u32 weight;
	u32 standing;
};

/* The policy's Need. */
struct huc_need {
	u32 util;
	u32 least;
	u32 most;
};

/* What one decision needs to know of the rest of its rq. */
struct huc_rq_snapshot {
	u64		clock;
	u64		clock_task;
	/* Of the fair class's top-level tasks and groups; 1024 is nice 0. */
	unsigned int	fair_weight;
	bool		fair_has_work;
	bool		fair_only_idle;
};

/* The classes that HuC never moves a task into or out of. */
enum huc_class {
	HUC_CLASS_DEADLINE,
	HUC_CLASS_REALTIME,	/* the stop class too */
	HUC_CLASS_EXT,
	HUC_CLASS_IDLE,
};

enum huc_cpu_state {
	HUC_CPU_IDLE,
	HUC_CPU_BUSY,
	HUC_CPU_ABOVE,		/* a class above HuC's has work */
};

enum huc_mark {
	HUC_MARK_OVERLOADED,	/* a task of the class may be waiting */
	HUC_MARK_TAKEN,		/* the class has had tasks ever since a tick */
	HUC_MARK_SLOW,
	HUC_MARKS,
};

/* The first two, and the next two, divide the CPUs that are not taken. */
enum huc_cpu_set {
	HUC_CPUS_NEAR,
	HUC_CPUS_FAR,
	HUC_CPUS_FAST,
	HUC_CPUS_SLOW,
	HUC_CPUS_TAKEN,
	HUC_CPUS_OVERLOADED,
};

/* While both stay in the fair class, one task's messages to another can be ignored for a tick. */
#define HUC_WAKE_SETTLED	-1

/* The most CPUs of one set that a search looks at. */
#define HUC_SAMPLE	8

/* The most disks that are told apart at one time. */
#define HUC_GATES	32

/* A read or a write that current is about to send. */
struct huc_disk_request {
	u64	disk;
	u32	bytes;		/* Rust may lessen it, if can_split */
	bool	is_write;
	bool	is_async;	/* nobody is waiting for it */
	bool	is_metadata;
	bool	is_swap;
	bool	is_urgent;	/* it must never be held back */
	bool	gives_way;	/* by its I/O priority, or by current's nice value */
	bool	can_split;
	/* Since current last dirtied enough to be weighed against the dirty limit. */
	u64	dirtied_ns_ago;

	/* Rust fills in the rest. */
	bool	is_paced;
	u32	gate;
	u64	session;
	u64	since;
	u64	ticket;		/* 0 if its end is of no interest */
	u64	retry_ns;	/* after a refusal: when to try again at the latest */
};

/* What the OOM killer knows of a process. */
struct huc_oom_facts {
	u64	pages;
	u64	age_ns;
	int	adjustment;
};

struct huc_memory_state {
	u64	pages;
	u64	swapped;
	/* Of the last ten seconds, the part in which all work waited for memory. */
	u32	stalled_percent;
};

/* The policy's Identity. */
struct huc_identity {
	pid_t	pid;
	u32	owner;
	char	name[TASK_COMM_LEN];
};

/* Those of the policy's causes of a stutter that a task's state shows. */
enum huc_delay {
	HUC_DELAY_NONE,
	HUC_DELAY_INTERRUPTS,
	HUC_DELAY_LOCK,
	HUC_DELAY_DISK,
	HUC_DELAY_MEMORY,
};

enum huc_sight {
	HUC_SIGHT_NONE,
	HUC_SIGHT_PUBLIC,
	HUC_SIGHT_PRIVATE,
};

/* In any context. */
unsigned int huc_rust_other_percent(void);
bool huc_rust_is_sparing(void);
/* Returns the ticket's gate. */
unsigned int huc_rust_disk_leave(u64 ticket);

/* With a gate's queue locked. Says whether @request may go now. */
bool huc_rust_disk_try(struct huc_disk_request *request);

/* With the rq locked and its clock up to date. */
void huc_rust_enqueue(struct huc_rq *rq, struct task_struct *p, bool wakeup);
void huc_rust_dequeue(struct huc_rq *rq, struct task_struct *p);
void huc_rust_charge(struct huc_rq *rq, struct task_struct *p, u64 delta);
void huc_rust_wakeup_preempt(struct huc_rq *rq, struct task_struct *p, bool by_running);
struct task_struct *huc_rust_pick(struct huc_rq *rq, bool by_sibling);
void huc_rust_set_next(struct huc_rq *rq, struct task_struct *p, bool first);
void huc_rust_passed_over(struct huc_rq *rq, struct task_struct *next);
void huc_rust_task_tick(struct huc_rq *rq, struct task_struct *p);
void huc_rust_yield(struct huc_rq *rq, struct task_struct *p);
void huc_rust_preempted_in_kernel(struct task_struct *p);

/* With the rq locked but not pinned: these may drop the lock. */
void huc_rust_push(struct huc_rq *rq);
void huc_rust_pull(struct huc_rq *rq);

/*
 * With p->pi_lock held, and perhaps p's rq lock as well: __sched_setscheduler()
 * and rt_mutex_setprio() hold it. So these take no rq lock.
 */
int huc_rust_select_cpu(struct task_struct *p, int prev);
bool huc_rust_promotes(struct task_struct *p, int policy, int prio);

/*
 * With p->pi_lock held, and no rq lock: this may take p's to change its class.
 * @curr and @cpu are the caller's own, which Rust would pay a call for. Returns
 * a waiter for huc_rust_follow_wait(), or HUC_WAKE_SETTLED, or 0.
 */
pid_t huc_rust_wake(struct task_struct *p, struct task_struct *curr, bool by_current, int cpu);

/* With no rq lock or pi_lock held, but perhaps the lock of some wait queue. */
bool huc_rust_wait_begin(struct task_struct *curr, const void *object, enum huc_wait kind,
			 pid_t holder);
bool huc_rust_futex_wait_begin(struct task_struct *curr, u32 __user *uaddr, u32 val, bool shared);
void huc_rust_wait_end(void);
void huc_rust_follow_wait(pid_t waiter);

/* With no scheduler lock held, in a context that may not sleep. */
void huc_rust_tick(unsigned int cpu, bool has_queued, bool in_kernel);
void huc_rust_keys_read(u64 writer);
void huc_rust_input_seen(void);
void huc_rust_pad_button(const struct device *pad, const struct device *parent);
void huc_rust_pad_axis(const struct device *pad, const struct device *parent,
		       unsigned int number, int from, int to, u32 range);
void huc_rust_input_written(void);
/* Returns the least time, in nanoseconds, until a wait can be a stall. */
u64 huc_rust_watchdog(void);
void huc_rust_free(struct task_struct *p);
/* Says whether @request has to queue at its gate. */
bool huc_rust_disk_enter(struct huc_disk_request *request);
/* Says whether anything was being spared. */
bool huc_rust_stop_sparing(void);
/* Returns who is to be killed in @victim's place, or 0. */
pid_t huc_rust_oom_review(struct task_struct *victim);

/* These may sleep. */
void huc_rust_fork(struct task_struct *p);
void huc_rust_input_read(const struct device *device);
void huc_rust_pass(void);
void huc_rust_stand_down(bool down);
int huc_rust_report(pid_t pid, void __user *report);
void huc_rust_proc_show(struct seq_file *m, struct pid_namespace *ns,
			struct task_struct *p);
void huc_rust_status_show(struct seq_file *m);
void huc_rust_stutters_show(struct seq_file *m);

bool huc_status_create(void);
u64 huc_clock(void);
void huc_set_hooks(bool on);
void huc_timer_start(bool wake_idle);
void huc_timer_stop(void);
void huc_disk_retry_all(void);
void huc_memory_state(struct huc_memory_state *state);

void huc_lock_init(raw_spinlock_t *lock, const char *name,
		   struct lock_class_key *key);
unsigned long huc_lock(raw_spinlock_t *lock);
bool huc_trylock(raw_spinlock_t *lock, unsigned long *flags);
void huc_unlock(raw_spinlock_t *lock, unsigned long flags);
void huc_assert_held(raw_spinlock_t *lock);
void huc_leaf_init(arch_spinlock_t *lock);
void huc_leaf_lock(arch_spinlock_t *lock);
void huc_leaf_unlock(arch_spinlock_t *lock);

struct huc_rq *huc_rq_lock(unsigned int cpu, unsigned long *flags);
void huc_rq_unlock(struct huc_rq *rq, unsigned long flags);
struct huc_rq *huc_rq_lock_second(struct huc_rq *rq, unsigned int cpu);
void huc_rq_unlock_second(struct huc_rq *rq, struct huc_rq *second);
void huc_rq_take_snapshot(struct huc_rq *rq, struct huc_rq_snapshot *snapshot);
struct task_struct *huc_rq_ordinary(struct huc_rq *rq, bool latest);
struct task_struct *huc_rq_next_ordinary(struct huc_rq *rq, struct task_struct *p);
struct task_struct *huc_rq_running(struct huc_rq *rq);
void huc_rq_resched(struct huc_rq *rq);
void huc_rq_resched_within(struct huc_rq *rq, u64 delay);
void huc_rq_push_soon(struct huc_rq *rq);
bool huc_rq_can_move(struct huc_rq *rq, struct task_struct *p, unsigned int cpu);
bool huc_rq_holds(struct huc_rq *rq, struct task_struct *p);
void huc_rq_move(struct huc_rq *src, struct huc_rq *dst, struct task_struct *p);
void huc_move_current(unsigned int cpu);

unsigned int huc_this_cpu(void);
bool huc_cpu_possible(unsigned int cpu);
enum huc_cpu_state huc_cpu_state(unsigned int cpu);
bool huc_cpu_shares_core(unsigned int cpu);
bool huc_cpus_share_node(unsigned int a, unsigned int b);
bool huc_cpus_are_hybrid(void);
unsigned int huc_cpu_speed(unsigned int cpu);
unsigned int huc_cpu_capacity(unsigned int cpu);
unsigned long huc_cpu_util(unsigned int cpu);
unsigned long huc_cpu_fair_capacity(unsigned int cpu);
void huc_cpu_mark(unsigned int cpu, enum huc_mark mark, bool on);
bool huc_cpu_may_take(unsigned int cpu, struct task_struct *p);
unsigned int huc_cpu_sample(unsigned int home, enum huc_cpu_set set, struct task_struct *p,
			    unsigned int *sample);

enum huc_class huc_foreign_class(const struct sched_class *class);
void huc_task_set_class(struct task_struct *p, bool promoted);
unsigned int huc_task_cpu(struct task_struct *p);
bool huc_task_is_limited(struct task_struct *p);
void huc_task_stock(struct task_struct *p, struct huc_stock *stock);
void huc_task_need(struct task_struct *p, struct huc_need *need);
u64 huc_task_session(struct task_struct *p);
u64 huc_task_resident(struct task_struct *p);
void huc_task_spare(struct task_struct *p, bool spared);
bool huc_task_is_spared(struct task_struct *p);
bool huc_task_oom_facts(struct task_struct *p, struct huc_oom_facts *facts);
bool huc_task_is_hidden(struct task_struct *p, struct seq_file *m);
void huc_task_identity(struct task_struct *p, struct huc_identity *identity);
enum huc_delay huc_task_sleep(struct task_struct *p, u64 *length);
u64 huc_task_throttled(struct task_struct *p);
enum huc_delay huc_tick_delay(void);
enum huc_sight huc_sight_of(u32 owner, struct seq_file *m);
bool huc_task_may_rate(struct task_struct *p);
void huc_task_for_each(struct task_struct *process, size_t most,
		       void (*visit)(struct task_struct *p, void *data), void *data);
pid_t huc_futex_owner(u32 __user *uaddr, u32 val);
pid_t huc_futex_joined(u32 __user *uaddr);
bool huc_caller_is_server(void);
u64 huc_caller_program(void);
bool huc_is_seat_device(struct file *file);
struct file *huc_find_open_file(const struct file_operations *fops);
int huc_copy_report(struct huc_report *report, void __user *from);

#endif /* _LINUX_SCHED_HUC_RUST_H */
