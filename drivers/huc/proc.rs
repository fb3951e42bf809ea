// SPDX-License-Identifier: GPL-2.0

//! `/proc/PID/huc`.

use crate::{
    policy::{
        level::Level,
        rating::Rating,
        standing::{Grade, Standing},
        units::{Nanos, NodeId},
    },
    sched::{
        process::{Process, Thread},
        promotion::{self, Bar},
        tunables,
        world::{self, Now},
    },
    sys::task::{Class, PiLocked, TaskExt},
};
use kernel::{
    bindings, pid_namespace::PidNamespace, seq_file::SeqFile, seq_print, sync::rcu, task::Task,
};

/// Where a task runs.
struct Placing {
    class: &'static str,
    grade: Option<Grade>,
    /// Why, if not because of its process's standing.
    reason: Option<&'static str>,
}

impl Placing {
    fn of(task: PiLocked<'_>, standing: &Standing) -> Self {
        let realtime = |class| Self {
            class,
            grade: None,
            reason: Some("realtime"),
        };
        let bar = promotion::bar(task, task.params());
        let grade = match task.class() {
            Class::Deadline => return realtime("DEADLINE"),
            Class::Realtime if task.params().policy == bindings::SCHED_RR => return realtime("RR"),
            Class::Realtime => return realtime("FIFO"),
            // What counts for a sleeping task is where it will wake up.
            Class::Huc | Class::Fair if !task.is_runnable() => {
                promotion::earned(&task).filter(|_| bar.is_none())
            }
            Class::Huc => task.thread().and_then(Thread::grade),
            _ => None,
        };
        let class = match grade.map(|grade| grade.level) {
            None | Some(Level::Other) => "OTHER",
            Some(Level::Kthread) => "KTHREAD",
            Some(Level::Input) => "HUCIN",
            Some(Level::Probation) if standing.ratings().input > Rating::ZERO => "HUCIN",
            Some(Level::Output | Level::Probation) => "HUCOUT",
        };
        let reason = match bar {
            Some(Bar::Off) => Some("off"),
            Some(Bar::Niced) => Some("niced"),
            Some(Bar::Never) => Some("never"),
            Some(Bar::Limited) => Some("limited"),
            None => task.is_kthread().then_some("kthread"),
        };
        Self {
            class,
            grade,
            reason,
        }
    }
}

/// The PID of `id` in `namespace`, or in the initial one, where even a dead process has one.
pub(super) fn pid_in(namespace: Option<&PidNamespace>, id: NodeId) -> i32 {
    let Some(namespace) = namespace else {
        return id.pid();
    };
    let rcu = rcu::read_lock();
    Process::find(id, &rcu).map_or(0, |(_, leader)| leader.tgid_nr_ns(Some(namespace)))
}

pub(crate) fn show(file: &SeqFile, task: &Task, namespace: Option<&PidNamespace>) {
    let now = Now::get();
    let process = Process::of(task).filter(|_| world::is_active());
    let standing = process.map_or_else(Standing::default, |process| process.with(&now, |s| *s));
    let Placing {
        class,
        grade,
        reason,
    } = task.with_pi_lock(|task| Placing::of(task, &standing));

    let quantum = grade.map_or(Nanos::ZERO, |grade| tunables::quantum().at(grade.weight));
    let loan = standing.loan().map_or(Nanos::ZERO, |loan| loan.left(&now));
    seq_print!(file, "class: {}\n", class);
    seq_print!(file, "in: {}\n", standing.ratings().input.0);
    seq_print!(file, "out: {}\n", standing.ratings().output.0);
    seq_print!(
        file,
        "reason: {}\n",
        reason.unwrap_or(standing.reason().name())
    );
    seq_print!(file, "source: {}\n", pid_in(namespace, standing.source()));
    seq_print!(
        file,
        "level: {}\n",
        grade.map_or(Level::Other, |grade| grade.level).name()
    );
    seq_print!(file, "quantum_us: {}\n", quantum.micros());
    seq_print!(file, "loan_us: {}\n", loan.micros());
}
