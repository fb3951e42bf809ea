// SPDX-License-Identifier: GPL-2.0
/* Who it is that opens /dev/huc or makes a report, and what it may do. All of these may sleep. */
#include <linux/cred.h>
#include <linux/fdtable.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/sched/huc_rust.h>
#include <linux/security.h>
#include <linux/uaccess.h>

/*
 * The rule of sched_setattr() for changing another task, except that the task
 * may have capabilities which the caller lacks. That rule protects it from being
 * slowed down, which is not what a report does. A user's service manager has one.
 */
bool huc_task_may_rate(struct task_struct *p)
{
	kuid_t me = current_euid();
	kernel_cap_t permitted;
	struct cred *peer;
	bool is_mine;
	int err;

	scoped_guard(rcu) {
		const struct cred *theirs = __task_cred(p);

		is_mine = uid_eq(me, theirs->euid) || uid_eq(me, theirs->uid);
		permitted = theirs->cap_permitted;
	}
	if (!is_mine && !capable(CAP_SYS_NICE))
		return false;

	peer = cap_issubset(permitted, current_cred()->cap_permitted) ? NULL : prepare_creds();
	if (!peer)
		return !security_task_setscheduler(p);

	/* Security modules are still asked, and see the caller's own label. */
	peer->cap_permitted = cap_combine(peer->cap_permitted, permitted);
	scoped_with_creds(peer)
		err = security_task_setscheduler(p);
	put_cred(peer);
	return !err;
}

static int match_seat_device(const void *unused, struct file *file, unsigned int fd)
{
	return huc_is_seat_device(file);
}

bool huc_caller_is_server(void)
{
	return ns_capable_noaudit(&init_user_ns, CAP_SYS_NICE) ||
	       iterate_fd(current->files, 0, match_seat_device, NULL);
}

/* Zero for an executable that is not root's. */
u64 huc_caller_program(void)
{
	struct file *exe __free(fput) = get_task_exe_file(current);
	struct inode *inode = exe ? file_inode(exe) : NULL;

	if (!inode || !uid_eq(inode->i_uid, GLOBAL_ROOT_UID))
		return 0;
	return rol64(inode->i_sb->s_dev, 32) ^ inode->i_ino;
}

static int match_fops(const void *fops, struct file *file, unsigned int fd)
{
	return file->f_op == fops ? fd + 1 : 0;
}

/* The right to open a device goes with the seat, and an open file must not outlast it. */
static bool opener_has_access(struct file *file)
{
	CLASS(override_creds, own)(file->f_cred);

	return !file_permission(file, file->f_mode & FMODE_WRITE ? MAY_WRITE : MAY_READ);
}

/*
 * Returns a reference to the first of current's files that has @fops, unless
 * whoever opened it could not do so now.
 */
struct file *huc_find_open_file(const struct file_operations *fops)
{
	int found = iterate_fd(current->files, 0, match_fops, fops);
	struct file *file = found ? fget(found - 1) : NULL;

	/* Another thread may have replaced the descriptor meanwhile. */
	if (file && (file->f_op != fops || !opener_has_access(file))) {
		fput(file);
		return NULL;
	}
	return file;
}

/* Like sched_attr, a report of a bad size gets the right one written back. */
int huc_copy_report(struct huc_report *report, void __user *from)
{
	struct huc_report __user *ureport = from;
	int ret = -E2BIG;
	u32 size;

	if (get_user(size, &ureport->size))
		return -EFAULT;

	if (size >= HUC_REPORT_SIZE_VER0 && size <= PAGE_SIZE)
		ret = copy_struct_from_user(report, sizeof(*report), from, size);
	if (ret == -E2BIG)
		put_user(sizeof(*report), &ureport->size);

	report->size = size;
	return ret;
}
