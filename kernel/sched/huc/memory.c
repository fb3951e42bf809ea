// SPDX-License-Identifier: GPL-2.0
/* HuC's hooks in reclaim and in the OOM killer, and what the policy asks about memory. */
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/psi.h>
#include <linux/rmap.h>
#include <linux/sched/huc_rust.h>
#include <linux/sched/loadavg.h>
#include <linux/swap.h>

static bool is_not_spared(struct vm_area_struct *vma, void *arg)
{
	return !mm_flags_test(MMF_HUC_SPARED, vma->vm_mm);
}

static bool find_mapping(struct folio *folio, struct vm_area_struct *vma, unsigned long address,
			 void *arg)
{
	DEFINE_FOLIO_VMA_WALK(walk, folio, vma, address, 0);
	bool *is_mapped = arg;

	if (page_vma_mapped_walk(&walk)) {
		page_vma_mapped_walk_done(&walk);
		*is_mapped = true;
	}
	return !*is_mapped;
}

/* Whether a spared process maps @folio, which is locked. */
bool huc_spares_folio(struct folio *folio)
{
	bool is_mapped = false;
	struct rmap_walk_control control = {
		.arg = &is_mapped,
		.try_lock = true,
		.rmap_one = find_mapping,
		.anon_lock = folio_lock_anon_vma_read,
		.invalid_vma = is_not_spared,
	};

	if (!folio_mapped(folio) || !huc_rust_is_sparing())
		return false;
	/* MADV_FREE: its owner has no more use for it. */
	if (folio_test_anon(folio) && !folio_test_swapbacked(folio))
		return false;

	rmap_walk(folio, &control);
	return is_mapped;
}

/* Nobody is killed while anything is spared. Reclaim first gets another try, at that too. */
static int before_oom(struct notifier_block *block, unsigned long unused, void *arg)
{
	unsigned long *freed = arg;

	*freed += huc_rust_stop_sparing();
	return NOTIFY_OK;
}

static int __init huc_memory_init(void)
{
	static struct notifier_block block = { .notifier_call = before_oom };

	return register_oom_notifier(&block);
}
subsys_initcall(huc_memory_init);

/* The OOM killer has chosen. That stands, unless the whole machine is short of memory. */
void huc_oom_review(struct oom_control *oc)
{
	struct task_struct *other;
	pid_t pid;

	if (oc->constraint != CONSTRAINT_NONE || IS_ERR_OR_NULL(oc->chosen) ||
	    oom_task_origin(oc->chosen))
		return;

	guard(rcu)();
	pid = huc_rust_oom_review(oc->chosen);
	other = pid ? find_task_by_pid_ns(pid, &init_pid_ns) : NULL;
	if (other) {
		put_task_struct(oc->chosen);
		oc->chosen = get_task_struct(other);
	}
}

/* Says whether the OOM killer may take @p at all. Needs RCU. */
bool huc_task_oom_facts(struct task_struct *p, struct huc_oom_facts *facts)
{
	/* With no memory to scale it by, oom_score_adj adds nothing. */
	long pages = oom_badness(p, 0);

	facts->pages = max(pages, 0);
	facts->age_ns = ktime_get_ns() - p->start_time;
	facts->adjustment = READ_ONCE(p->signal->oom_score_adj);
	return pages != LONG_MIN;
}

static void unlock_owner(struct task_struct *owner)
{
	if (owner)
		task_unlock(owner);
}

/* Some thread of a process that still has its memory, under task_lock(), or NULL. */
DEFINE_CLASS(mm_owner, struct task_struct *, unlock_owner(_T), find_lock_task_mm(p),
	     struct task_struct *p)

u64 huc_task_resident(struct task_struct *p)
{
	CLASS(mm_owner, owner)(p);

	return owner ? get_mm_rss(owner->mm) : 0;
}

void huc_task_spare(struct task_struct *p, bool spared)
{
	CLASS(mm_owner, owner)(p);

	if (owner && spared)
		mm_flags_set(MMF_HUC_SPARED, owner->mm);
	else if (owner)
		mm_flags_clear(MMF_HUC_SPARED, owner->mm);
}

bool huc_task_is_spared(struct task_struct *p)
{
	CLASS(mm_owner, owner)(p);

	return owner && mm_flags_test(MMF_HUC_SPARED, owner->mm);
}

void huc_memory_state(struct huc_memory_state *state)
{
	/* A page that has been read back keeps its slot for as long as it is clean. */
	long swapped = total_swap_pages - get_nr_swap_pages() - total_swapcache_pages();

	*state = (struct huc_memory_state){
		.pages = global_zone_page_state(NR_FREE_PAGES),
		.swapped = max(swapped, 0),
	};
	for (enum lru_list lru = 0; lru < LRU_UNEVICTABLE; lru++)
		state->pages += global_node_page_state(NR_LRU_BASE + lru);
#ifdef CONFIG_PSI
	state->stalled_percent = LOAD_INT(READ_ONCE(psi_system.avg[PSI_MEM_FULL][0]));
#endif
}
