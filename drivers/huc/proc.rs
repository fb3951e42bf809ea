// SPDX-License-Identifier: GPL-2.0

//! `/proc/PID/huc`.

use super::resources;
use crate::{
    policy::{
        class::{
            application::Desktop,
            attention::{Attended, Attention},
            chance::Chance,
            deputy::Mandate,
            evidence::ThreadKind,
            grade::Grade,
            stretch::Work,
            table::Cell,
            wait::Kind,
        },
        level::Level,
        machine::{
            rq::{Queues, Rq},
            task::{Class, PiLocked as _, Task as _, Tasks},
            Machine,
        },
        rating::Rating,
        report::{pad, rule::Rule},
        standing::{loan::Context, Entitlement, Reason, Standing},
        state::{accounts, process::Process},
        task::{
            promotion::{self, Exclusion},
            view::TaskView,
        },
        units::{Nanos, NodeId},
        Word,
    },
    state::context::Now,
    sys::{
        self,
        task::{Movable, PiLocked},
    },
};
use kernel::{pid_namespace::PidNamespace, seq_file::SeqFile, seq_print, task::Task};

/// Where a task runs.
struct Placing {
    class: &'static str,
    /// Not for an ordinary thread, whichever queue it is in.
    grade: Option<Grade>,
    /// Why, if not because of its process's standing.
    reason: Option<&'static str>,
    thread: &'static str,
    share: &'static str,
    attended: Attended,
    work: Work,
}

impl Placing {
    fn plain(class: &'static str, reason: Option<&'static str>) -> Self {
        Self {
            class,
            grade: None,
            reason,
            thread: "plain",
            share: "none",
            attended: Attended::Neither,
            work: Work::Rests,
        }
    }

    fn of(task: PiLocked<'_>, standing: &Standing, now: &Now) -> Self {
        let realtime = |class| Self::plain(class, Some("realtime"));
        let excluded = |reason| Self {
            work: Now::thread(&task).map_or(Work::Busy, |it| {
                ordinary_work(&TaskView::unrated(task, it, now))
            }),
            ..Self::plain("OTHER", Some(reason))
        };
        let never = Now::process(&task).is_some_and(|process| process.is_never_promoted());
        match (task.class(), Exclusion::of(task, task.params(), now)) {
            (Class::Deadline, _) => realtime("DEADLINE"),
            (Class::Realtime, _) if task.is_round_robin() => realtime("RR"),
            (Class::Realtime, _) => realtime("FIFO"),
            (_, Some(Exclusion::Off)) => excluded("off"),
            (_, Some(Exclusion::Niced)) => excluded("niced"),
            (_, Some(Exclusion::Limited)) => excluded(if never { "never" } else { "limited" }),
            (Class::Huc | Class::Fair, None) if task.is_kthread() => Self {
                grade: Some(Grade::plain(Level::Kthread)),
                ..Self::plain("KTHREAD", Some("kthread"))
            },
            (_, None) => match Now::thread(&task) {
                Some(thread) if !task.is_kthread() => {
                    let entitlement = standing.entitlement(now).filter(|_| !never);
                    let placing = Self::of_thread(&TaskView {
                        task,
                        thread,
                        entitlement,
                        machine: now,
                    });
                    Self {
                        reason: never.then_some("never").or(placing.reason),
                        ..placing
                    }
                }
                _ => Self::plain("OTHER", task.is_kthread().then_some("kthread")),
            },
        }
    }

    /// That of a deputy, and its waiter's process, if `mandate` is what it goes by.
    fn on_the_turn(&self, mandate: Mandate, now: &Now) -> Option<(Self, NodeId)> {
        let Mandate { waiter, grade, .. } = mandate;
        let is_own = |it: Grade| it.level <= grade.level && it != grade;
        if self.reason == Some("realtime") || self.grade.is_some_and(is_own) {
            return None;
        }
        now.with_task(waiter, |waiter| {
            let process = Now::process(waiter)?;
            let placing = Self {
                class: class_name(grade, process.entitlement(now)),
                grade: Some(grade),
                reason: None,
                share: "full",
                ..*self
            };
            Some((placing, process.id))
        })
    }

    fn of_thread(view: &TaskView<'_, '_, Now>) -> Self {
        let kind = view.likely_kind();
        let (machine, entitlement) = (view.machine, view.entitlement.as_ref());
        let cell = entitlement.and_then(|it| Cell::of(it, kind, machine));
        let grade = match view.task.class() {
            // What counts for a sleeping task is where it will wake up.
            _ if !view.task.is_runnable() => {
                (cell.zip(entitlement)).map(|(cell, it)| cell.grade(it, || Chance::Failed, machine))
            }
            Class::Huc => (view.thread.grade()).filter(|it| !accounts::is_of_group(it.account)),
            _ => None,
        };
        let is_bulk = entitlement.is_some() && kind == ThreadKind::Bulk;
        let work = cell.map_or_else(|| ordinary_work(view), |cell| cell.work);
        // A rated thread that nobody attends to keeps its class for as long as it rests.
        let is_light = entitlement.is_some() && !is_bulk && work == Work::Rests;
        let Some(grade) = grade.or(is_light.then_some(Grade::plain(Level::Light))) else {
            let is_unattended = entitlement.is_some() && cell.is_none();
            return Self {
                thread: match work {
                    _ if is_bulk => "bulk",
                    Work::Rests if machine.global().is_attended(machine.now()) => "light",
                    _ => "plain",
                },
                work,
                ..Self::plain(
                    "OTHER",
                    (is_bulk.then_some("bulk")).or(is_unattended.then_some("unattended")),
                )
            };
        };
        Self {
            class: class_name(grade, view.entitlement),
            grade: Some(grade),
            reason: None,
            thread: match kind {
                ThreadKind::Unknown | ThreadKind::Front => "front",
                ThreadKind::Helper => "helper",
                ThreadKind::Bulk => "bulk",
            },
            share: (cell.zip(entitlement)).map_or("full", |(cell, it)| cell.share(it)),
            attended: cell.map_or(Attended::Neither, |cell| match cell.is_played {
                true => Attended::Played,
                false => Attended::Watched,
            }),
            work,
        }
    }
}

/// The class of a promoted thread.
fn class_name(grade: Grade, entitlement: Option<Entitlement>) -> &'static str {
    match grade.level {
        Level::Input => "HUCIN",
        Level::Output => "HUCOUT",
        _ if entitlement.is_some_and(|it| it.ratings.input > Rating::ZERO) => "HUCIN",
        _ => "HUCOUT",
    }
}

/// The column of an ordinary thread. One that is kept out of the fair class is not known to be busy.
fn ordinary_work(view: &TaskView<'_, '_, Now>) -> Work {
    let is_kept = |grade: Grade| accounts::is_of_group(grade.account) && !view.task.is_fair();
    match view.likely_work() {
        Work::Busy if view.thread.grade().is_some_and(is_kept) => Work::Fresh,
        work => work,
    }
}

/// The queue that `task` is in or, if it sleeps, was last in. Unlike [`Placing`], this is no
/// prediction: it is read from the task's class and from its place in the run queue.
fn queue(task: Movable<'_>, now: &Now) -> &'static str {
    match task.class() {
        Class::Deadline => "dl",
        Class::Realtime => "rt",
        Class::Ext => "ext",
        Class::Fair | Class::Idle => "fair",
        Class::Huc => {
            let queued = now.with_rq(task.cpu(), |rq| rq.peek_entity(&task)?.level());
            let last = || Some(Now::thread(&task)?.grade()?.level);
            let level = queued.flatten().or_else(last);
            level.unwrap_or(Level::Probation).name()
        }
    }
}

/// That of a process's application.
fn attention(standing: &Standing, now: &Now) -> Attention {
    let account = standing.entitlement(now).map(|it| it.account);
    let application = account.and_then(|account| now.application(account));
    application.map(|it| it.attention()).unwrap_or_default()
}

/// The PID of `id` in `namespace`, or in the initial one, where even a dead process has one.
pub(super) fn pid_in(namespace: Option<&PidNamespace>, id: NodeId) -> i32 {
    let Some(namespace) = namespace else {
        return id.pid();
    };
    let pid = Now::get().with_process(id, |_, leader| leader.tgid_nr_ns(Some(namespace)));
    pid.unwrap_or(0)
}

/// The same for the thread `tid`, or zero.
fn tid_in(namespace: Option<&PidNamespace>, tid: i32) -> i32 {
    let there = |it| Now::get().with_task(tid, |task| Some(sys::task::tid_in(it, task)));
    namespace.map_or(Some(tid), there).unwrap_or(0)
}

pub(crate) fn show(file: &SeqFile, task: &Task, namespace: Option<&PidNamespace>) {
    let now = Now::get();
    let process = Now::process(task).filter(|_| now.is_active());
    let standing = process.map_or_else(Standing::default, |process| process.with(&now, |s| *s));
    let thread = Now::thread(task).filter(|_| now.is_active());
    let (own, lent, queue, waiter) = now.with_pi_lock(task, |task| {
        let own = Placing::of(*task, &standing, &now);
        let mandate = thread.and_then(|it| promotion::mandate((*task, it), task.params(), &now));
        let lent = mandate.and_then(|it| own.on_the_turn(it, &now));
        let waiter = mandate.map_or(0, |it| it.waiter);
        (own, lent, queue(task, &now), waiter)
    });
    let (basis, source) = match &lent {
        Some((_, waiter)) if !standing.is_rated() => (Reason::LockHolder, *waiter),
        _ => (standing.reason(), standing.source()),
    };
    let (holder, deputy) = thread.map_or((None, 0), |it| (it.wait.holder(), it.wait.deputy.get()));
    let Placing {
        class,
        grade,
        reason,
        thread,
        share,
        attended,
        work,
    } = lent.map_or(own, |(placing, _)| placing);

    let quantum = grade.map_or(Nanos::ZERO, |grade| now.quantum().at(grade.weight));
    let loan = standing.loan().map_or(Nanos::ZERO, |loan| loan.left(&now));
    seq_print!(file, "class: {}\n", class);
    seq_print!(file, "in: {}\n", standing.ratings().input.0);
    seq_print!(file, "out: {}\n", standing.ratings().output.0);
    seq_print!(file, "reason: {}\n", reason.unwrap_or(basis.name()));
    seq_print!(file, "source: {}\n", pid_in(namespace, source));
    seq_print!(
        file,
        "level: {}\n",
        grade.map_or(Level::Other, |grade| grade.level).name()
    );
    seq_print!(file, "quantum_us: {}\n", quantum.micros());
    seq_print!(file, "loan_us: {}\n", loan.micros());
    seq_print!(file, "thread: {}\n", thread);
    seq_print!(file, "share: {}\n", share);
    let attention = attention(&standing, &now);
    let attended = attended.max(attention.attended());
    seq_print!(file, "attention: {}\n", 50 * attended as u8);
    seq_print!(file, "basis: {}\n", basis.name());
    let played = process.map(|it| it.played_pad_at.time());
    let has_pad = pad::input(played.filter(|&at| at > Nanos::ZERO), now.now()) > 0;
    seq_print!(file, "pad: {}\n", u8::from(has_pad));
    let captures = attention.captures && standing.is_reported();
    seq_print!(file, "captures: {}\n", u8::from(captures));
    seq_print!(file, "queue: {}\n", queue);
    seq_print!(file, "attended: {}\n", attended.name());
    seq_print!(file, "work: {}\n", work.name());
    let named =
        holder.filter(|it| !matches!(it.kind, Kind::Readers | Kind::Futex | Kind::SharedFutex));
    seq_print!(
        file,
        "wait: {}\n",
        holder.map_or("none", |it| it.kind.name())
    );
    seq_print!(
        file,
        "holder: {}\n",
        tid_in(namespace, named.map_or(0, |it| it.pid))
    );
    seq_print!(file, "deputy: {}\n", tid_in(namespace, deputy as i32));
    seq_print!(file, "waiter: {}\n", tid_in(namespace, waiter));
    seq_print!(file, "disk: {}\n", resources::disk(task, &now));
    seq_print!(file, "memory: {}\n", resources::memory(task, &now));
    let process = Now::process(task);
    let [rule, by] = process
        .map_or_else(Rule::default, |it| match it.never.flag() {
            true => Rule(Rule::NEVER | Rule::INHERITED),
            false => it.rule(),
        })
        .names();
    seq_print!(file, "rule: {}\n", rule);
    seq_print!(file, "rule_by: {}\n", by);
    let is_refused = process.is_some_and(|it| it.is_refused.flag());
    seq_print!(file, "refused: {}\n", u8::from(is_refused));
}
