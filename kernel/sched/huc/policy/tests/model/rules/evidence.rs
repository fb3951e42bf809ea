// SPDX-License-Identifier: GPL-2.0

//! The credit by which a thread of a rated process stays promoted.

use crate::{kernel::memory::Number, ms};
use huc_policy::{
    class::{
        evidence::{Contacts, Evidence, ThreadKind, Waker},
        usage::{Spent, Totals, Usage},
    },
    units::Nanos,
};
use std::cell::Cell;
use ThreadKind::{Bulk, Front, Helper, Unknown};

/// A process whose thread 0 has just drawn. Each of the others has the 100 ms of a newcomer.
struct Process {
    now: Cell<Nanos>,
    contacts: Contacts<Number>,
    threads: [Evidence<Number>; 3],
}

impl Process {
    fn new() -> Self {
        let process = Self {
            now: Cell::new(ms(10_000)),
            contacts: Contacts::default(),
            threads: [1, 2, 3].map(Evidence::new),
        };
        (0..3).for_each(|thread| process.charge(thread, 0));
        process.contact(0);
        process
    }

    fn wait(&self, millis: u32) {
        self.now.set(self.now.get() + ms(millis));
    }

    fn contact(&self, thread: usize) {
        self.threads[thread].contact(&self.contacts, self.now.get());
    }

    fn charge(&self, thread: usize, millis: u32) {
        self.threads[thread].charge(ms(millis), &self.contacts, self.now.get());
    }

    fn wake(&self, thread: usize, by: Waker<'_, Number>, ran: u32, slept: u32) {
        let spent = Spent {
            ran: ms(ran),
            slept: ms(slept),
            waited: Nanos::ZERO,
        };
        self.threads[thread].wake(by, spent, &self.contacts, self.now.get());
    }

    fn hand_over(&self, from: usize, to: usize) {
        self.wake(to, Waker::Sibling(&self.threads[from]), 0, 0);
    }

    fn kind(&self, thread: usize) -> ThreadKind {
        self.threads[thread].kind(&self.contacts, self.now.get())
    }

    /// Spends the thread's credit, and gives that in milliseconds.
    fn drain(&self, thread: usize) -> usize {
        let spends = |_: &u32| self.kind(thread) != Bulk;
        (0..999)
            .take_while(spends)
            .map(|_| self.charge(thread, 1))
            .count()
    }
}

#[test]
fn sleep_that_a_thread_chose_earns_half_its_length_up_to_250_ms() {
    let credit = |by: fn(&Process) -> Waker<'_, Number>, slept| {
        let process = Process::new();
        process.wake(1, by(&process), 10, slept);
        process.drain(1)
    };
    assert_eq!(
        [
            credit(|_| Waker::Outside, 60),
            credit(|_| Waker::Outside, 9000)
        ],
        [120, 250]
    );
    assert_eq!(
        [
            credit(|_| Waker::Outside, 10),
            credit(|_| Waker::Kernel, 60)
        ],
        [95, 90]
    );
    // The sibling has 100, and evens that out with its 90.
    assert_eq!(credit(|it| Waker::Sibling(&it.threads[2]), 60), 95);
    assert_eq!(credit(|it| Waker::Sibling(&it.threads[0]), 60), 220);
}

#[test]
fn credit_is_void_after_500_ms_unless_the_thread_sleeps_twice_as_long_as_it_runs() {
    for (slept, kind) in [(20, Helper), (19, Bulk)] {
        let process = Process::new();
        process.wait(400);
        process.wake(1, Waker::Outside, 10, slept);
        process.wait(99);
        assert_eq!(process.kind(1), Helper);
        process.wait(1);
        assert_eq!(process.kind(1), kind);
    }
}

#[test]
fn a_thread_that_has_made_contact_is_in_front_for_a_second_and_keeps_its_credit() {
    let process = Process::new();
    process.wake(1, Waker::Contact, 0, 0);
    process.contact(0);
    process.wait(999);
    assert_eq!(process.kind(1), Front);
    process.wait(1);
    assert_eq!((process.kind(1), process.drain(1)), (Helper, 200));
}

#[test]
fn a_debt_of_up_to_250_ms_outlasts_deliveries_but_not_a_request() {
    let process = Process::new();
    process.charge(1, 5000);
    let kinds = [(); 6].map(|()| {
        process.hand_over(1, 0);
        process.kind(1)
    });
    assert_eq!(kinds, [Bulk, Bulk, Bulk, Bulk, Bulk, Helper]);
    process.charge(2, 5000);
    process.hand_over(0, 2);
    assert_eq!(process.drain(2), 100);
}

#[test]
fn helpers_even_out_their_credit_whichever_wakes_the_other() {
    for (from, to) in [(1, 2), (2, 1)] {
        let process = Process::new();
        process.charge(1, 80);
        process.hand_over(from, to);
        assert_eq!([1, 2].map(|it| process.drain(it)), [60, 60]);
    }
    // A debtor gets half, and no more.
    let process = Process::new();
    process.charge(1, 120);
    process.hand_over(2, 1);
    assert_eq!([1, 2].map(|it| process.drain(it)), [30, 50]);
}

#[test]
fn shared_credit_lasts_as_long_as_the_givers() {
    let process = Process::new();
    process.wait(400);
    process.wake(2, Waker::Outside, 0, 100);
    process.hand_over(2, 1);
    process.wait(499);
    assert_eq!(process.kind(1), Helper);
}

#[test]
fn a_thread_that_was_not_looked_at_for_long_starts_afresh() {
    for (pause, credit) in [(2500, 0), (2501, 100)] {
        let process = Process::new();
        process.charge(1, 200);
        process.wait(pause);
        process.charge(1, 0);
        assert_eq!(process.drain(1), credit);
    }
}

#[test]
fn a_new_thread_has_only_what_its_creator_gives_it() {
    for (creator, credit) in [(0, 100), (2, 50)] {
        let mut process = Process::new();
        process.threads[1] = Evidence::new(9);
        process.threads[creator].spawn(&process.threads[1], &process.contacts, process.now.get());
        assert_eq!(process.drain(1), credit);
    }
}

#[test]
fn a_sleeper_is_likely_to_wake_as_a_helper_if_its_sleep_will_pay_its_debt() {
    for (by, kinds) in [
        (Waker::Outside, [Bulk, Helper]),
        (Waker::Kernel, [Bulk, Bulk]),
    ] {
        let process = Process::new();
        process.wake(1, by, 150, 0);
        let on_waking = |thread: usize, slept| {
            process.threads[thread].kind_on_waking(&process.contacts, ms(slept), process.now.get())
        };
        assert_eq!([99, 100].map(|slept| on_waking(1, slept)), kinds);
        assert_eq!(on_waking(0, 0), Front);
    }
}

#[test]
fn until_a_contact_every_thread_is_promoted() {
    let mut process = Process::new();
    process.charge(1, 200);
    let kinds = |it: &Process| (it.kind(1), it.contacts.sole_kind());
    assert_eq!(kinds(&process), (Bulk, Front));
    process.contacts = Default::default();
    assert_eq!(kinds(&process), (Unknown, Unknown));
}

#[test]
fn each_look_counts_only_what_is_new() {
    let usage = Usage::<Number>::new(ms(1000));
    let totals = |clock, ran| Totals {
        clock: ms(clock),
        ran: ms(ran),
        waited: ms(5),
    };
    assert_eq!(
        [10, 30].map(|it| usage.running(ms(it)).ran),
        [ms(10), ms(20)]
    );
    assert_eq!(usage.asleep_for(totals(1100, 40)), ms(55));
    let spent = [totals(1100, 40), totals(1200, 70)].map(|it| usage.waking(it));
    assert_eq!(
        spent.map(|it| [it.ran, it.waited, it.slept]),
        [[10, 5, 55].map(ms), [30, 0, 70].map(ms)]
    );
}
