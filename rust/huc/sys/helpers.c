// SPDX-License-Identifier: GPL-2.0
/*
 * What Rust cannot reach: inline functions, macros and the scheduler's private
 * header. The wrappers beside this file say what each function requires.
 */
#include <linux/proc_fs.h>
#include <linux/ptrace.h>
#include <linux/sched/clock.h>

#include "../../../kernel/sched/sched.h"

static DEFINE_PER_CPU(struct balance_callback, push_callback);

static int status_show(struct seq_file *m, void *unused)
{
	huc_rust_status_show(m);
	return 0;
}

static int stutters_show(struct seq_file *m, void *unused)
{
	huc_rust_stutters_show(m);
	return 0;
}

/* Whether the mount of /proc that @m belongs to keeps @p from current. */
bool huc_task_is_hidden(struct task_struct *p, struct seq_file *m)
{
	struct proc_fs_info *info = proc_sb_info(file_inode(m->file)->i_sb);

	if (info->hide_pid == HIDEPID_OFF)
		return false;
	if (info->hide_pid != HIDEPID_NOT_PTRACEABLE && in_group_p(info->pid_gid))
		return false;
	return !ptrace_may_access(p, PTRACE_MODE_READ_FSCREDS | PTRACE_MODE_NOAUDIT);
}

bool huc_status_create(void)
{
	return !IS_ENABLED(CONFIG_PROC_FS) ||
	       (proc_create_single("huc", 0444, NULL, status_show) &&
		proc_create_single("huc_stutters", 0444, NULL, stutters_show));
}

u64 huc_clock(void)
{
	return local_clock();
}

void huc_lock_init(raw_spinlock_t *lock, const char *name,
		   struct lock_class_key *key)
{
#ifdef CONFIG_DEBUG_SPINLOCK
	__raw_spin_lock_init(lock, name, key, LD_WAIT_SPIN);
#else
	raw_spin_lock_init(lock);
#endif
}

unsigned long huc_lock(raw_spinlock_t *lock)
{
	unsigned long flags;

	raw_spin_lock_irqsave(lock, flags);
	return flags;
}

bool huc_trylock(raw_spinlock_t *lock, unsigned long *flags)
{
	return raw_spin_trylock_irqsave(lock, *flags);
}

void huc_unlock(raw_spinlock_t *lock, unsigned long flags)
{
	raw_spin_unlock_irqrestore(lock, flags);
}

void huc_assert_held(raw_spinlock_t *lock)
{
	lockdep_assert_held(lock);
}

void huc_leaf_init(arch_spinlock_t *lock)
{
	*lock = (arch_spinlock_t)__ARCH_SPIN_LOCK_UNLOCKED;
}

void huc_leaf_lock(arch_spinlock_t *lock)
{
	lockdep_assert_irqs_disabled();
	arch_spin_lock(lock);
}

void huc_leaf_unlock(arch_spinlock_t *lock)
{
	arch_spin_unlock(lock);
}

static struct rq *rq_of_huc(struct huc_rq *huc)
{
	struct rq *rq = container_of(huc, struct rq, huc);

	lockdep_assert_rq_held(rq);
	return rq;
}

struct huc_rq *huc_rq_lock(unsigned int cpu, unsigned long *flags)
{
	struct rq *rq = cpu_rq(cpu);
	struct rq_flags rf;

	rq_lock_irqsave(rq, &rf);
	update_rq_clock(rq);
	rq_unpin_lock(rq, &rf);
	*flags = rf.flags;
	return &rq->huc;
}

void huc_rq_unlock(struct huc_rq *rq, unsigned long flags)
{
	raw_spin_rq_unlock(rq_of_huc(rq));
	local_irq_restore(flags);
}

struct huc_rq *huc_rq_lock_second(struct huc_rq *rq, unsigned int cpu)
{
	double_lock_balance(rq_of_huc(rq), cpu_rq(cpu));
	return &cpu_rq(cpu)->huc;
}

void huc_rq_unlock_second(struct huc_rq *rq, struct huc_rq *second)
{
	double_unlock_balance(rq_of_huc(rq), rq_of_huc(second));
}

void huc_rq_take_snapshot(struct huc_rq *huc, struct huc_rq_snapshot *snapshot)
{
	struct rq *rq = rq_of_huc(huc);
	struct cfs_rq *cfs = &rq->cfs;

	snapshot->clock = rq->clock;
	snapshot->clock_task = rq->clock_task;
	snapshot->fair_weight = min(scale_load_down(cfs->load.weight), UINT_MAX);
	/* Tasks whose dequeue is delayed do not count: fair would not pick them. */
	snapshot->fair_has_work = cfs->h_nr_runnable;
	snapshot->fair_only_idle = cfs->h_nr_idle && cfs->h_nr_idle == cfs->h_nr_queued;
	if (sched_core_enabled(rq))
		huc_core_add_ordinary(rq, snapshot);
}

struct task_struct *huc_rq_ordinary(struct huc_rq *rq, bool latest)
{
	struct list_head *tasks = &rq_of_huc(rq)->cfs_tasks;

	if (list_empty(tasks))
		return NULL;
	return list_entry(latest ? tasks->next : tasks->prev, struct task_struct, se.group_node);
}

/* The fair task after @p, or with NULL the first. */
struct task_struct *huc_rq_next_ordinary(struct huc_rq *rq, struct task_struct *p)
{
	struct list_head *tasks = &rq_of_huc(rq)->cfs_tasks;
	struct list_head *next = p ? p->se.group_node.next : tasks->next;

	return next == tasks ? NULL : list_entry(next, struct task_struct, se.group_node);
}

struct task_struct *huc_rq_running(struct huc_rq *rq)
{
	struct task_struct *p = rq_of_huc(rq)->donor;

	return huc_is_class(p->sched_class) ? p : NULL;
}

void huc_rq_resched(struct huc_rq *rq)
{
	resched_curr(rq_of_huc(rq));
}

void huc_rq_resched_within(struct huc_rq *rq, u64 delay)
{
	u64 due = rq_of_huc(rq)->clock + delay;

	/* One pick too many costs less than setting the timer at each. */
	if (hrtimer_is_queued(&rq->timer) && rq->timer_due <= due)
		return;

	rq->timer_due = due;
	hrtimer_start(&rq->timer, ns_to_ktime(delay), HRTIMER_MODE_REL_PINNED_HARD);
}

static void push(struct rq *rq)
{
	huc_rust_push(&rq->huc);
}

void huc_rq_push_soon(struct huc_rq *rq)
{
	/* The stopper has come for one task, and knows where that is to go. */
	if (rq->evicting)
		return;

	queue_balance_callback(rq_of_huc(rq), per_cpu_ptr(&push_callback, rq->cpu), push);
}

bool huc_rq_can_move(struct huc_rq *huc, struct task_struct *p, unsigned int cpu)
{
	struct rq *rq = rq_of_huc(huc);

	if (!huc_is_class(p->sched_class) && p->sched_class != &fair_sched_class)
		return false;

	return task_rq(p) == rq && task_on_rq_queued(p) &&
	       !p->se.sched_delayed && !task_on_cpu(rq, p) &&
	       !is_migration_disabled(p) && !kthread_is_per_cpu(p) &&
	       huc_cpu_may_take(cpu, p) && task_allowed_on_cpu(p, cpu);
}

bool huc_rq_holds(struct huc_rq *rq, struct task_struct *p)
{
	/* A task gets its CPU before it is queued there. */
	return smp_load_acquire(&p->on_rq) == TASK_ON_RQ_QUEUED && task_rq(p) == rq_of_huc(rq);
}

void huc_rq_move(struct huc_rq *src, struct huc_rq *dst, struct task_struct *p)
{
	move_queued_task_locked(rq_of_huc(src), rq_of_huc(dst), p);
}

static int evict(void *task)
{
	struct rq *rq = this_rq(), *to = cpu_rq(rq->huc.evict_to);

	scoped_guard(irq) {
		guard(double_rq_lock)(rq, to);
		if (huc_rq_can_move(&rq->huc, task, cpu_of(to)))
			move_queued_task_locked(rq, to, task);
		rq->huc.evicting = false;
	}
	put_task_struct(task);
	return 0;
}

/* Has this CPU's stopper preempt current and move it. No rq lock may be held. */
void huc_move_current(unsigned int cpu)
{
	struct huc_rq *rq;

	guard(irqsave)();
	rq = &this_rq()->huc;
	if (rq->evicting || rq->cpu == cpu || !cpu_active(rq->cpu))
		return;

	rq->evicting = true;
	rq->evict_to = cpu;
	stop_one_cpu_nowait(rq->cpu, evict, get_task_struct(current), &rq->evict_work);
}

enum huc_class huc_foreign_class(const struct sched_class *class)
{
	if (class == &idle_sched_class)
		return HUC_CLASS_IDLE;
	if (class == &dl_sched_class)
		return HUC_CLASS_DEADLINE;
	if (sched_class_above(class, &huc_sched_class))
		return HUC_CLASS_REALTIME;
	return HUC_CLASS_EXT;
}

void huc_task_set_class(struct task_struct *p, bool promoted)
{
	const struct sched_class *class = promoted ? &huc_sched_class : &fair_sched_class;
	unsigned int flags = DEQUEUE_SAVE | DEQUEUE_MOVE;

	lockdep_assert_held(&p->pi_lock);
	guard(__task_rq_lock)(p);

	if (p->sched_class != class)
		flags |= DEQUEUE_CLASS;

	scoped_guard(sched_change, p, flags)
		p->sched_class = class;
}

unsigned int huc_task_cpu(struct task_struct *p)
{
	return task_cpu(p);
}

/* Whether cpu.max, cpu.idle or a core cookie applies. Only the fair class shares by those. */
bool huc_task_is_limited(struct task_struct *p)
{
#ifdef CONFIG_SCHED_CORE
	if (p->core_cookie)
		return true;
#endif
#ifdef CONFIG_FAIR_GROUP_SCHED
	for (struct task_group *tg = task_group(p); tg->parent; tg = tg->parent) {
		if (READ_ONCE(tg->idle) > 0)
			return true;
#ifdef CONFIG_CFS_BANDWIDTH
		if (READ_ONCE(tg->cfs_bandwidth.quota) != RUNTIME_INF)
			return true;
#endif
	}
#endif
#ifdef CONFIG_CFS_BANDWIDTH
	return p->throttled;
#else
	return false;
#endif
}

/*
 * What the fair class would give @p beside the tasks that it has on @p's CPU.
 * Needs p->pi_lock. Without the rq lock, the loads are only estimates.
 */
void huc_task_stock(struct task_struct *p, struct huc_stock *stock)
{
	u64 weight = scale_load_down(NICE_0_LOAD), standing = weight;
	u64 own = scale_load_down(p->se.load.weight);
	struct sched_entity *se = &p->se;

	stock->group = p->pid;
	for (;;) {
		struct cfs_rq *cfs_rq = cfs_rq_of(se);
		long load = READ_ONCE(cfs_rq->load.weight);
		long rivals = READ_ONCE(cfs_rq->nr_queued);

		if (READ_ONCE(se->on_rq)) {
			load -= READ_ONCE(se->load.weight);
			rivals--;
		}
		load = load > 0 && rivals > 0 ? scale_load_down(load) : 0;
		if (load && own * rivals < load)
			standing = standing * own * rivals / load;
#ifdef CONFIG_FAIR_GROUP_SCHED
		if (se->parent) {
			if (own < load)
				weight = weight * own / load;
			if (se == &p->se)
				stock->group = (unsigned long)cfs_rq->tg;
			own = scale_load_down(READ_ONCE(cfs_rq->tg->shares));
			se = se->parent;
			continue;
		}
#endif
		break;
	}
	stock->weight = weight * own / scale_load_down(NICE_0_LOAD);
	stock->standing = standing;
}

/* Only ever compared, so the pointers need no protection. */
u64 huc_task_session(struct task_struct *p)
{
	u64 session = (unsigned long)READ_ONCE(p->signal->pids[PIDTYPE_SID]);

#ifdef CONFIG_CGROUPS
	session ^= rol64((unsigned long)rcu_access_pointer(p->cgroups), 32);
#endif
	return session;
}

/* Visits up to @most threads of @process, or with NULL every thread there is. */
void huc_task_for_each(struct task_struct *process, size_t most,
		       void (*visit)(struct task_struct *p, void *data), void *data)
{
	struct task_struct *p;

	guard(rcu)();
	if (process) {
		for_each_thread(process, p) {
			if (!most--)
				break;
			visit(p, data);
		}
	} else {
		for_each_process_thread(process, p)
			visit(p, data);
	}
}
