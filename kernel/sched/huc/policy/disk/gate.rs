// SPDX-License-Identifier: GPL-2.0

//! One disk's gate. Two rules hold a bulk request back, and nothing else is ever held.
//!
//! * Once a request of the user's has had to queue behind others, bulk requests may fill the device
//!   only with as much work as a quarter of the time since the user's last one ended. So a run of
//!   dependent reads has the disk to itself, and a pause of any length costs it a quarter of that
//!   length at most. Bulk work keeps OTHER's share of the device all the same.
//! * The first request of such a run comes unannounced. So on a disk that the user has used in the last
//!   minutes, large and unawaited writes keep within a window, which grows until they begin to queue.
//!   The device stays busy, and its queue short.

use super::{
    sender::Sender,
    ticket::{Kind, Shape, Ticket, BLOCK},
    timing::Timing,
};
use crate::policy::{
    event::{Event, Events},
    tuning::{DISK_LINGER, DISK_PAUSE_PARTS, DISK_PIECE, DISK_QUEUE, PATIENCE},
    units::Nanos,
};

/// A request, as a gate sees it.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Whose it is.
    pub sender: Sender,
    /// Its direction.
    pub is_write: bool,
    /// Its length.
    pub bytes: u32,
    /// When it came to the gate.
    pub since: Nanos,
}

impl Request {
    fn shape(&self) -> Shape {
        Shape::of(self.is_write, self.bytes)
    }

    fn paced_blocks(&self) -> u8 {
        match self.sender {
            Sender::Paced => u8::try_from(self.bytes.div_ceil(BLOCK)).unwrap_or(u8::MAX),
            _ => 0,
        }
    }
}

/// The sysctls that bound a wait.
#[derive(Clone, Copy)]
pub struct Limits {
    /// `kernel.huc_other_share`.
    pub other_percent: u32,
    /// `kernel.huc_watchdog_ms`.
    pub longest_wait: Nanos,
}

/// The requests that have a ticket of the present generation and have not ended.
#[derive(Clone, Copy, Default)]
struct InFlight {
    users: u32,
    /// The rest, and the same by shape.
    others: u32,
    shapes: [u32; Shape::COUNT],
    /// The blocks of those among them that are paced.
    paced: u32,
    /// When any request last ended. Zero if none has, and the device may then still have requests
    /// that were never counted.
    ended: Nanos,
}

impl InFlight {
    fn count(&mut self, ticket: Ticket, step: i32) {
        let add = |count: &mut u32, step| *count = count.saturating_add_signed(step);
        if ticket.kind != Kind::Other {
            return add(&mut self.users, step);
        }
        add(&mut self.others, step);
        add(&mut self.paced, step.saturating_mul(ticket.paced.into()));
        if let Some(count) = self.shapes.get_mut(ticket.shape.index()) {
            add(count, step);
        }
    }
}

/// The state of one disk, with all that is stacked on it.
#[derive(Clone, Copy, Default)]
pub struct Gate {
    /// Its place in the kernel's table.
    number: u8,
    generation: u8,
    in_flight: InFlight,
    timing: Timing,
    /// When a request of the user's own was last sent or ended.
    used: Nanos,
    /// When one of those, or one for the user, last ended.
    left: Nanos,
    /// When any other did.
    other_ended: Nanos,
    /// The last request of the user's that was slow beside others. It is judged anew each time, so
    /// the gate opens if that turns out to be as fast as the device gets.
    slow: (Shape, Nanos),
    /// When the next bulk request goes in any case.
    owed: Nanos,
    /// A paced write goes only while fewer blocks than this are in flight. It is at least a
    /// piece, so that short writes can still be merged.
    window: u32,
}

impl Gate {
    /// The gate at that place in the table is given to another disk.
    pub fn reassign(&mut self, number: u8) {
        *self = Self {
            number,
            generation: self.generation.wrapping_add(1),
            window: 2 * DISK_PIECE / BLOCK,
            ..Self::default()
        };
    }

    /// When the user last used the disk, or zero.
    pub fn used(&self) -> Nanos {
        self.used
    }

    /// Until when it is told of every request, and not just of the user's and of paced ones.
    fn watches_until(&self) -> Nanos {
        match self.used {
            Nanos::ZERO => Nanos::ZERO,
            used => used + DISK_LINGER,
        }
    }

    /// Whether the first rule is in force.
    pub fn is_making_room(&self, clock: Nanos) -> bool {
        let (shape, latency) = self.slow;
        clock < self.watches_until() && self.timing.delay(shape, latency) > Nanos::ZERO
    }

    /// How much of the device's time `request` will take, or zero if that is not known.
    pub fn cost(&self, request: &Request) -> Nanos {
        self.timing.cost(request.shape())
    }

    /// Starts the counts afresh, so that a request which never ends cannot keep the gate shut.
    fn recount(&mut self) {
        self.generation = self.generation.wrapping_add(1);
        self.in_flight = InFlight::default();
    }

    /// Counts a request that is being sent.
    pub fn send(&mut self, request: &Request, clock: Nanos) -> Ticket {
        let kind = match request.sender {
            Sender::User => Kind::User,
            Sender::Journal if clock < self.used + PATIENCE => Kind::ForUser,
            _ => Kind::Other,
        };
        if kind == Kind::User {
            if clock >= self.watches_until() {
                self.slow = Default::default();
                // Paced writes may have been counted all along, but need not be all that there is.
                (self.in_flight.users, self.in_flight.ended) = (0, Nanos::ZERO);
            }
            self.used = clock;
        }
        let InFlight { users, others, .. } = self.in_flight;
        let ticket = Ticket {
            gate: self.number,
            generation: self.generation,
            kind,
            shape: request.shape(),
            paced: request.paced_blocks(),
            is_alone: users == 0 && others == 0 && self.in_flight.ended > Nanos::ZERO,
            sent: clock.micros() as u32,
        };
        self.in_flight.count(ticket, 1);
        ticket
    }

    /// The work that the device has been given for others than the user.
    fn queued(&self) -> Nanos {
        let counts = Shape::all().zip(self.in_flight.shapes);
        let busy = counts.filter(|&(_, count)| count > 0);
        busy.fold(Nanos::ZERO, |sum, (shape, count)| {
            sum + self.guessed_cost(shape).scaled(count, 1)
        })
    }

    fn guessed_cost(&self, shape: Shape) -> Nanos {
        match self.timing.cost(shape) {
            Nanos::ZERO => DISK_QUEUE,
            cost => cost,
        }
    }

    /// When the rules let a bulk request go, unless another ends before then.
    fn turn(&self, request: &Request, clock: Nanos) -> Nanos {
        if request.sender == Sender::Paced && self.in_flight.paced >= self.window {
            return Nanos(u64::MAX);
        }
        if !self.is_making_room(clock) {
            return clock;
        }
        let latest = self.owed.min(self.watches_until());
        if self.in_flight.users > 0 {
            return latest;
        }
        let work = self.queued() + self.guessed_cost(request.shape());
        latest.min(self.left + work.scaled(DISK_PAUSE_PARTS, 1))
    }

    /// Lets the oldest bulk request go, or says how soon to ask again. The end of any request is
    /// reason to ask again too.
    pub fn admit(
        &mut self,
        request: &Request,
        (limits, clock): (Limits, Nanos),
        events: &impl Events,
    ) -> Result<Ticket, Nanos> {
        let (turn, deadline) = (
            self.turn(request, clock),
            request.since + limits.longest_wait,
        );
        if clock < turn.min(deadline) {
            return Err(turn.min(deadline) - clock);
        }
        if events.count_if(clock < turn, Event::DiskOverdue) {
            self.recount();
        }
        let cost = self.guessed_cost(request.shape());
        self.owed = clock + cost.scaled(100, limits.other_percent);
        Ok(self.send(request, clock))
    }

    /// A request has ended.
    pub fn end(&mut self, ticket: Ticket, clock: Nanos, events: &impl Events) {
        if ticket.generation != self.generation {
            return;
        }
        let (shape, latency) = (ticket.shape, ticket.age(clock));
        let before = core::mem::replace(&mut self.in_flight.ended, clock);
        if before > Nanos::ZERO {
            self.timing.served(shape, latency.min(clock - before));
        }
        self.timing.took(shape, latency, ticket.is_alone);
        let delay = self.timing.delay(shape, latency);
        if ticket.paced > 0 {
            self.pace(ticket.paced.into(), delay);
        }
        self.in_flight.count(ticket, -1);
        if ticket.kind == Kind::Other {
            self.other_ended = clock;
            return;
        }
        let had_company = self.in_flight.others > 0 || self.other_ended > clock - latency;
        if had_company && delay > Nanos::ZERO {
            // Only a request that is alone shows how fast the device is. The others take as long as
            // this one to end, and so does the user's next, so their share begins after that.
            if events.count_if(!self.is_making_room(clock), Event::DiskRoomMade) {
                self.owed = clock + latency + latency;
            }
            self.slow = (shape, latency);
        }
        self.left = clock;
        if ticket.kind == Kind::User {
            self.used = clock;
        }
    }

    /// A paced write of so many `blocks` has ended. In the time of a whole window, that is halved or
    /// grows by a quarter, unless most of it is unused.
    fn pace(&mut self, blocks: u32, delay: Nanos) {
        if delay > DISK_QUEUE {
            let less = self.window.saturating_sub(blocks.div_ceil(2));
            self.window = less.max(DISK_PIECE / BLOCK);
        } else if self.in_flight.paced >= self.window / 2 {
            self.window = self.window.saturating_add(blocks.div_ceil(4));
        }
    }
}
