// SPDX-License-Identifier: GPL-2.0

//! Puts a task in the class that its grade calls for.
//!
//! A task is looked at whenever it wakes, at each tick that finds it running or taking its turn
//! behind others, when a report or a pass reaches its process, and when it becomes a deputy. A sleeping
//! task is left in whatever class it is in until it wakes.

use super::view::{self, TaskView};
use crate::policy::{
    class::{application::Sets, deputy::Mandate, grade::Grade},
    cpu::placement::Counts,
    event::Event,
    level::Level,
    machine::{
        rq::Rq,
        task::{Class, Params, PiLocked, Task, ThreadOf},
        Machine, Trace,
    },
    report::rule::Rule,
    state::{accounts, cpu::CpuState, process::Process},
    units::NodeId,
    Word,
};

/// Why a task of the fair class stays there, whatever it has earned.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Exclusion {
    /// HuC is off, or standing down.
    Off,
    /// A positive nice value, `SCHED_BATCH` or `SCHED_IDLE`. The first still counts as unrated work.
    Niced,
    /// `cpu.max`, `cpu.idle` or a cookie for core scheduling.
    Limited,
}

impl Exclusion {
    /// That of `task`, if it has `params`.
    #[inline]
    pub fn of<M: Machine>(task: M::PiLocked<'_>, params: Params, machine: &M) -> Option<Self> {
        if !machine.is_active() {
            Some(Self::Off)
        } else if params.is_niced() {
            Some(Self::Niced)
        } else {
            task.is_limited().then_some(Self::Limited)
        }
    }
}

/// Records the grade for a task that is about to get `params` and a class to match.
pub fn choose<M: Machine>(task: M::PiLocked<'_>, params: Params, machine: &M) -> Option<Grade> {
    let thread = M::thread(&task)?;
    let earned = view::earned((task, thread), machine);
    let grade = granted((task, thread), params, earned, machine);
    assign((task, thread), grade, machine);
    grade
}

/// The grade that a sleeping `task` has to lend: the one that its rating would give it on waking.
pub(super) fn turn<M: Machine>(task: &M::Task, machine: &M) -> Option<Grade> {
    let thread = M::thread(task)?;
    machine.with_pi_lock(task, |task| {
        let (params, is_ours) = (
            task.params(),
            matches!(task.class(), Class::Fair | Class::Huc),
        );
        if !is_ours || Exclusion::of(*task, params, machine).is_some() {
            return None;
        }
        let view = TaskView {
            entitlement: thread.process.entitlement(machine),
            ..TaskView::unrated(*task, thread, machine)
        };
        allowed((*task, thread), params, view.rated_grade(), machine)
    })
}

/// The mandate of a deputy with `params`, unless the user's settings keep it from running on that.
pub fn mandate<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    params: Params,
    machine: &M,
) -> Option<Mandate> {
    let mandate = thread.deputy.mandate(machine.now())?;
    let standing = || mandate.grade.with_stock(task.stock().1).stock.standing;
    let gives_way = || params.is_niced() || standing() < mandate.grade.stock.standing;
    let is_barred = !machine.is_active() || task.is_limited() || thread.process.is_never_promoted();
    (!is_barred && (mandate.is_urgent || !gives_way())).then_some(mandate)
}

/// The better of what a task with `params` gets of the grade that it has `earned`, and of a waiter's.
#[inline]
fn granted<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    params: Params,
    earned: Option<Grade>,
    machine: &M,
) -> Option<Grade> {
    let own = allowed((task, thread), params, earned, machine);
    if !thread.deputy.may_stand_in() {
        return own;
    }
    let lent = mandate((task, thread), params, machine).map(|it| it.grade);
    let mut lent = lent.filter(|lent| own.is_none_or(|own| lent.level < own.level));
    // The kernel's work is not the application's, which is asleep meanwhile.
    if let Some(lent) = lent.as_mut().filter(|_| task.is_kthread()) {
        lent.sets = Sets::default();
    }
    lent.or(own)
}

/// What a task with `params` gets of the grade that it has `earned`.
#[inline]
fn allowed<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    params: Params,
    earned: Option<Grade>,
    machine: &M,
) -> Option<Grade> {
    let grade = match (earned?, Exclusion::of(task, params, machine)) {
        (grade, None) => grade,
        (_, Some(Exclusion::Off)) => return None,
        // A kernel thread may hold any process's locks, as khugepaged does while it copies.
        (_, Some(why)) if task.is_limited() || !(params.is_normal || task.is_kthread()) => {
            machine.count(match why {
                Exclusion::Niced => Event::KeptNiced,
                _ => Event::KeptLimited,
            });
            // All busy work would gain with it, which is too much for a thread that asks to give way.
            if let Some(state) = (params.nice <= 0)
                .then(|| spare(task.cpu(), machine))
                .flatten()
            {
                state.spared.set(task.tid() as u64);
            }
            return None;
        }
        (grade, Some(_)) if accounts::is_of_group(grade.account) => grade,
        (_, Some(_)) => {
            machine.count(Event::KeptNiced);
            TaskView::unrated(task, thread, machine).weigh()?
        }
    };
    // Each kernel thread is a task of the root group, and works for anybody.
    if task.is_kthread() {
        return Some(grade.with_nice(params.nice));
    }
    let (group, stock) = task.stock();
    let application = machine
        .application(grade.account)
        .filter(|_| !grade.borrowed);
    if let Some(application) = application.filter(|it| it.group.get() != group) {
        application.group.set(group);
    }
    Some(grade.with_nice(params.nice).with_stock(stock))
}

/// Work on `cpu` that should not be held back cannot leave the fair class. What is played there, if
/// anything is, leaves that class its stock share for a moment.
pub(super) fn spare<M: Machine>(cpu: M::Cpu, machine: &M) -> Option<&CpuState<M::Word>> {
    let state = machine.cpu_state(cpu);
    let state = state.filter(|state| state.takers.include_played(machine.now()))?;
    machine.count(Event::Spared);
    (state.spared_until).set_time(machine.clock() + machine.epoch() + machine.tick());
    Some(state)
}

/// Records the grade, and returns the one before it.
fn assign<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    grade: Option<Grade>,
    machine: &M,
) -> Option<Grade> {
    let old = thread.set_grade(grade);
    let [was, is] = [old, grade].map(|it| it.unwrap_or(Grade::plain(Level::Other)));
    if is.level != was.level {
        machine.count(match is.level {
            Level::Kthread => Event::ToKthread,
            Level::Input => Event::ToInput,
            Level::Output => Event::ToOutput,
            Level::Light => Event::ToLight,
            Level::Played => Event::ToPlayed,
            Level::Probation if accounts::is_of_group(is.account) => Event::Grace,
            Level::Probation => Event::ToProbation,
            Level::Other => Event::ToFair,
        });
    }
    // To user space an ordinary thread is OTHER, whichever queue it is in.
    let [from, to] = [was, is].map(|it| match accounts::is_of_group(it.account) {
        true => Level::Other,
        false => it.level,
    });
    if from != to {
        let tid = task.tid();
        machine.trace(Trace::Level { tid, from, to });
    }
    old
}

/// Puts `task`, which is `thread`, where the grade that it has `earned` belongs.
#[inline]
pub(super) fn apply<M: Machine>(
    (task, thread): (M::Movable<'_>, &ThreadOf<M>),
    earned: Option<Grade>,
    machine: &M,
) {
    let promoted = match task.class() {
        Class::Fair if earned.is_none() && !thread.deputy.may_stand_in() => return,
        Class::Fair => false,
        Class::Huc => true,
        _ => return,
    };
    let grade = granted((*task, thread), task.params(), earned, machine);
    if promoted && grade.is_some_and(|grade| thread.has_grade(grade)) {
        return;
    }
    let old = assign((*task, thread), grade, machine);
    let moves = |grade: Grade| task.is_queued() && !old.is_some_and(|old| old.queues_like(grade));
    if grade.is_some() != promoted || grade.is_some_and(moves) {
        machine.set_promoted(task, grade.is_some());
    }
}

/// Looks at one task.
fn review_locked<M: Machine>(task: M::Movable<'_>, machine: &M) {
    let Some(thread) = M::thread(&task).filter(|_| !task.is_new()) else {
        return;
    };
    let earned = view::earned((*task, thread), machine);
    // Once HuC is off, a wake-up would not take the task out.
    if task.is_queued() || !machine.is_active() {
        apply((task, thread), earned, machine);
    }
}

/// Looks at one task.
pub(super) fn review<M: Machine>(task: &M::Task, machine: &M) {
    machine.with_pi_lock(task, |task| review_locked(task, machine));
}

/// The scheduler's tick has found `current` running on `cpu`, and has dropped the rq lock.
pub fn tick<M: Machine>(current: &M::Task, cpu: M::Cpu, machine: &M) {
    let is_rated = || M::process(current).is_some_and(|process| process.may_be_rated());
    let may_change = match current.class() {
        Class::Huc => true,
        Class::Fair => current.is_kthread() || is_rated(),
        _ => false,
    };
    if may_change {
        review(current, machine);
    }
    let Some(state) = machine.cpu_state(cpu) else {
        return;
    };
    let tasks = state.census().tasks;
    if tasks == Counts::default() {
        return;
    }
    if tasks.at(Level::Played) > 0 {
        state.takers.see_played(machine.now());
    }
    let running = M::thread(current).filter(|_| current.class() == Class::Huc);
    if let Some(grade) = running.and_then(|thread| thread.grade()) {
        state.takers.see_running(grade, machine.now());
    }
    review_behind(current, (cpu, state), machine);
}

/// The last two levels run in pieces between the ticks, and would never be found running. So a tick
/// looks at one task of each, and at the one that is being spared. Work that is having a chance may
/// take its turns between the ticks too, so they go round the applications at the level `played`.
fn review_behind<M: Machine>(
    current: &M::Task,
    (cpu, state): (M::Cpu, &CpuState<M::Word>),
    machine: &M,
) {
    let ticks = machine.now().0.checked_div(machine.tick().0).unwrap_or(0);
    let behind = machine.with_rq(cpu, |rq| {
        let peer = rq
            .peek()
            .peer_at(Level::Played, ticks as u32)
            .map(M::TaskRef::from);
        let next = rq.peek().next_at(Level::Probation).map(M::TaskRef::from);
        [peer, next, rq.latest_ordinary()]
    });
    let is_reviewed = |task: &M::Task| task.tid() == current.tid() && current.class() == Class::Huc;
    for task in behind
        .iter()
        .flatten()
        .flatten()
        .filter(|it| !is_reviewed(it))
    {
        review(&**task, machine);
    }
    if let tid @ 1.. = state.spared.swap(0) {
        machine.with_task(tid as i32, |task| {
            review(task, machine);
            Some(())
        });
    }
}

/// Looks at every thread of one process.
pub fn review_process(id: NodeId, machine: &impl Machine) {
    machine.with_process(id, |_, leader| {
        machine.for_each_thread(Some((leader, usize::MAX)), review);
    });
}

/// `process` asks never to be promoted, and nor are the children that it then forks.
pub fn never_promote<M: Machine>(process: &M::Process, machine: &M) {
    process.never.set_flag(true);
    review_process(process.id, machine);
}

/// The user has made a `rule` for `process`, or with the default has undone one.
pub fn overrule<M: Machine>(process: &M::Process, rule: Rule, machine: &M) {
    process.set_rule(rule);
    review_process(process.id, machine);
}

/// Looks at every thread.
pub fn review_all(machine: &impl Machine) {
    machine.for_each_thread(None, review);
}

/// Once HuC is off, returns the tasks that are queued on `cpu` to the fair class. It needs no thread
/// to run, and so works whichever have stalled.
pub fn evict<M: Machine>(cpu: M::Cpu, machine: &M) {
    let first = |rq: &mut M::Unpinned<'_>| {
        let level = rq.peek().occupied().first()?;
        rq.peek().tasks(level, 1).next().map(M::TaskRef::from)
    };
    let queued = |rq: &mut M::Unpinned<'_>| {
        let lengths = Level::QUEUES.map(|level| rq.peek().len(level));
        lengths.into_iter().fold(0, u32::saturating_add)
    };
    for _ in 0..machine.with_rq(cpu, queued).unwrap_or(0) {
        if let Some(task) = machine.with_rq(cpu, first).flatten() {
            review(&*task, machine);
        }
    }
}
