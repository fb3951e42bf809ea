// SPDX-License-Identifier: GPL-2.0

//! Tasks and processes, and how they begin.

use super::{fair::Fair, memory::Number, Kernel};
use huc_policy::{
    class::grade::Stock,
    cpu::{group::Entity, placement::Need},
    level::{Level, PerLevel},
    machine::task::{self, Class, Params, PiLocked, Tasks, ThreadOf},
    memory::victim::Facts,
    standing::Standing,
    state::{
        process::{self, ProcessState},
        thread::Thread,
    },
    stutter::incident::{Cause, Identity},
    task::fork,
    units::{Nanos, NodeId},
};
use std::{
    cell::{Cell, RefCell},
    ops::{Deref, DerefMut},
    rc::{Rc, Weak},
};

const PELT_HALF_LIFE: Nanos = Nanos::from_millis(32);

pub struct Process {
    state: ProcessState<Number>,
    standing: RefCell<Standing>,
    /// Its threads, from the oldest.
    pub(super) tids: RefCell<Vec<i32>>,
    pub memory: Cell<Facts>,
    pub is_spared: Cell<bool>,
}

impl Deref for Process {
    type Target = ProcessState<Number>;

    fn deref(&self) -> &Self::Target {
        &self.state
    }
}

impl process::Process<Number> for Process {
    fn lock(&self) -> impl DerefMut<Target = Standing> {
        self.standing.borrow_mut()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum State {
    New,
    Runnable,
    Asleep,
    /// For the disk, or for a lock in the kernel.
    Blocked,
}

pub type TaskRef = Rc<Task>;

pub struct Task {
    this: Weak<Task>,
    pub tid: i32,
    pub thread: ThreadOf<Kernel>,
    pub(super) entity: RefCell<Entity<()>>,
    pub(super) state: Cell<State>,
    pub(super) class: Cell<Class>,
    pub cpu: Cell<usize>,
    /// Its process session, which is its group in the fair class. Its children share it.
    pub group: Cell<usize>,
    clock: Rc<Cell<Nanos>>,
    fair: Weak<RefCell<Fair>>,
    pub is_kthread: Cell<bool>,
    pub user: Cell<u32>,
    pub(super) params: Cell<Params>,
    pub is_limited: Cell<bool>,
    /// A bit for each CPU that it may run on.
    pub allowed: Cell<u64>,
    /// How much longer it needs the CPU before [`Kernel::run_until`] hands it back.
    pub work: Cell<Nanos>,
    /// It is doing that work in a system call.
    pub in_kernel: Cell<bool>,
    pub(super) switches: Cell<u64>,
    /// How often it has gone to sleep, and when it last did.
    pub(super) slept: Cell<(u64, Nanos)>,
    /// Its utilisation when it last ran, and that time.
    util: Cell<(f64, Nanos)>,
    /// `uclamp.min` and `uclamp.max`.
    pub clamps: Cell<(u32, u32)>,
    pub(super) ran: Cell<Nanos>,
    /// The same for each level, since this was last taken.
    pub ran_at: RefCell<PerLevel<Nanos>>,
    pub(super) waited: Cell<Nanos>,
    /// Since when it has been runnable without running.
    pub(super) waiting_since: Cell<Option<Nanos>>,
}

impl Task {
    /// A task that is in no table, and is not yet runnable.
    pub(super) fn new(tid: i32, process: Rc<Process>, kernel: Option<&Kernel>) -> TaskRef {
        let clock: Rc<Cell<_>> = kernel.map(|it| it.clock.clone()).unwrap_or_default();
        Rc::new_cyclic(|this| Self {
            this: this.clone(),
            tid,
            thread: Thread::new(tid, process, clock.get()),
            entity: RefCell::new(Entity::new(())),
            state: Cell::new(State::New),
            class: Cell::new(Class::Fair),
            cpu: Cell::new(0),
            group: Cell::new(0),
            clock,
            fair: kernel.map_or_else(Weak::new, |it| Rc::downgrade(&it.fair)),
            is_kthread: Cell::new(false),
            user: Cell::new(1000),
            params: Cell::new(Params {
                is_normal: true,
                nice: 0,
            }),
            is_limited: Cell::new(false),
            allowed: Cell::new(1),
            work: Cell::new(Nanos(u64::MAX)),
            in_kernel: Cell::default(),
            switches: Cell::default(),
            slept: Cell::default(),
            util: Cell::default(),
            clamps: Cell::new((0, Need::WHOLE)),
            ran: Cell::default(),
            ran_at: RefCell::default(),
            waited: Cell::default(),
            waiting_since: Cell::default(),
        })
    }

    /// One that stands for nobody, such as a CPU's idle task.
    pub(super) fn nobody(tid: i32) -> TaskRef {
        Self::new(tid, new_process(0, None), None)
    }

    /// It has just run for `time` on a CPU of that `capacity`, where PELT's clock is as much slower.
    pub(super) fn utilise(&self, time: Nanos, capacity: u32) {
        let ((util, at), now, whole) = (self.util.get(), self.clock.get(), f64::from(Need::WHOLE));
        let kept = |nanos: f64| (-nanos / PELT_HALF_LIFE.0 as f64).exp2();
        let util = util * kept((now - at - time).0 as f64);
        let work = time.0 as f64 * f64::from(capacity) / whole;
        self.util.set((whole - (whole - util) * kept(work), now));
    }

    /// How long the wait in progress has lasted.
    fn wait(&self) -> Nanos {
        let since = self.waiting_since.get();
        since.map_or(Nanos::ZERO, |since| self.clock.get() - since)
    }

    /// Gives the length of the wait that has ended.
    pub(super) fn end_wait(&self) -> Nanos {
        let wait = self.wait();
        self.waited.set(self.waited.get() + wait);
        self.waiting_since.set(None);
        wait
    }

    pub fn is_asleep(&self) -> bool {
        self.state.get() == State::Asleep
    }

    pub fn id(&self) -> NodeId {
        self.thread.process.id
    }

    /// The queue that it is really in or, if it sleeps, was last in.
    pub fn level(&self) -> Level {
        let last = || self.thread.grade().map(|grade| grade.level);
        let level = self.entity.borrow().level().or_else(last);
        let level = level.filter(|_| self.class.get() == Class::Huc);
        level.unwrap_or(Level::Other)
    }
}

fn new_process(pid: i32, parent: Option<&Task>) -> Rc<Process> {
    let parent = parent.map(|parent| &parent.thread.process.state);
    Rc::new(Process {
        state: ProcessState::new(NodeId::new(pid as u64, pid), parent),
        standing: RefCell::default(),
        tids: RefCell::default(),
        memory: Cell::default(),
        is_spared: Cell::default(),
    })
}

impl From<&Task> for TaskRef {
    fn from(task: &Task) -> Self {
        task.this.upgrade().unwrap()
    }
}

impl Kernel {
    /// Makes a process in a group of its own. It has yet to be [`Self::start`]ed.
    pub fn spawn(&self) -> TaskRef {
        let tid = self.next_tid();
        let task = Task::new(tid, new_process(tid, None), Some(self));
        task.group.set(self.fair.borrow_mut().add_group());
        task.allowed.set(u64::MAX >> (64 - self.cpus.len()));
        self.register(task)
    }

    /// Makes a child of `parent`: a new process, or with `as_thread` a sibling.
    pub fn fork(&self, parent: &Task, as_thread: bool) -> TaskRef {
        let tid = self.next_tid();
        let process = match as_thread {
            true => parent.thread.process.clone(),
            false => new_process(tid, Some(parent)),
        };
        let child = Task::new(tid, process, Some(self));
        child.group.set(parent.group.get());
        child.params.set(parent.params.get());
        child.cpu.set(parent.cpu.get());
        child.allowed.set(parent.allowed.get());
        child.user.set(parent.user.get());
        child.is_kthread.set(parent.is_kthread.get());
        fork::inherit(&parent.thread, &child.thread, self);
        self.register(child)
    }

    /// Sets `cpu.weight`, with 1024 for its 100, for the group of a task that has yet to run.
    pub fn set_group_weight(&self, task: &Task, weight: u32) {
        self.fair.borrow_mut().set_weight(task.group.get(), weight);
    }

    /// Tells the fair class the group and the nice value of a task that is not queued there.
    pub(super) fn describe(&self, task: &Task) {
        let (group, nice) = (task.group.get(), task.params.get().nice);
        self.fair.borrow_mut().describe(task.tid, group, nice);
    }

    fn next_tid(&self) -> i32 {
        self.last_tid.set(self.last_tid.get() + 1);
        self.last_tid.get()
    }

    fn register(&self, task: TaskRef) -> TaskRef {
        self.describe(&task);
        task.thread.process.tids.borrow_mut().push(task.tid);
        self.tasks.borrow_mut().insert(task.tid, task.clone());
        task
    }

    pub fn exit(&self, task: &Task) {
        self.sleep(task);
        let mut tids = task.thread.process.tids.borrow_mut();
        tids.retain(|&tid| tid != task.tid);
        self.tasks.borrow_mut().remove(&task.tid);
    }

    pub(super) fn task(&self, tid: i32) -> TaskRef {
        self.tasks.borrow()[&tid].clone()
    }
}

impl task::Task for Task {
    type Cpu = usize;

    fn tid(&self) -> i32 {
        self.tid
    }

    fn leader(&self) -> i32 {
        self.id().pid()
    }

    fn class(&self) -> Class {
        self.class.get()
    }

    fn is_fair(&self) -> bool {
        self.class.get() == Class::Fair
    }

    fn cpu(&self) -> usize {
        self.cpu.get()
    }

    fn cpu_count(&self) -> u32 {
        self.allowed.get().count_ones()
    }

    fn is_runnable(&self) -> bool {
        self.state.get() == State::Runnable
    }

    fn tag(&self) -> i32 {
        -self.tid
    }

    fn switches(&self) -> u64 {
        self.switches.get()
    }

    fn is_kthread(&self) -> bool {
        self.is_kthread.get()
    }

    fn is_only_thread(&self) -> bool {
        self.thread.process.tids.borrow().len() <= 1
    }

    fn session(&self) -> u64 {
        self.group.get() as u64
    }

    fn time_run(&self) -> Nanos {
        self.ran.get()
    }

    fn time_waited(&self) -> Nanos {
        self.waited.get()
    }

    fn sleeps(&self) -> u64 {
        self.slept.get().0
    }

    fn sleep(&self) -> (Option<Cause>, Nanos) {
        let cause = (self.state.get() == State::Blocked).then_some(Cause::Disk);
        (cause, self.clock.get() - self.slept.get().1)
    }

    fn time_throttled(&self) -> Nanos {
        Nanos::ZERO
    }

    fn identity(&self) -> Identity {
        Identity {
            pid: self.leader(),
            owner: self.user.get(),
            ..Identity::default()
        }
    }

    fn need(&self) -> Need {
        let ((util, _), (least, most)) = (self.util.get(), self.clamps.get());
        Need {
            util: util as u32,
            least,
            most,
        }
    }
}

impl PiLocked for &Task {
    fn params(self) -> Params {
        self.params.get()
    }

    fn sleeps_interruptibly(self) -> bool {
        self.state.get() == State::Asleep
    }

    fn is_new(self) -> bool {
        self.state.get() == State::New
    }

    fn is_queued(self) -> bool {
        self.state.get() == State::Runnable
    }

    fn is_limited(self) -> bool {
        self.is_limited.get()
    }

    fn stock(self) -> (u64, Stock) {
        let stock = self
            .fair
            .upgrade()
            .unwrap()
            .borrow()
            .stock(self.tid, self.cpu.get());
        (self.group.get() as u64, stock)
    }
}

#[derive(Clone, Copy)]
pub struct Movable<'a>(&'a Task);

impl<'a> Deref for Movable<'a> {
    type Target = &'a Task;

    fn deref(&self) -> &&'a Task {
        &self.0
    }
}

impl Tasks for Kernel {
    type Cpu = usize;
    type Task = Task;
    type TaskRef = TaskRef;
    type PiLocked<'a> = &'a Task;
    type Movable<'a> = Movable<'a>;
    type Process = Process;
    type ProcessRef = Rc<Process>;
    type User = u32;

    fn thread(task: &Task) -> Option<&ThreadOf<Self>> {
        Some(&task.thread)
    }

    fn user(task: &Task) -> u32 {
        task.user.get()
    }

    fn with_task<R>(&self, pid: i32, f: impl FnOnce(&Task) -> Option<R>) -> Option<R> {
        f(self.tasks.borrow().get(&pid)?)
    }

    fn for_each_thread(&self, of: Option<(&Task, usize)>, visit: impl Fn(&Task, &Self)) {
        let tasks = self.tasks.borrow();
        match of {
            None => tasks.values().for_each(|task| visit(task, self)),
            Some((leader, most)) => {
                let tids = leader.thread.process.tids.borrow();
                (tids.iter().take(most)).for_each(|tid| visit(&tasks[tid], self));
            }
        }
    }

    fn with_pi_lock<R>(&self, task: &Task, f: impl FnOnce(Movable<'_>) -> R) -> R {
        assert_eq!(self.rq_locks.get(), 0, "a pi_lock inside an rq lock");
        f(Movable(task))
    }

    fn set_promoted(&self, task: Movable<'_>, promoted: bool) {
        let class = if promoted { Class::Huc } else { Class::Fair };
        self.lock(task.cpu.get()).change_class(&task, class);
    }
}
