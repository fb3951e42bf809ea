// SPDX-License-Identifier: GPL-2.0

use crate::seeded;
use huc_policy::{
    event::{Event, Events},
    graph::wakeup::Via,
    rating::Ratings,
    standing::{
        loan::{Account, Context},
        Standing,
    },
    units::{Nanos, NodeId},
};
use proptest::{collection, prelude::*, sample::select};

const ALLOWANCE: Nanos = Nanos::from_millis(1500);
const STEP: Nanos = Nanos::from_millis(20);
const PROCESSES: usize = 12;

#[derive(Default)]
struct Clock {
    now: Nanos,
    meter: u64,
}

impl Events for Clock {
    fn count(&self, _: Event) {}
}

impl Context for Clock {
    fn now(&self) -> Nanos {
        self.now
    }

    fn meter(&self, _: Account) -> u64 {
        self.meter
    }

    fn allowance(&self) -> Nanos {
        ALLOWANCE
    }

    fn top(&self) -> Ratings {
        Ratings::new(1000, 1000)
    }
}

fn id(process: usize) -> NodeId {
    NodeId::new(1, process as i32)
}

proptest! {
    #![proptest_config(seeded())]

    /// One key reaches a shell. Whatever it and its descendants then do among themselves, on any
    /// number of CPUs, they get one allowance together, and keep it no longer than it lasts.
    #[test]
    fn no_fan_out_multiplies_a_loan(
        first_reading in any::<u64>(),
        cpus in 1..16u64,
        steps in collection::vec((
            0..PROCESSES,
            0..PROCESSES,
            prop::option::of(select(vec![Via::Message, Via::Drain, Via::Keys, Via::Print])),
        ), 2000),
    ) {
        let mut clock = Clock { meter: first_reading, ..Clock::default() };
        let mut terminal = Standing::default();
        terminal.reported(NodeId::NONE, Account(0), false);
        terminal.raise(Ratings::new(1000, 0), clock.now);
        let mut all = [Standing::default(); PROCESSES];
        all[0].receive(id(99), terminal.offer(id(0), Via::Keys, &clock), &clock);
        prop_assert!(all[0].is_rated());

        let mut used = Nanos::ZERO;
        for (from, to, via) in steps.into_iter().filter(|(from, to, _)| from != to) {
            all.iter_mut().for_each(|standing| standing.settle(&clock));
            if let Some(via) = via {
                let offer = all[from].offer(id(to), via, &clock);
                all[to].receive(id(from), offer, &clock);
            } else if let Some(grant) = all[from].inheritance(&clock) {
                all[to] = Standing::default();
                all[to].borrow(id(from), grant, &clock);
            }
            clock.now += Nanos(STEP.0 / cpus);
            if all.iter().any(|standing| standing.entitlement(&clock).is_some()) {
                prop_assert!(clock.now <= ALLOWANCE + STEP + STEP);
                clock.meter = clock.meter.wrapping_add(STEP.0);
                used += STEP;
            }
        }
        prop_assert!(used <= ALLOWANCE, "{used:?}");
    }
}
