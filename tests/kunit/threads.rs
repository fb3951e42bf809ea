// SPDX-License-Identifier: GPL-2.0

//! Which threads of a rated process are promoted.

use super::{ms, prelude::*, Machine};
use crate::policy::{
    class::{
        attention::Attention,
        evidence::{Contacts, Evidence, ThreadKind, Waker},
        usage::Spent,
    },
    rating::Ratings,
    standing::{loan::Account, Entitlement},
    units::Nanos,
};

/// A process of three threads, of which the first has just drawn.
struct Process {
    now: Nanos,
    shared: Contacts<Shared>,
    threads: [Evidence<Shared>; 3],
}

impl Process {
    fn new() -> Self {
        let process = Self {
            now: ms(10_000),
            shared: Contacts::default(),
            threads: [1, 2, 3].map(Evidence::new),
        };
        for thread in &process.threads {
            thread.charge(Nanos::ZERO, &process.shared, process.now);
        }
        process.draw();
        process
    }

    fn draw(&self) {
        self.threads[0].contact(&self.shared, self.now);
    }

    fn run(&mut self, thread: usize, millis: u32) {
        self.now += ms(millis);
        self.threads[thread].charge(ms(millis), &self.shared, self.now);
    }

    fn wake(&self, waker: usize, woken: usize) {
        let by = Waker::Sibling(&self.threads[waker]);
        self.threads[woken].wake(by, Spent::default(), &self.shared, self.now);
    }

    /// The process has the newest `input` or not, and the thread `first` is its first.
    fn input(&self, first: u64, input: bool, borrowed: bool) {
        let machine = Machine::default();
        machine.application.set_attention(Attention {
            input,
            ..Attention::default()
        });
        let entitlement = Entitlement {
            ratings: Ratings::new(1000, 1000),
            account: Account(0),
            borrowed,
            job: false,
            server: false,
        };
        self.shared.follow_input(first, &entitlement, &machine);
    }

    fn kind(&self, thread: usize) -> ThreadKind {
        self.threads[thread].kind(&self.shared, self.now)
    }
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_threads))]
mod tests {
    use super::*;
    use ThreadKind::{Bulk, Front, Helper, Unknown};

    #[test]
    fn no_thread_is_demoted_until_some_thread_has_made_contact() {
        let (shared, thread) = (Contacts::<Shared>::default(), Evidence::new(1));
        thread.charge(Nanos::SECOND, &shared, Nanos::SECOND);
        assert_eq!(thread.kind(&shared, Nanos::SECOND), Unknown);
    }

    #[test]
    fn a_busy_thread_is_promoted_first_and_demoted_on_evidence() {
        let mut process = Process::new();
        process.run(1, 90);
        assert_eq!(process.kind(1), Helper);
        process.run(1, 20);
        process.run(0, 2000);
        assert_eq!([0, 1].map(|thread| process.kind(thread)), [Front, Bulk]);
    }

    #[test]
    fn a_thread_that_reads_events_does_not_displace_the_one_that_draws() {
        let mut process = Process::new();
        process.shared.delivered(1, 1, false);
        process.threads[1].contact(&process.shared, process.now);
        process.run(0, 2000);
        assert_eq!(process.kind(0), Front);
        process.shared.delivered(2, 1, false);
        assert_eq!(process.kind(0), Bulk);
        process.shared.delivered(2, 1, true);
        assert_eq!(process.kind(0), Front);
    }

    #[test]
    fn a_busy_first_thread_is_in_front_while_its_process_has_the_newest_input() {
        let mut process = Process::new();
        process.threads[1].contact(&process.shared, process.now);
        process.run(0, 2000);
        for (focus, borrowed, kind) in [
            (true, false, Front),
            (false, false, Bulk),
            (true, true, Bulk),
        ] {
            process.input(1, focus, borrowed);
            assert_eq!(process.kind(0), kind);
        }
    }

    #[test]
    fn input_does_nothing_for_a_first_thread_that_never_made_contact() {
        let mut process = Process::new();
        process.run(2, 2000);
        process.input(3, true, false);
        assert_eq!(process.kind(2), Bulk);
    }

    #[test]
    fn a_worker_that_each_frame_waits_for_stays_promoted() {
        let mut process = Process::new();
        for _ in 0..100 {
            process.wake(0, 1);
            process.run(1, 40);
            assert_eq!(process.kind(1), Helper);
            process.wake(1, 0);
            process.draw();
        }
    }

    #[test]
    fn a_pool_earns_nothing_by_waking_itself_or_by_reporting_progress() {
        let mut process = Process::new();
        for round in 0..200 {
            for (thread, next) in [(1, 2), (2, 1)] {
                process.run(thread, 5);
                process.wake(thread, next);
            }
            if round % 50 == 49 {
                process.wake(1, 0);
                assert_eq!([1, 2].map(|thread| process.kind(thread)), [Bulk; 2]);
            }
        }
    }

    #[test]
    fn what_the_front_gave_lasts_while_it_may_be_waiting() {
        let mut process = Process::new();
        process.wake(0, 1);
        process.now += Nanos::SECOND;
        [1, 2].into_iter().for_each(|thread| process.run(thread, 0));
        assert_eq!([1, 2].map(|thread| process.kind(thread)), [Helper, Bulk]);
        process.draw();
        process.now += Nanos::SECOND;
        process.run(1, 0);
        assert_eq!(process.kind(1), Bulk);
    }

    #[test]
    fn the_front_promotes_a_demoted_thread_by_asking_for_something() {
        let mut process = Process::new();
        process.run(1, 1000);
        assert_eq!(process.kind(1), Bulk);
        process.wake(0, 1);
        assert_eq!(process.kind(1), Helper);
    }
}
