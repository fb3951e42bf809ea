// SPDX-License-Identifier: GPL-2.0

//! One locked CPU: what `class.c` and the scheduler's core do to its queues.

use super::{
    cpu::Cpu,
    eevdf::Eevdf,
    memory::{Heap, Number},
    scheduler::Timer,
    task::State,
    Interval, Kernel, Seen, Task, TaskRef,
};
use huc_policy::{
    class::application::Desktop,
    cpu::group::{Key, Tree},
    level::{Level, Levels},
    machine::{
        cpu::{Cpus, Mark},
        rq::{self, EntityOf, Fault, QueueOf, Queues, Rq as _, Snapshot},
        task::Class,
    },
    rq::class,
    state::cpu::CpuState,
    units::Nanos,
};
use std::{
    cell::RefMut,
    collections::BTreeMap,
    ops::{Deref, DerefMut},
};

/// The time constant of a load average.
const MEMORY: Nanos = crate::ms(46);

#[derive(Default)]
pub struct Map(BTreeMap<Key, TaskRef>);

impl Tree for Map {
    type Task = Task;
    type Node = ();

    fn name(task: &Task) -> usize {
        task.tid as usize
    }

    fn insert(&mut self, key: Key, task: &Task, (): ()) {
        let old = self.0.insert(key, task.into());
        assert!(old.is_none(), "a task is queued twice");
    }

    fn remove(&mut self, key: Key) -> Option<()> {
        let old = self.0.remove(&key);
        assert!(old.is_some(), "a task is not where it was queued");
        Some(())
    }

    fn iter(&self) -> impl Iterator<Item = (Key, &Task)> {
        self.0.iter().map(|(key, task)| (*key, &**task))
    }
}

pub struct Rq<'a> {
    kernel: &'a Kernel,
    number: usize,
    cpu: &'a Cpu,
    queue: RefMut<'a, QueueOf<Kernel>>,
}

impl Kernel {
    /// Locks a CPU, and accounts for its time up to now.
    pub(super) fn lock(&self, number: usize) -> Unpinned<'_> {
        let cpu = &self.cpus[number];
        self.rq_locks.set(self.rq_locks.get() + 1);
        let mut rq = Rq {
            kernel: self,
            number,
            cpu,
            queue: cpu.queue.borrow_mut(),
        };
        rq.update();
        Unpinned(rq)
    }
}

impl Drop for Rq<'_> {
    fn drop(&mut self) {
        self.kernel.rq_locks.set(self.kernel.rq_locks.get() - 1);
    }
}

impl Rq<'_> {
    fn backlog(&self) -> Levels {
        let has_ordinary = self.kernel.fair.borrow().len(self.number) > 0;
        self.queue.occupied().with(Level::Other, has_ordinary)
    }

    pub(super) fn eevdf(&self) -> RefMut<'_, Eevdf> {
        RefMut::map(self.kernel.fair.borrow_mut(), |it| it.eevdf(self.number))
    }

    /// Sets the timer that ends the slice of the running task, which is of the fair class.
    pub(super) fn time_slice(&self) {
        if self.kernel.fair.borrow().len(self.number) > 1 {
            let left = self.eevdf().slice_left(self.cpu.running.borrow().tid);
            let left = Nanos(left as u64 + 1);
            let ends = self.kernel.clock() + left;
            if self.cpu.slice_ends.replace(ends) != ends {
                self.kernel.after(left, Timer::Slice(self.number));
            }
        }
    }

    fn update(&mut self) {
        let (kernel, end) = (self.kernel, self.kernel.clock());
        let time = end - self.cpu.updated.replace(end);
        if time == Nanos::ZERO {
            return;
        }
        let task = kernel.running(self.number);
        kernel.show(self.number, || {
            Seen::Interval(Interval {
                end,
                time,
                running: (task.class.get() != Class::Idle).then(|| task.level()),
                backlog: self.backlog(),
            })
        });
        task.ran.set(task.ran.get() + time);
        task.utilise(time, kernel.capacity(self.number));
        task.ran_at.borrow_mut()[task.level()] += time;
        task.work.set(task.work.get() - time);
        let is_above = matches!(task.class.get(), Class::Huc | Class::Realtime);
        let (used, recent) = (
            &self.cpu.used_above,
            time.0 as f64 / (time + MEMORY).0 as f64,
        );
        used.set(used.get() + (f64::from(is_above) - used.get()) * recent);
        match task.class.get() {
            Class::Huc => class::charge(self, &*task, time, kernel),
            Class::Fair => self.eevdf().charge(task.tid, time.0 as f64),
            _ => {}
        }
    }

    pub(super) fn enqueue(&mut self, task: &Task, wakeup: bool) {
        match task.class.get() {
            Class::Huc => {
                class::enqueue(self, task, wakeup, self.kernel);
                self.cpu.queued.set(self.cpu.queued.get() + 1);
            }
            Class::Fair => (self.kernel.fair.borrow_mut()).enqueue(self.number, task.tid),
            _ => self.cpu.realtime.borrow_mut().push(task.into()),
        }
    }

    pub(super) fn dequeue(&mut self, task: &Task, sleeps: bool) {
        let (kernel, level) = (self.kernel, task.level());
        match task.class.get() {
            Class::Huc => {
                class::dequeue(self, task, kernel);
                self.cpu.queued.set(self.cpu.queued.get() - 1);
                if self.cpu.queued.get() == 0 {
                    kernel.mark(self.number, Mark::Overloaded, false);
                    kernel.mark(self.number, Mark::Taken, false);
                }
            }
            Class::Fair => (kernel.fair.borrow_mut()).dequeue(self.number, task.tid, sleeps),
            _ => self
                .cpu
                .realtime
                .borrow_mut()
                .retain(|it| it.tid != task.tid),
        }
        if !self.backlog().has(level) {
            kernel.show(self.number, || Seen::Emptied(level));
        }
    }

    /// `task` has just been queued, `by_running` if the running task woke it with a message.
    pub(super) fn wakeup_preempt(&mut self, task: &Task, by_running: bool) {
        let running = self.cpu.running.borrow().class.get();
        match (task.class.get(), running) {
            (Class::Huc, Class::Huc) => class::wakeup_preempt(self, task, by_running, self.kernel),
            (Class::Fair, Class::Fair) => {
                let running = self.cpu.running.borrow().tid;
                let preempts = self.eevdf().preempts(task.tid, running);
                match preempts {
                    true => self.resched(),
                    false => self.time_slice(),
                }
            }
            (woken, running) if woken as u8 <= running as u8 => self.resched(),
            _ => {}
        }
    }

    /// `sched_change`, which also takes note of the task's nice value.
    pub(super) fn change_class(&mut self, task: &Task, class: Class) {
        if task.state.get() != State::Runnable {
            self.kernel.describe(task);
            return task.class.set(class);
        }
        self.dequeue(task, false);
        self.kernel.describe(task);
        let old = task.class.replace(class);
        self.enqueue(task, false);
        if !self.kernel.is_running(task) {
            return self.wakeup_preempt(task, false);
        }
        if class == Class::Huc {
            class::set_next::<Kernel>(self, task, false);
        }
        if class != Class::Huc || old == class || self.cpu.queued.get() > 1 {
            self.resched();
        }
    }
}

impl rq::Rq<Kernel> for Rq<'_> {
    fn cpu(&self) -> usize {
        self.number
    }

    fn shared<'m>(&self, kernel: &'m Kernel) -> &'m CpuState<Number> {
        &kernel.cpus[self.number].state
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot {
            clock: self.kernel.clock(),
            task_clock: self.kernel.clock(),
            ordinary: self.kernel.fair.borrow().ordinary(self.number),
        }
    }

    fn peek(&self) -> &QueueOf<Kernel> {
        &self.queue
    }

    fn queue(&mut self) -> &mut QueueOf<Kernel> {
        &mut self.queue
    }

    fn peek_entity<'a>(&'a self, task: &'a Task) -> Option<impl Deref<Target = EntityOf<Kernel>>> {
        let is_here = task.state.get() == State::Runnable && task.cpu.get() == self.number;
        is_here.then(|| task.entity.borrow())
    }

    fn with_entity<R>(
        &mut self,
        task: &Task,
        f: impl FnOnce(&mut QueueOf<Kernel>, &mut EntityOf<Kernel>) -> R,
    ) -> Option<R> {
        assert_eq!(task.cpu.get(), self.number, "a task of another CPU");
        Some(f(&mut self.queue, &mut task.entity.borrow_mut()))
    }

    fn with_running<R>(
        &mut self,
        f: impl FnOnce(&Task, &mut QueueOf<Kernel>, &mut EntityOf<Kernel>) -> R,
    ) -> Option<R> {
        let task =
            Some(self.kernel.running(self.number)).filter(|it| it.class.get() == Class::Huc)?;
        self.with_entity(&task, |queue, entity| f(&task, queue, entity))
    }

    fn is_running(&self, task: &Task) -> bool {
        self.kernel.is_running(task)
    }

    fn longest_waiting_ordinary(&self) -> Option<TaskRef> {
        let tid = self.kernel.fair.borrow().tasks(self.number).next();
        tid.map(|tid| self.kernel.task(tid))
    }

    fn latest_ordinary(&self) -> Option<TaskRef> {
        let tid = self.kernel.fair.borrow().latest(self.number);
        tid.map(|tid| self.kernel.task(tid))
    }

    fn for_each_ordinary(&self, most: usize, visit: impl Fn(&Task)) {
        let fair = self.kernel.fair.borrow();
        (fair.tasks(self.number).take(most)).for_each(|tid| visit(&self.kernel.task(tid)));
    }

    fn resched(&mut self) {
        self.kernel.resched(self.number);
    }

    fn resched_within(&mut self, delay: Nanos) {
        let (ends, clock) = (self.cpu.piece_ends.get(), self.kernel.clock());
        if ends <= clock || clock + delay < ends {
            self.cpu.piece_ends.set(clock + delay);
            self.kernel.after(delay, Timer::Piece(self.number));
        }
    }

    fn push_soon(&mut self) {
        self.cpu.push_soon.set(true);
    }

    fn move_task(&mut self, task: &Task, to: &mut Rq<'_>) -> bool {
        let is_waiting = self.peek_entity(task).is_some() && !self.is_running(task);
        let movable = is_waiting && self.kernel.may_take(to.number, task);
        if movable {
            self.dequeue(task, false);
            task.cpu.set(to.number);
            to.enqueue(task, false);
            to.wakeup_preempt(task, false);
        }
        movable
    }
}

pub struct Unpinned<'a>(Rq<'a>);

impl<'a> Deref for Unpinned<'a> {
    type Target = Rq<'a>;

    fn deref(&self) -> &Rq<'a> {
        &self.0
    }
}

impl DerefMut for Unpinned<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Queues for Kernel {
    type Store = Heap;
    type Tree = Map;
    type Rq<'a> = Rq<'a>;
    type Unpinned<'a> = Unpinned<'a>;
    type Held<'a> = &'a Task;

    fn with_rq<R>(&self, cpu: usize, f: impl FnOnce(&mut Unpinned<'_>) -> R) -> Option<R> {
        assert_eq!(self.rq_locks.get(), 0, "an rq lock inside another");
        Some(f(&mut self.lock(cpu)))
    }

    fn with_second<R>(
        &self,
        first: &mut Unpinned<'_>,
        cpu: usize,
        f: impl FnOnce(&mut Rq<'_>, &mut Rq<'_>) -> R,
    ) -> Option<R> {
        Some(f(first, &mut self.lock(cpu)))
    }

    fn fault(&self) -> Option<Fault> {
        self.fault.get()
    }
}
