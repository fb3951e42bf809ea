// SPDX-License-Identifier: GPL-2.0

//! The scheduler's core: wake-ups, picks, ticks and timers.

use super::{rq::Rq, task::State, Kernel, Seen, Task, TaskRef};
use huc_policy::{
    class::application::Desktop,
    event::Event,
    machine::{
        cpu::{Cpus, Mark},
        rq::Rq as _,
        task::{Class, Params, Task as _, Tasks},
        Machine,
    },
    rq::{balance, class, search, watchdog},
    stutter::{incident, watch},
    task::{
        promotion, waits,
        wake::{self, Cause},
    },
    units::Nanos,
    Word,
};
use std::cmp::Reverse;

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Timer {
    /// The task that runs on this CPU may have done its work.
    Done(usize),
    Piece(usize),
    Slice(usize),
    Tick(usize),
    Pass,
    Watchdog,
}

impl Kernel {
    /// Starts the ticks, and a pass after `delay` and then each second.
    pub fn boot(&self, delay: Nanos) {
        for (number, cpu) in self.cpus.iter().enumerate() {
            cpu.updated.set(self.clock());
            self.after(Nanos::ZERO, Timer::Tick(number));
        }
        self.after(delay, Timer::Pass);
    }

    pub(super) fn after(&self, time: Nanos, timer: Timer) {
        (self.timers.borrow_mut()).push(Reverse((self.clock() + time, timer)));
    }

    pub(super) fn resched(&self, cpu: usize) {
        self.need_resched.set(self.need_resched.get() | (1 << cpu));
    }

    pub fn is_preempted(&self, task: &Task) -> bool {
        !self.is_running(task) || self.need_resched.get() & (1 << task.cpu.get()) != 0
    }

    /// Runs until `end`, or until a running task has done its [`Task::work`], and then gives that.
    pub fn run_until(&self, end: Nanos) -> Option<TaskRef> {
        loop {
            while let pending @ 1.. = self.need_resched.get() {
                self.schedule(pending.trailing_zeros() as usize);
            }
            let next = self.timers.borrow().peek().map(|timer| timer.0);
            let Some((time, timer)) = next.filter(|&(time, _)| time < end) else {
                self.clock.set(end);
                return None;
            };
            self.timers.borrow_mut().pop();
            self.clock.set(time);
            match timer {
                Timer::Done(cpu) => {
                    drop(self.lock(cpu));
                    if self.running(cpu).work.get() == Nanos::ZERO {
                        return Some(self.running(cpu));
                    }
                }
                Timer::Piece(cpu) if time == self.cpus[cpu].piece_ends.get() => self.resched(cpu),
                Timer::Slice(cpu) if time == self.cpus[cpu].slice_ends.get() => self.resched(cpu),
                Timer::Tick(cpu) => self.tick_on(cpu),
                Timer::Pass => {
                    self.after(Nanos::SECOND, Timer::Pass);
                    self.watch();
                    self.controller.borrow_mut().pass(self);
                }
                Timer::Watchdog if time == self.recheck_at.get() => self.watch(),
                Timer::Piece(_) | Timer::Slice(_) | Timer::Watchdog => {}
            }
        }
    }

    /// The CPU time of `task`, up to now.
    pub fn time_run(&self, task: &Task) -> Nanos {
        drop(self.lock(task.cpu.get()));
        task.ran.get()
    }

    /// Follows a change of the [`Task::work`] of the task that runs on `cpu`. If that lasts beyond
    /// the next tick, the tick calls this again.
    pub fn await_work(&self, cpu: usize) {
        let work = self.cpus[cpu].running.borrow().work.get();
        if self.clock() + work <= self.cpus[cpu].next_tick.get() {
            self.after(work, Timer::Done(cpu));
        }
    }

    fn watch(&self) {
        match self.is_active().then(|| watchdog::check(self)) {
            Some(Ok(left)) if left < Nanos::SECOND => {
                self.recheck_at.set(self.clock() + left);
                self.after(left, Timer::Watchdog);
            }
            Some(Err(stall)) => {
                self.stall.set(Some((stall, self.clock())));
                self.global.active.set_flag(false);
                self.cpus().for_each(|cpu| promotion::evict(cpu, self));
            }
            _ => {}
        }
    }

    /// `wake_up_new_task()`.
    pub fn start(&self, task: &Task) {
        self.choose_class(task, task.params.get());
        self.activate(task, false);
    }

    /// Leaves a new task asleep, as if it had run for no time.
    pub fn start_asleep(&self, task: &Task) {
        task.state.set(State::Asleep);
    }

    fn choose_class(&self, task: &Task, params: Params) {
        let mut rq = self.lock(task.cpu.get());
        let promoted = self.is_active() && promotion::choose(task, params, self).is_some();
        task.params.set(params);
        rq.change_class(task, if promoted { Class::Huc } else { Class::Fair });
    }

    /// `sched_setattr()`, for a policy of the fair class.
    pub fn set_params(&self, task: &Task, is_normal: bool, nice: i32) {
        self.choose_class(task, Params { is_normal, nice });
    }

    pub fn make_realtime(&self, task: &Task) {
        (self.lock(task.cpu.get())).change_class(task, Class::Realtime);
    }

    /// `try_to_wake_up()`, by or in `current`. With `sync`, that is about to sleep.
    pub fn wake(&self, task: &Task, cause: Cause, current: &Task, sync: bool) {
        assert!(matches!(task.state.get(), State::Asleep | State::Blocked));
        let here = (current, current.cpu.get());
        let hook = || self.with_pi_lock(task, |task| wake::wake(task, cause, here, self));
        let waiter = self.controller_is_on().then(hook);
        let sender = Some(current).filter(|it| sync && self.is_running(it));
        self.place(task, true);
        self.activate_there(task, true, sender.is_some_and(|it| it.cpu == task.cpu));
        if let Some(waiter @ 1..) = waiter {
            waits::follow(waiter, self);
        }
    }

    fn controller_is_on(&self) -> bool {
        self.controller.borrow().is_on()
    }

    fn activate(&self, task: &Task, wakeup: bool) {
        self.place(task, wakeup);
        self.activate_there(task, wakeup, false);
    }

    fn place(&self, task: &Task, wakeup: bool) {
        let home = task.cpu.get();
        task.cpu.set(match task.class.get() {
            _ if task.cpu_count() == 1 => task.allowed.get().trailing_zeros() as usize,
            Class::Huc => search::select_cpu(task, home, self),
            _ => self.fair_select(task, wakeup),
        });
    }

    fn activate_there(&self, task: &Task, wakeup: bool, by_running: bool) {
        let (cpu, mut rq) = (task.cpu.get(), self.lock(task.cpu.get()));
        task.state.set(State::Runnable);
        task.waiting_since.set(Some(self.clock()));
        rq.enqueue(task, wakeup);
        self.show(cpu, || Seen::Woke(task.level()));
        rq.wakeup_preempt(task, by_running);
        let stays = self.need_resched.get() & (1 << cpu) == 0;
        if task.class.get() == Class::Huc && task.cpu_count() > 1 && stays {
            self.mark(cpu, Mark::Overloaded, true);
        }
    }

    pub fn sleep(&self, task: &Task) {
        self.deactivate(task, State::Asleep);
    }

    /// Has `task` sleep as it would for the disk.
    pub fn block(&self, task: &Task) {
        self.deactivate(task, State::Blocked);
    }

    fn deactivate(&self, task: &Task, state: State) {
        if task.state.get() == State::Runnable {
            let (cpu, mut rq) = (task.cpu.get(), self.lock(task.cpu.get()));
            rq.dequeue(task, true);
            task.state.set(state);
            task.slept.set((task.slept.get().0 + 1, self.clock()));
            if self.is_running(task) {
                drop(rq);
                return self.schedule(cpu);
            }
            task.end_wait();
        }
        task.state.set(state);
    }

    pub fn yield_cpu(&self, task: &Task) {
        let (cpu, mut rq) = (task.cpu.get(), self.lock(task.cpu.get()));
        rq.resched();
        match task.class.get() {
            Class::Huc => {}
            Class::Fair => return rq.eevdf().forfeit(task.tid),
            _ => return,
        }
        let donations = || self.cpus[cpu].state.events.get(Event::Donation);
        let before = donations();
        class::yield_cpu(&mut *rq, task, self);
        if donations() > before {
            self.show(cpu, || Seen::Spun(task.level()));
        }
    }

    fn schedule(&self, cpu: usize) {
        let (this, mut rq, previous) = (&self.cpus[cpu], self.lock(cpu), self.running(cpu));
        if let Some((_, to)) = this.evict.take().filter(|&(tid, _)| tid == previous.tid) {
            previous.waiting_since.set(Some(self.clock()));
            this.running.replace(this.idle.clone());
            rq.move_task(&previous, &mut self.lock(to));
        }
        // The classes are asked to balance from that of the last task down.
        if previous.class.get() as u8 <= Class::Huc as u8 && this.queued.get() == 0 {
            balance::pull(&mut rq, self);
        }
        if self.is_idle(cpu) {
            self.fair_pull(&mut rq);
        }
        self.need_resched.set(self.need_resched.get() & !(1 << cpu));

        let next = self.pick(&mut rq);
        if this.queued.get() > 0 && next.class.get() != Class::Huc {
            class::passed_over(&mut *rq, next.class.get(), self);
        }
        let previous = this.running.replace(next.clone());
        if !TaskRef::ptr_eq(&previous, &next) {
            let waits = previous.state.get() == State::Runnable;
            previous.waiting_since.set(waits.then(|| self.clock()));
            previous.switches.set(previous.switches.get() + 1);
            if waits && previous.in_kernel.get() {
                waits::left_in_kernel::<Self>(&previous);
            }
            let waited = next.end_wait();
            if next.class.get() == Class::Huc {
                self.show(cpu, || Seen::Waited(next.level(), waited));
                class::set_next::<Self>(&mut rq, &next, true);
            }
        }
        match next.class.get() {
            Class::Fair => rq.time_slice(),
            _ => this.slice_ends.set(Nanos::ZERO),
        }
        if this.push_soon.take() {
            balance::push(&mut rq, self);
        }
        self.await_work(cpu);
    }

    fn pick(&self, rq: &mut Rq<'_>) -> TaskRef {
        let (cpu, this) = (rq.cpu(), &self.cpus[rq.cpu()]);
        let realtime = this.realtime.borrow().first().cloned();
        let promoted =
            || (this.queued.get() > 0).then(|| class::pick(rq, false, self).map(Into::into))?;
        let ordinary = || self.fair.borrow_mut().pick(cpu).map(|tid| self.task(tid));
        let next = realtime.or_else(promoted).or_else(ordinary);
        next.unwrap_or_else(|| this.idle.clone())
    }

    fn tick_on(&self, cpu: usize) {
        let (this, current) = (&self.cpus[cpu], self.running(cpu));
        this.next_tick.set(self.clock() + self.config.tick);
        self.after(self.config.tick, Timer::Tick(cpu));
        let mut rq = self.lock(cpu);
        if current.class.get() == Class::Huc {
            class::tick(&mut *rq, &*current, self);
        }
        drop(rq);
        let has_queued = this.queued.get() > 0;
        watch::tick(&*current, cpu, || incident::Cause::Busy, self);
        waits::tick(&*current, current.in_kernel.get(), self);
        promotion::tick(&*current, cpu, self);
        if has_queued {
            balance::tick(&*current, cpu, self);
        }
        self.fair_balance(cpu);
        self.await_work(cpu);
    }
}
