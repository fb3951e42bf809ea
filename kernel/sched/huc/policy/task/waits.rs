// SPDX-License-Identifier: GPL-2.0

//! A promoted thread that is stuck lends its turn to one deputy at a time.
//!
//! The deputy has the waiter's grade, so its time counts as the waiter's: for the share, for rest and
//! for a loan. [`follow`] settles who that is. It runs when a wait begins, when it ends, when a deputy
//! blocks or passes a lock on, and at each tick in between.

use super::{
    promotion,
    suspects::{self, Suspect},
    view,
};
use crate::policy::{
    class::{
        deputy::Mandate,
        evidence::ThreadKind,
        grade::Grade,
        wait::{Ending, Holder, Kind},
    },
    event::Event,
    machine::{
        task::{Class, PiLocked, Task, ThreadOf},
        Machine, Trace,
    },
    state::accounts,
    tuning::{LONGEST_SUSPICION, RESPONSE, STUCK},
    units::{Nanos, NodeId},
    Word,
};

/// Whether `task` may lend its turn in a wait of `kind`. Any thread may block on a lock in the middle of
/// the user's work. For anything else, all but front threads wait while they have nothing to do.
#[inline]
fn may_lend<M: Machine>(task: &M::Task, thread: &ThreadOf<M>, kind: Kind, machine: &M) -> bool {
    kind.is_for_a_lock() || view::kind_of(task, thread, machine) == ThreadKind::Front
}

/// Whether the waits of `thread` on futexes and sockets can matter. They are too many to note them all.
#[inline]
fn is_of_interest<M: Machine>(thread: &ThreadOf<M>) -> bool {
    thread.process.may_be_rated() || thread.deputy.may_stand_in()
}

/// `current` is about to sleep until `holder` is done with `object`. Says whether [`end`] must follow.
#[inline]
pub fn begin<M: Machine>(current: &M::Task, object: u64, holder: Holder, machine: &M) -> bool {
    let matters = |it: &&ThreadOf<M>| !holder.kind.may_be_idle() || is_of_interest::<M>(it);
    let thread = M::thread(current).filter(matters);
    thread
        .inspect(|it| note((current, it), object, holder, machine))
        .is_some()
}

#[inline(never)]
fn note<M: Machine>(
    (current, thread): (&M::Task, &ThreadOf<M>),
    object: u64,
    holder: Holder,
    machine: &M,
) {
    let is_timed = current.class() == Class::Huc
        && thread.process.may_be_rated()
        && (thread.grade()).is_some_and(|it| !accounts::is_of_group(it.account))
        && may_lend(current, thread, holder.kind, machine);
    (thread.wait).begin(object, holder, is_timed.then(|| machine.clock()));
    if let Some(mandate) = thread.deputy.mandate(machine.now()) {
        follow(mandate.waiter, machine);
    }
    if is_timed {
        follow_task(current, thread, machine);
    }
}

/// [`begin`] for a futex. `claim` gives the holder that the futex and the memory around it name.
///
/// Any program can write that memory. So it is believed only of a sibling or, if other processes may
/// share the futex, of a thread of the same user.
#[inline]
pub fn begin_on_futex<M: Machine>(
    current: &M::Task,
    (address, is_shared): (u64, bool),
    claim: impl FnOnce() -> Option<Holder>,
    machine: &M,
) -> bool {
    let Some(thread) = M::thread(current).filter(|it| is_of_interest::<M>(it)) else {
        return false;
    };
    let believed = |task: &M::Task| {
        let is_ours =
            task.leader() == current.leader() || (is_shared && M::user(task) == M::user(current));
        machine.count_if(!is_ours, Event::OwnerRefused);
        (is_ours && task.tid() != current.tid()).then_some(())
    };
    let named = claim().filter(|it| machine.with_task(it.pid, believed).is_some());
    let (kind, pid) = match (is_shared, thread.wait.sharer.get()) {
        (false, _) => (Kind::Futex, current.leader()),
        (true, 0) => (Kind::SharedFutex, current.leader()),
        (true, sharer) => (Kind::SharedFutex, sharer as i32),
    };
    let holder = named.unwrap_or(Holder { kind, pid });
    note((current, thread), address, holder, machine);
    true
}

/// `current` runs again, or has not slept after all.
pub fn end<M: Machine>(current: &M::Task, machine: &M) {
    if let Some(thread) = M::thread(current) {
        thread.wait.end(|| machine.clock());
        if thread.wait.deputy.flag() {
            follow_task(current, thread, machine);
        }
    }
}

/// `task`, which has a wait, is being woken by `waker` or else by a timer. Gives a waiter to [`follow`]
/// once the `pi_lock` has been dropped, or zero.
#[inline(never)]
pub(super) fn wake<M: Machine>(
    (task, thread): (M::PiLocked<'_>, &ThreadOf<M>),
    waker: Option<&M::Task>,
    machine: &M,
) -> i32 {
    let mandate = waker.and_then(|it| M::thread(it)?.deputy.mandate(machine.now()));
    // A deputy has let go of a lock, and this thread is ahead of the waiter in the queue for it.
    let overtaken = mandate.filter(|it| it.waiter != task.tid()).and_then(|it| {
        machine.with_task(it.waiter, |waiter| {
            let wait = &M::thread(waiter)?.wait;
            let is_next = wait.is_beside(&thread.wait) && wait.holder()?.kind.is_for_a_lock();
            // A lock in the kernel may go to several readers at once, and each leaves it unseen.
            let (kind, pid) = match task.sleeps_interruptibly() {
                true => (Kind::Lock, task.tid()),
                false => (Kind::Readers, task.tag()),
            };
            is_next.then(|| wait.set_holder(Holder { kind, pid }))?;
            Some(it.waiter)
        })
    });
    let is_shared = (thread.wait.holder()).is_some_and(|it| it.kind == Kind::SharedFutex);
    if let Some(waker) = waker.filter(|_| is_shared) {
        thread.wait.sharer.set(waker.leader() as u64);
    }
    thread.wait.wake(|| {
        let ending = match waker.map(suspects::level_of::<M>) {
            None => Ending::Timeout,
            Some(_) if mandate.is_some() => Ending::Ordinary,
            Some(theirs) if theirs > suspects::level_of::<M>(&task) => Ending::Ordinary,
            Some(_) => Ending::Prompt,
        };
        (ending, machine.clock())
    });
    overtaken.unwrap_or(task.tid() * i32::from(thread.wait.deputy.flag()))
}

/// `task` has been preempted inside the kernel, or is being woken from a sleep on a lock or the disk.
#[inline]
pub fn left_in_kernel<M: Machine>(task: &M::Task) {
    if let Some(thread) = M::thread(task) {
        thread.deputy.set_in_kernel(Some(task.switches()));
    }
}

/// The scheduler's tick has found `current` running, `in_kernel` or not.
pub fn tick<M: Machine>(current: &M::Task, in_kernel: bool, machine: &M) {
    if let Some(thread) = M::thread(current).filter(|_| !in_kernel) {
        thread.deputy.set_in_kernel(None);
    }
    (machine.global().waiters).drain(machine.now(), |tid| follow(tid, machine));
}

/// The user has given the process `id` input within the last second. If it has been silent for as long,
/// its waits are followed again.
pub fn renew<M: Machine>(id: NodeId, machine: &M) {
    machine.with_process(id, |process, leader| {
        if process.contacts.expect_answer(machine.now()) {
            machine.for_each_thread(Some((leader, usize::MAX)), |task, machine| {
                if let Some(thread) = M::thread(task).filter(|it| it.wait.is_on()) {
                    follow_task(task, thread, machine);
                }
            });
        }
    });
}

/// Gives the thread `tid` the deputy that it should have now, or none.
pub fn follow<M: Machine>(tid: i32, machine: &M) {
    machine.with_task(tid, |task| {
        M::thread(task).map(|thread| follow_task(task, thread, machine))
    });
}

/// Where a wait stands.
enum Phase {
    /// The thread will be stuck unless it is woken first.
    Early,
    /// It has been stuck for so long.
    Stuck(Nanos),
    /// It is not waiting, or is taken to be idle.
    Over,
}

fn phase<M: Machine>(task: &M::Task, thread: &ThreadOf<M>, machine: &M) -> Phase {
    let (wait, contacts, now) = (&thread.wait, &thread.process.contacts, machine.now());
    let Some(Holder { kind, .. }) = wait.holder().filter(|_| machine.is_active()) else {
        return Phase::Over;
    };
    let unanswered = contacts.unanswered_for(now).map(|time| (time, STUCK));
    let timed = wait.began().and_then(|began| {
        // The tick that is nearest to the time that it is due.
        let length = machine.clock() + machine.tick().scaled(1, 2) - began;
        let usual = wait.usual_length(kind);
        let is_sure = kind.is_for_a_lock() || (!kind.may_be_idle() && contacts.is_silent(now));
        (usual < LONGEST_SUSPICION && (length - usual < LONGEST_SUSPICION || is_sure))
            .then_some((length, usual))
    });
    match timed.or(unanswered) {
        Some((length, usual)) if length < usual => Phase::Early,
        Some((length, usual)) if may_lend(task, thread, kind, machine) => {
            Phase::Stuck(length - usual)
        }
        _ => Phase::Over,
    }
}

#[inline(never)]
fn follow_task<M: Machine>(task: &M::Task, thread: &ThreadOf<M>, machine: &M) {
    let phase = phase(task, thread, machine);
    let turn = match phase {
        Phase::Stuck(time) => promotion::turn(task, machine).map(|grade| (grade, time)),
        Phase::Early | Phase::Over => None,
    };
    if turn.is_some() || matches!(phase, Phase::Early) {
        let has_room = machine.global().waiters.add(task.tid());
        machine.count_if(!has_room, Event::WaitDropped);
    }
    let suspect = turn.and_then(|(grade, _)| suspects::find(task, grade.level, machine));
    replace_deputy((task, thread), suspect.map_or(0, |it| it.tid), machine);

    let Some(((grade, time), Holder { kind, .. })) = turn.zip(thread.wait.holder()) else {
        return;
    };
    let is_held_back = suspect.and_then(|it| appoint(it, task.tid(), grade, machine)) == Some(true);
    // Whoever is in the way cannot be found, or cannot be promoted.
    if time >= RESPONSE && (is_held_back || matches!(kind, Kind::Readers | Kind::SharedFutex)) {
        suspects::cpus_to_search(task, machine).for_each(|cpu| {
            promotion::spare(cpu, machine);
        });
    }
}

/// Makes the thread `tid` the deputy of `task`, and dismisses any other.
fn replace_deputy<M: Machine>((task, thread): (&M::Task, &ThreadOf<M>), tid: i32, machine: &M) {
    if thread.wait.deputy.get() == tid as u64 {
        return;
    }
    machine.count_if(tid != 0, Event::Deputy);
    machine.trace(Trace::Wait {
        waiter: task.tid(),
        kind: thread.wait.holder().map(|it| it.kind),
        deputy: tid,
    });
    if let old @ 1.. = thread.wait.deputy.swap(tid as u64) {
        machine.with_task(old as i32, |old| {
            let was_ours = M::thread(old)?.deputy.dismiss(task.tid());
            was_ours.then(|| promotion::review(old, machine))
        });
    }
}

/// Lends `suspect` the `grade` of `waiter`, unless another waiter has lent it as good a one. Says whether
/// it may be in the waiter's way, and is left waiting in the fair class.
fn appoint<M: Machine>(suspect: Suspect, waiter: i32, grade: Grade, machine: &M) -> Option<bool> {
    let Suspect { tid, is_urgent } = suspect;
    let mandate = Mandate {
        waiter,
        grade,
        is_urgent,
    };
    machine.with_task(tid, |task| {
        let (deputy, now) = (&M::thread(task)?.deputy, machine.now());
        let held = deputy.mandate(now);
        if held.is_none_or(|it| it.waiter == waiter || grade.level < it.grade.level) {
            deputy.appoint(mandate, now + machine.tick() + machine.tick());
            if held != Some(mandate) {
                promotion::review(task, machine);
            }
        }
        Some(is_urgent && task.is_runnable() && task.is_fair())
    })
}
