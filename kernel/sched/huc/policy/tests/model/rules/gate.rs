// SPDX-License-Identifier: GPL-2.0

//! A disk's gate, before a device that serves in turn.

use crate::{kernel::memory::Number, ms, us};
use huc_policy::{
    disk::{
        gate::{Gate, Limits, Request},
        sender::Sender,
        ticket::{Kind, Shape, Ticket},
    },
    event::{Counters, Event},
    tuning::{DISK_LINGER, DISK_PIECE},
    units::Nanos,
};
use std::collections::VecDeque;

const LIMITS: Limits = Limits {
    other_percent: 10,
    longest_wait: ms(5000),
};

/// A gate, its device, and bulk work that always wants so many requests in flight.
struct Bench {
    gate: Gate,
    events: Counters<Number>,
    clock: Nanos,
    /// What one request takes of a channel, and when each channel is free.
    service: Nanos,
    channels: Vec<Nanos>,
    in_flight: Vec<(Nanos, Ticket)>,
    waiting: VecDeque<Request>,
    bulk: Sender,
    bulk_done: u32,
}

impl Bench {
    fn new(channels: usize, service: Nanos) -> Self {
        let mut gate = Gate::default();
        gate.reassign(3);
        Self {
            gate,
            events: Counters::default(),
            clock: ms(60_000),
            service,
            channels: vec![Nanos::ZERO; channels],
            in_flight: Vec::new(),
            waiting: VecDeque::new(),
            bulk: Sender::Bulk,
            bulk_done: 0,
        }
    }

    fn flooded(mut self, sender: Sender, depth: usize) -> Self {
        self.bulk = sender;
        self.waiting = vec![self.request(sender); depth].into();
        self.run(ms(2000));
        self
    }

    fn request(&self, sender: Sender) -> Request {
        Request {
            sender,
            is_write: sender == Sender::Paced,
            bytes: if sender == Sender::Paced {
                DISK_PIECE
            } else {
                4096
            },
            since: self.clock,
        }
    }

    /// Returns when it ends.
    fn serve(&mut self, ticket: Ticket) -> Nanos {
        let free = self.channels.iter_mut().min().unwrap();
        *free = self.clock.max(*free) + self.service;
        self.in_flight.push((*free, Ticket::unpack(ticket.pack())));
        *free
    }

    /// Returns when to try again.
    fn dispatch(&mut self) -> Nanos {
        while let Some(request) = self.waiting.front() {
            match self.gate.admit(request, (LIMITS, self.clock), &self.events) {
                Ok(ticket) => self.serve(ticket),
                Err(retry) => return self.clock + retry,
            };
            self.waiting.pop_front();
        }
        Nanos(u64::MAX)
    }

    fn run(&mut self, time: Nanos) {
        let end = self.clock + time;
        loop {
            let retry = self.dispatch();
            let ends = self.in_flight.iter().map(|&(at, _)| at);
            self.clock = ends.chain([retry, end]).min().unwrap();
            while let Some(at) = self.in_flight.iter().position(|it| it.0 <= self.clock) {
                let (_, ticket) = self.in_flight.remove(at);
                self.gate.end(ticket, self.clock, &self.events);
                if ticket.kind == Kind::Other {
                    self.bulk_done += 1;
                    self.waiting.push_back(self.request(self.bulk));
                }
            }
            if self.clock == end {
                return;
            }
        }
    }

    /// Sends one request, and returns how long it took.
    fn ask(&mut self, sender: Sender) -> Nanos {
        let ticket = self.gate.send(&self.request(sender), self.clock);
        let latency = self.serve(ticket) - self.clock;
        self.run(latency);
        latency
    }

    /// The user reads and then computes for `pause`, 200 times. Returns that time as a percentage of
    /// what it would be alone, and bulk work's percentage of the device.
    fn start(&mut self, pause: Nanos) -> (u64, u64) {
        let (began, before) = (self.clock, self.bulk_done);
        for _ in 0..200 {
            self.ask(Sender::User);
            self.run(pause);
        }
        let took = (self.clock - began).0;
        let served = self.service.scaled(self.bulk_done - before, 1).0;
        (
            100 * took / (self.service + pause).scaled(200, 1).0,
            100 * served / took,
        )
    }

    fn bulk_in(&mut self, time: Nanos) -> u32 {
        let before = self.bulk_done;
        self.run(time);
        self.bulk_done - before
    }
}

#[test]
fn a_start_takes_under_one_and_a_half_times_as_long_whatever_its_pauses() {
    for pause in [0, 100, 1000, 3900, 4100, 9000, 30_000, 100_000].map(us) {
        let (time, share) = Bench::new(1, ms(1)).flooded(Sender::Bulk, 32).start(pause);
        assert!(time < 150 && share >= 9, "{pause:?}: {time}%, {share}%");
    }
}

#[test]
fn bulk_work_has_others_share_beside_a_user_who_never_pauses() {
    let mut bench = Bench::new(1, ms(1)).flooded(Sender::Bulk, 32);
    bench.start(us(10));
    assert!((9..=11).contains(&bench.start(us(10)).1));
    assert_eq!(bench.events.get(Event::DiskRoomMade), 1);
}

#[test]
fn the_gate_opens_when_the_user_has_left() {
    let mut bench = Bench::new(4, ms(1)).flooded(Sender::Bulk, 32);
    bench.start(us(10));
    bench.run(ms(50));
    assert!(bench.gate.is_making_room(bench.clock) && bench.bulk_in(ms(100)) >= 396);
    bench.run(DISK_LINGER);
    assert!(!bench.gate.is_making_room(bench.clock) && bench.waiting.len() <= 4);
}

#[test]
fn nothing_is_held_on_a_device_that_does_not_queue() {
    let mut bench = Bench::new(64, ms(40)).flooded(Sender::Bulk, 16);
    let (time, share) = bench.start(us(10));
    assert!(time == 100 && share > 1570, "{time}%, {share}%");
    assert!(!bench.gate.is_making_room(bench.clock));
}

#[test]
fn the_gate_learns_that_within_four_requests_however_the_others_are_spread() {
    for gap in [100, 700, 1300, 2500].map(us) {
        let mut bench = Bench::new(64, ms(40));
        for _ in 0..16 {
            bench.waiting.push_back(bench.request(Sender::Bulk));
            bench.run(gap);
        }
        bench.run(ms(1000));
        (0..4).for_each(|_| _ = bench.ask(Sender::User));
        assert!(!bench.gate.is_making_room(bench.clock), "{gap:?}");
    }
}

#[test]
fn a_user_who_is_alone_shuts_no_gate() {
    let mut bench = Bench::new(1, ms(1));
    bench.start(us(10));
    assert_eq!(bench.events.get(Event::DiskRoomMade), 0);
}

#[test]
fn paced_writes_keep_any_device_busy_and_its_queue_short() {
    for (channels, service) in [(1, ms(6)), (4, ms(1)), (32, ms(40))] {
        let mut bench = Bench::new(channels, service).flooded(Sender::Paced, 256);
        let most = channels as u64 * ms(2000).0 / service.0;
        let done = u64::from(bench.bulk_in(ms(2000)));
        assert!(100 * done >= 98 * most, "{channels}: {done} of {most}");
        assert!(bench.ask(Sender::User) <= service.scaled(3, 1) + ms(20));
    }
}

#[test]
fn the_journal_counts_as_the_users_only_just_after_the_user() {
    let mut bench = Bench::new(1, ms(1));
    let journal = |bench: &mut Bench| {
        let request = bench.request(Sender::Journal);
        bench.gate.send(&request, bench.clock).kind
    };
    bench.ask(Sender::User);
    assert_eq!(journal(&mut bench), Kind::ForUser);
    bench.run(ms(300));
    assert_eq!(journal(&mut bench), Kind::Other);
}

#[test]
fn requests_that_never_end_cannot_keep_the_gate_shut() {
    let mut bench = Bench::new(1, ms(1)).flooded(Sender::Paced, 64);
    bench.dispatch();
    let lost = std::mem::take(&mut bench.in_flight);
    assert!(bench.bulk_in(ms(4000)) < 3 && bench.bulk_in(ms(2000)) > 900);
    assert!(bench.events.get(Event::DiskOverdue) > 0);
    // If they do end after all, they are no longer in the counts.
    let cost = bench.gate.cost(&bench.request(Sender::Paced));
    bench.gate.end(lost[0].1, bench.clock, &bench.events);
    assert_eq!(bench.gate.cost(&bench.request(Sender::Paced)), cost);
}

#[test]
fn a_ticket_comes_through_its_word() {
    for (kind, is_alone) in [
        (Kind::User, false),
        (Kind::ForUser, true),
        (Kind::Other, true),
    ] {
        let ticket = Ticket {
            gate: 31,
            generation: 200,
            kind,
            shape: Shape::of(true, u32::MAX),
            paced: 255,
            is_alone,
            sent: u32::MAX,
        };
        assert_eq!(Ticket::unpack(ticket.pack()), ticket);
        assert_eq!(ticket.age(Nanos(1000 << 32) + us(4)), us(5));
        assert_eq!(ticket.age(Nanos(1000 << 32) - us(4)), Nanos::ZERO);
    }
    assert!(Ticket::unpack(0).pack() > 1);
}
