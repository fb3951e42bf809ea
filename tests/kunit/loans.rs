// SPDX-License-Identifier: GPL-2.0

//! Lending at wake-up, inheritance at fork, and their limits.

use super::{node, prelude::*, Machine};
use crate::policy::{
    class::{attention::Attention, chance::Chance, evidence::ThreadKind, table::Cell},
    graph::wakeup::Via,
    level::Level,
    rating::Ratings,
    standing::{loan::Account, Reason, Standing},
    units::Nanos,
    Word,
};

/// The processes 'a' to 'h', of which 'a' is reported, and one meter.
#[derive(Default)]
struct Desk {
    machine: Machine,
    processes: [Standing; 8],
}

impl Desk {
    fn new(input: u32, output: u32) -> Self {
        let mut desk = Self::default();
        desk.with('a', |a, machine| {
            a.reported(node('X'), Account(0), false);
            a.raise(Ratings::new(input, output), machine.now);
        });
        desk
    }

    fn with<R>(&mut self, name: char, f: impl FnOnce(&mut Standing, &Machine) -> R) -> R {
        let standing = &mut self.processes[name as usize - 'a' as usize];
        standing.settle(&self.machine);
        f(standing, &self.machine)
    }

    fn wake(&mut self, from: char, to: char, via: Via) {
        let offer = self.with(from, |waker, machine| waker.offer(node(to), via, machine));
        self.with(to, |woken, machine| {
            woken.receive(node(from), offer, machine)
        });
    }

    fn fork(&mut self, parent: char, child: char) {
        if let Some(grant) = self.with(parent, |parent, machine| parent.inheritance(machine)) {
            self.with(child, |child, machine| {
                child.borrow(node(parent), grant, machine)
            });
        }
    }

    /// Lets time pass, in which the borrowers together use `cpu_ms`.
    fn run(&mut self, real_ms: u32, cpu_ms: u32) {
        self.machine.now += Nanos::from_millis(real_ms);
        self.machine
            .application
            .meter
            .add(Nanos::from_millis(cpu_ms).0);
    }

    fn level(&mut self, name: char) -> Level {
        let grade = self.with(name, |standing, machine| {
            let entitlement = standing.entitlement(machine)?;
            machine.application.set_attention(Attention {
                input: true,
                ..Attention::default()
            });
            let cell = Cell::of(&entitlement, ThreadKind::Unknown, machine)?;
            Some(cell.grade(&entitlement, || Chance::Failed, machine))
        });
        grade.map_or(Level::Other, |grade| grade.level)
    }
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_loans))]
mod tests {
    use super::*;
    use Level::{Input, Other, Output, Played};

    #[test]
    fn a_key_promotes_the_whole_chain_and_printing_promotes_nobody() {
        let mut desk = Desk::new(1000, 0);
        desk.wake('a', 'b', Via::Keys);
        desk.wake('b', 'c', Via::Keys);
        desk.wake('c', 'd', Via::Print);
        assert_eq!(
            ['b', 'c', 'd'].map(|name| desk.level(name)),
            [Input, Input, Other]
        );
        assert_eq!(
            desk.with('c', |c, _| (c.reason(), c.source())),
            (Reason::Woken, node('b'))
        );
    }

    #[test]
    fn unrenewed_ratings_reach_zero_by_the_clock() {
        let mut desk = Desk::new(1000, 0);
        desk.wake('a', 'b', Via::Keys);
        desk.run(4400, 1);
        assert_eq!(['a', 'b'].map(|name| desk.level(name)), [Input; 2]);
        desk.run(200, 0);
        assert_eq!(['a', 'b'].map(|name| desk.level(name)), [Other; 2]);
    }

    #[test]
    fn children_share_one_loan_that_more_typing_does_not_renew() {
        let mut desk = Desk::new(1000, 0);
        desk.wake('a', 'b', Via::Keys);
        desk.fork('b', 'c');
        desk.fork('c', 'd');
        desk.fork('c', 'e');
        desk.run(400, 1400);
        assert_eq!(['c', 'd', 'e'].map(|name| desk.level(name)), [Played; 3]);
        desk.run(30, 100);
        desk.wake('a', 'b', Via::Keys);
        desk.fork('c', 'f');
        assert_eq!(
            ['b', 'c', 'e', 'f'].map(|name| desk.level(name)),
            [Input, Other, Other, Other]
        );
    }

    #[test]
    fn a_slow_job_loses_its_loan_by_the_clock() {
        let mut desk = Desk::new(1000, 0);
        desk.wake('a', 'b', Via::Keys);
        desk.run(1400, 200);
        assert_eq!(desk.level('b'), Played);
        desk.run(100, 0);
        assert_eq!(
            (desk.level('b'), desk.with('b', |b, _| b.reason())),
            (Other, Reason::Spent)
        );
    }

    #[test]
    fn an_unbroken_run_of_forks_is_one_job() {
        let mut desk = Desk::new(0, 1000);
        for child in ['b', 'c', 'd'] {
            desk.fork('a', child);
            desk.run(700, 700);
        }
        desk.fork('a', 'e');
        desk.with('a', |a, _| a.new_input());
        desk.fork('a', 'f');
        assert_eq!(['e', 'f'].map(|name| desk.level(name)), [Other, Played]);
    }

    #[test]
    fn a_reporters_child_inherits_only_just_after_a_device_woke_it() {
        let mut desk = Desk::default();
        let serve = |a: &mut Standing, machine: &Machine| {
            a.serves(node('h'));
            a.raise(Ratings::new(1000, 0), machine.now);
        };
        desk.with('a', |a, _| a.start_reporting(Account(0)));
        desk.with('a', serve);
        desk.fork('a', 'b');
        desk.with('a', |a, machine| a.device_input(machine.now));
        desk.run(900, 0);
        desk.with('a', serve);
        desk.fork('a', 'c');
        desk.run(200, 0);
        desk.fork('a', 'd');
        assert_eq!(
            ['b', 'c', 'd'].map(|name| desk.level(name)),
            [Other, Played, Other]
        );
    }

    #[test]
    fn a_server_passes_a_request_on_but_not_to_its_other_client() {
        let mut desk = Desk::new(0, 1000);
        desk.wake('a', 'b', Via::Message);
        desk.wake('b', 'c', Via::Message);
        desk.wake('b', 'a', Via::Message);
        for _ in 0..8 {
            desk.wake('d', 'b', Via::Message);
            desk.wake('b', 'd', Via::Message);
        }
        // Just once, the other client's request is answered in the middle of the user's.
        desk.wake('a', 'b', Via::Message);
        desk.wake('b', 'd', Via::Message);
        assert_eq!(
            ['b', 'c', 'd'].map(|name| desk.level(name)),
            [Output, Output, Other]
        );
    }

    #[test]
    fn a_client_from_before_the_server_was_rated_has_to_wait_for_proof() {
        let mut desk = Desk::new(0, 1000);
        desk.with('d', |d, machine| d.woken_by_unrated(machine.now));
        let levels = [(); 4].map(|()| {
            desk.wake('a', 'b', Via::Message);
            desk.wake('b', 'd', Via::Message);
            desk.level('d')
        });
        assert_eq!(levels, [Other, Other, Other, Output]);
    }
}
