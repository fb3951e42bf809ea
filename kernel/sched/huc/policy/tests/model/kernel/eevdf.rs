// SPDX-License-Identifier: GPL-2.0

//! One CPU's queue of the fair class: earliest eligible virtual deadline first.
//!
//! Times are in nanoseconds. A virtual time is a time divided by a weight. A task's *lag* is the time
//! that it is owed, and the lags in a queue add up to nothing.

/// Rounding must not make a task that has just been placed ineligible.
const ROUNDING: f64 = 1e-3;

struct Entity {
    tid: i32,
    weight: f64,
    virtual_time: f64,
    deadline: f64,
    /// It sleeps, and stays here until it has worked off its debt.
    is_delayed: bool,
}

pub struct Eevdf {
    slice: f64,
    /// No lag is carried that is larger, either way.
    most_lag: f64,
    /// From the one that has been here longest.
    entities: Vec<Entity>,
    /// The sum of their weights.
    weight: f64,
    /// The weighted mean of their virtual times.
    now: f64,
    /// Where the latest pick is, unless some have left since.
    picked: usize,
}

impl Eevdf {
    pub fn new(slice: f64, tick: f64) -> Self {
        Self {
            slice,
            most_lag: slice + tick,
            entities: Vec::new(),
            weight: 0.0,
            now: 0.0,
            picked: 0,
        }
    }

    fn find(&self, tid: i32) -> Option<usize> {
        match self.entities.get(self.picked) {
            Some(it) if it.tid == tid => Some(self.picked),
            _ => self.entities.iter().position(|it| it.tid == tid),
        }
    }

    fn entity(&mut self, tid: i32) -> &mut Entity {
        let index = self.find(tid).unwrap();
        &mut self.entities[index]
    }

    fn lag(&self, entity: &Entity) -> f64 {
        (self.now - entity.virtual_time) * entity.weight
    }

    fn is_eligible(&self, entity: &Entity) -> bool {
        self.lag(entity) >= -ROUNDING
    }

    /// The tasks that are awake.
    pub fn tasks(&self) -> impl DoubleEndedIterator<Item = i32> + '_ {
        let awake = self.entities.iter().filter(|it| !it.is_delayed);
        awake.map(|it| it.tid)
    }

    pub fn join(&mut self, tid: i32, weight: f64, lag: f64) {
        let lag = if self.entities.is_empty() { 0.0 } else { lag };
        if lag != 0.0 {
            self.now -= lag / self.weight;
        }
        let virtual_time = self.now - lag / weight;
        self.weight += weight;
        self.entities.push(Entity {
            tid,
            weight,
            virtual_time,
            deadline: virtual_time + self.slice / weight,
            is_delayed: false,
        });
    }

    /// Gives the task's lag, or `None` if it is not here.
    pub fn leave(&mut self, tid: i32) -> Option<f64> {
        let entity = self.entities.remove(self.find(tid)?);
        let lag = self.lag(&entity);
        self.weight -= entity.weight;
        (self.now, self.weight) = match self.entities.is_empty() {
            true => (0.0, 0.0),
            false => (self.now + lag / self.weight, self.weight),
        };
        Some(lag.clamp(-self.most_lag, self.most_lag))
    }

    /// Keeps a task that goes to sleep here, if it is in debt. Says whether it is.
    pub fn delay(&mut self, tid: i32) -> bool {
        let index = self.find(tid).unwrap();
        self.entities[index].is_delayed = !self.is_eligible(&self.entities[index]);
        self.entities[index].is_delayed
    }

    /// Keeps the task's lag, and what is left of its slice.
    pub fn reweight(&mut self, tid: i32, weight: f64) {
        let (now, entity) = (self.now, self.entity(tid));
        let old = std::mem::replace(&mut entity.weight, weight);
        if old != weight {
            entity.virtual_time = now + (entity.virtual_time - now) * old / weight;
            entity.deadline = now + (entity.deadline - now) * old / weight;
            self.weight += weight - old;
        }
    }

    pub fn charge(&mut self, tid: i32, time: f64) {
        self.now += time / self.weight;
        let (slice, entity) = (self.slice, self.entity(tid));
        entity.virtual_time += time / entity.weight;
        if entity.virtual_time >= entity.deadline {
            entity.deadline = entity.virtual_time + slice / entity.weight;
        }
    }

    pub fn slice_left(&mut self, tid: i32) -> f64 {
        let entity = self.entity(tid);
        (entity.deadline - entity.virtual_time) * entity.weight
    }

    /// A task that yields pays for the rest of its slice, unless it is in debt already.
    pub fn forfeit(&mut self, tid: i32) {
        if self.is_eligible(&self.entities[self.find(tid).unwrap()]) {
            let left = self.slice_left(tid);
            self.charge(tid, left.ceil() + 1.0);
        }
    }

    /// Drops the sleepers whose turn has come.
    pub fn pick(&mut self) -> Option<i32> {
        loop {
            let all = || self.entities.iter().enumerate();
            let eligible = all().filter(|(_, it)| self.is_eligible(it));
            let first = eligible.min_by(|a, b| a.1.deadline.total_cmp(&b.1.deadline));
            let behind = || all().min_by(|a, b| a.1.virtual_time.total_cmp(&b.1.virtual_time));
            let (index, entity) = first.or_else(behind)?;
            let (tid, is_delayed) = (entity.tid, entity.is_delayed);
            self.picked = index;
            if !is_delayed {
                return Some(tid);
            }
            self.leave(tid);
        }
    }

    /// The running task keeps its slice for as long as it is eligible.
    pub fn preempts(&mut self, woken: i32, running: i32) -> bool {
        let running = self.find(running).map(|index| &self.entities[index]);
        !running.is_some_and(|it| self.is_eligible(it)) && self.pick() == Some(woken)
    }
}
