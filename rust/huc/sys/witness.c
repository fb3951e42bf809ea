// SPDX-License-Identifier: GPL-2.0
/* What the journal of stutters needs to know of a task, and of whoever reads that journal. */
#include <linux/proc_fs.h>
#include <linux/sched/clock.h>

#include "../../../fs/proc/internal.h"
#include "../../../kernel/sched/sched.h"

void huc_task_identity(struct task_struct *p, struct huc_identity *identity)
{
	kuid_t owner = task_uid(p);
	kgid_t group;

	if (IS_ENABLED(CONFIG_PROC_FS))
		task_dump_owner(p, 0, &owner, &group);
	identity->pid = p->tgid;
	identity->owner = __kuid_val(owner);

	/* The leader of a thread that has exited may be gone. */
	guard(rcu)();
	get_task_comm(identity->name, pid_alive(p) ? p->group_leader : p);
}

static bool is_short_of_memory(struct task_struct *p)
{
#ifdef CONFIG_PSI
	return p->in_memstall;
#else
	return p->flags & PF_MEMALLOC;
#endif
}

/* What @p, which sleeps, does so for, and for how long it has. */
enum huc_delay huc_task_sleep(struct task_struct *p, u64 *length)
{
	unsigned int state = READ_ONCE(p->__state);
	struct rq *rq = task_rq(p);
	/* An idle CPU's clocks stand still. A race with their update makes the sleep shorter. */
	u64 then = READ_ONCE(p->se.exec_start), now = READ_ONCE(rq->clock_task);

	now += max_t(s64, sched_clock_cpu(cpu_of(rq)) - READ_ONCE(rq->clock), 0);
	*length = max_t(s64, now - then, 0);

	/* Being stopped, traced or frozen is what somebody asked for. */
	if (!(state & TASK_UNINTERRUPTIBLE) || (state & (TASK_NOLOAD | TASK_FREEZABLE)))
		return HUC_DELAY_NONE;
	if (is_short_of_memory(p))
		return HUC_DELAY_MEMORY;
	return p->in_iowait ? HUC_DELAY_DISK : HUC_DELAY_LOCK;
}

u64 huc_task_throttled(struct task_struct *p)
{
	u64 time = 0;

#ifdef CONFIG_CFS_BANDWIDTH
	guard(rcu)();
	for (struct task_group *tg = task_group(p); tg->parent; tg = tg->parent)
		time += READ_ONCE(tg->cfs_bandwidth.throttled_time);
#endif
	return time;
}

/* Where the time is going that the tick has interrupted. */
enum huc_delay huc_tick_delay(void)
{
	/* A kernel thread that serves softirqs has a name of its own. */
	if (in_serving_softirq() && (is_idle_task(current) || !(current->flags & PF_KTHREAD)))
		return HUC_DELAY_INTERRUPTS;
	return is_short_of_memory(current) ? HUC_DELAY_MEMORY : HUC_DELAY_NONE;
}

/* How much the reader of @m, which is in /proc, may know of a process of @owner. */
enum huc_sight huc_sight_of(u32 owner, struct seq_file *m)
{
	struct proc_fs_info *info = proc_sb_info(file_inode(m->file)->i_sb);
	const struct cred *reader = m->file->f_cred;

	/* The journal has the PIDs of the initial namespace, and processes of all. */
	if (info->pid_ns != &init_pid_ns)
		return HUC_SIGHT_NONE;
	if ((uid_eq(reader->fsuid, KUIDT_INIT(owner)) && reader->user_ns == &init_user_ns) ||
	    file_ns_capable(m->file, &init_user_ns, CAP_SYS_PTRACE))
		return HUC_SIGHT_PRIVATE;
	if (info->hide_pid == HIDEPID_OFF ||
	    (info->hide_pid != HIDEPID_NOT_PTRACEABLE && in_group_p(info->pid_gid)))
		return HUC_SIGHT_PUBLIC;
	return HUC_SIGHT_NONE;
}
