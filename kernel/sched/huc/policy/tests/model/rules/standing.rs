// SPDX-License-Identifier: GPL-2.0

//! One process's ratings: how they fade, and how they are lent.

use crate::ms;
use huc_policy::{
    event::{Counters, Event, Events},
    graph::wakeup::Via,
    rating::Ratings,
    standing::{
        lending::{Grant, Offer},
        loan::{Account, Context, Loan, Purpose},
        Reason, Standing,
    },
    units::{Nanos, NodeId},
};

const A: NodeId = NodeId::new(1, 1);
const B: NodeId = NodeId::new(1, 2);
const C: NodeId = NodeId::new(1, 3);

/// So many milliseconds from the start, at which the meter reads so many.
#[derive(Default)]
struct At(u32, u32, Counters<crate::kernel::memory::Number>);

fn at(time: u32, used: u32) -> At {
    At(time, used, Counters::default())
}

impl Events for At {
    fn count(&self, event: Event) {
        self.2.count(event);
    }
}

impl Context for At {
    fn now(&self) -> Nanos {
        ms(10_000 + self.0)
    }

    fn meter(&self, _: Account) -> u64 {
        ms(self.1).0
    }

    fn allowance(&self) -> Nanos {
        ms(1500)
    }

    fn top(&self) -> Ratings {
        Ratings::new(1000, 1000)
    }
}

fn reported(input: u32, output: u32) -> Standing {
    let mut standing = Standing::default();
    standing.reported(C, Account(3), false);
    standing.raise(Ratings::new(input, output), at(0, 0).now());
    standing
}

fn grant(purpose: Purpose, reason: Reason, now: &At) -> Grant {
    Grant {
        ratings: Ratings::new(1000, 0),
        loan: Loan::new(Account(3), purpose, now),
        reason,
    }
}

/// One that has borrowed from [`A`].
fn borrower(purpose: Purpose, reason: Reason) -> Standing {
    let (mut standing, now) = (Standing::default(), at(0, 0));
    standing.borrow(A, grant(purpose, reason, &now), &now);
    standing
}

fn relays(mut standing: Standing) -> bool {
    matches!(
        standing.offer(C, Via::Message, &at(0, 0)),
        Offer::Relayed(_)
    )
}

#[test]
fn ratings_halve_each_second_after_a_grace() {
    let mut standing = reported(1000, 800);
    let seen = [1499, 1500, 2499, 2500, 3500].map(|time| {
        standing.settle(&at(time, 0));
        standing.ratings().input.0
    });
    assert_eq!(seen, [1000, 500, 500, 250, 125]);
    standing.settle(&at(4500, 0));
    assert!(!standing.is_rated() && standing.reason() == Reason::Unrated);
}

#[test]
fn a_lower_rating_does_not_renew_a_higher_and_a_pass_renews_any() {
    let [mut lower, mut equal, mut passed] = [reported(1000, 0); 3];
    lower.raise(Ratings::new(600, 0), at(1000, 0).now());
    equal.raise(Ratings::new(1000, 0), at(1000, 0).now());
    passed.smooth(Ratings::new(600, 0), at(1000, 0).now());
    let inputs = [lower, equal, passed].map(|mut it| {
        it.settle(&at(2499, 0));
        it.ratings().input.0
    });
    assert_eq!(inputs, [500, 1000, 800]);
}

#[test]
fn what_each_loan_is_worth() {
    let left = |purpose, now: At| {
        Loan::new(Account(3), purpose, &at(0, 0))
            .left(&now)
            .millis()
    };
    let purposes = [
        Purpose::Input,
        Purpose::Request,
        Purpose::Supply(4),
        Purpose::Supply(99),
    ];
    assert_eq!(
        purposes.map(|it| left(it, at(1499, 30))),
        [1470, 70, 170, 1470]
    );
    assert_eq!(purposes.map(|it| left(it, at(1500, 30))), [70; 4]);
}

#[test]
fn a_response_becomes_a_job_after_50_ms_and_a_child_is_one_at_once() {
    let is_job = |purpose, reason, used| {
        borrower(purpose, reason)
            .entitlement(&at(0, used))
            .unwrap()
            .job
    };
    assert!(
        !is_job(Purpose::Input, Reason::Woken, 50) && is_job(Purpose::Input, Reason::Woken, 51)
    );
    assert!(
        !is_job(Purpose::Request, Reason::Woken, 51) && is_job(Purpose::Input, Reason::Forked, 0)
    );
}

#[test]
fn a_spent_loan_is_counted_and_keeps_what_is_known_of_the_process() {
    let (mut standing, now) = (borrower(Purpose::Request, Reason::Woken), at(0, 100));
    standing.start_reporting(Account(9));
    standing.woken_by_unrated(now.now());
    standing.settle(&now);
    assert_eq!(
        (standing.reason(), now.2.get(Event::LoanSpent)),
        (Reason::Spent, 1)
    );
    let relayed = Offer::Relayed(grant(Purpose::Request, Reason::Woken, &now));
    assert!(!standing.receive(A, relayed, &now) && standing.serves(B));
    standing.raise(Ratings::new(1, 0), now.now());
    assert_eq!(standing.entitlement(&now).unwrap().account, Account(9));
}

#[test]
fn the_longer_of_two_loans_is_kept_with_its_source() {
    let now = at(0, 0);
    for (offered, purpose, source) in [
        (Purpose::Request, Purpose::Input, A),
        (Purpose::Supply(99), Purpose::Supply(99), B),
    ] {
        let mut standing = borrower(Purpose::Input, Reason::Woken);
        standing.borrow(B, grant(offered, Reason::Woken, &now), &now);
        assert_eq!(
            (standing.loan().unwrap().purpose(), standing.source()),
            (purpose, source)
        );
        assert_eq!(relays(standing), source == B);
    }
}

#[test]
fn handing_a_jobs_loan_around_leaves_it_a_job() {
    let (mut standing, now) = (borrower(Purpose::Input, Reason::Forked), at(0, 0));
    standing.borrow(B, grant(Purpose::Input, Reason::Woken, &now), &now);
    assert_eq!((standing.reason(), standing.source()), (Reason::Forked, A));
}

#[test]
fn a_borrower_relays_from_its_lenders_call_until_it_answers() {
    let (serving, now) = (borrower(Purpose::Input, Reason::Woken), at(0, 0));
    let after = |change: &dyn Fn(&mut Standing)| {
        let mut standing = serving;
        change(&mut standing);
        relays(standing)
    };
    let short = |reason| grant(Purpose::Request, reason, &now);
    assert!(!after(&|it| assert_eq!(
        it.offer(A, Via::Message, &now),
        Offer::Answer
    )));
    assert!(!after(&|it| assert!(!it.receive(B, Offer::Unrated, &now))));
    assert!(after(&|it| assert!(!it.receive(B, Offer::Nothing, &now))));
    assert!(after(&|it| it.borrow(A, short(Reason::Woken), &now)));
    assert!(after(&|it| it.borrow(B, short(Reason::Supplier), &now)));
    assert!(!relays(borrower(Purpose::Request, Reason::Propagated)));

    let mut starting = borrower(Purpose::Input, Reason::Forked);
    starting.receive(B, Offer::Unrated, &now);
    assert!(relays(starting));
}

#[test]
fn what_a_reported_process_offers_depends_on_its_input_and_the_channel() {
    let offer = |mut standing: Standing, via| match standing.offer(B, via, &at(0, 0)) {
        Offer::Certain(grant) => Some((grant.loan.purpose(), grant.reason)),
        _ => None,
    };
    let (typed, shown) = (reported(1, 0), reported(0, 1000));
    assert_eq!(
        offer(typed, Via::Message),
        Some((Purpose::Input, Reason::Woken))
    );
    assert_eq!(
        offer(shown, Via::Message),
        Some((Purpose::Request, Reason::Woken))
    );
    assert_eq!(offer(typed, Via::Print), None);
    let mut server = typed;
    server.reported(C, Account(3), true);
    assert_eq!(offer(server, Via::Message), None);
    // Keys and room in a pipe are handed on whoever called last.
    let idle = borrower(Purpose::Request, Reason::Propagated);
    assert_eq!(
        offer(idle, Via::Drain),
        Some((Purpose::Request, Reason::Woken))
    );
}

#[test]
fn unrelated_wakeups_are_held_against_relays_for_three_seconds() {
    let refusals = |unrelated, later| {
        let (mut standing, now) = (Standing::default(), at(later, 0));
        for _ in 0..unrelated {
            standing.receive(A, Offer::Unrelated, &at(0, 0));
        }
        let relayed = Offer::Relayed(grant(Purpose::Request, Reason::Woken, &now));
        (0..20).find(|_| standing.receive(A, relayed, &now));
        now.2.get(Event::RelayRefused)
    };
    assert_eq!(
        [
            refusals(2, 0),
            refusals(7, 2999),
            refusals(7, 3000),
            refusals(99, 0)
        ],
        [0, 3, 0, 11]
    );
}

#[test]
fn an_unrated_waker_is_held_against_relays_for_a_second() {
    let is_believed = |later| {
        let (mut standing, now) = (Standing::default(), at(later, 0));
        standing.woken_by_unrated(at(0, 0).now());
        standing.receive(
            A,
            Offer::Relayed(grant(Purpose::Request, Reason::Woken, &now)),
            &now,
        )
    };
    assert!(!is_believed(999) && is_believed(1000));
}

#[test]
fn a_run_of_forks_outlasts_a_report_and_ends_after_a_pause() {
    let left = |pause| {
        let (mut standing, later) = (reported(1000, 0), at(pause, 1000));
        standing.inheritance(&at(0, 0));
        standing.reported(C, Account(3), false);
        standing.inheritance(&later).unwrap().loan.left(&later)
    };
    assert_eq!([left(1499), left(1500)], [ms(500), ms(1500)]);
    let mut serving = borrower(Purpose::Request, Reason::Woken);
    assert_eq!(serving.inheritance(&at(0, 0)), None);
}

#[test]
fn a_reporter_is_one_until_its_last_file_is_closed() {
    let (mut standing, now) = (Standing::default(), at(0, 0));
    assert!(!standing.serves(A) && !standing.is_rated());
    standing.start_reporting(Account(1));
    standing.start_reporting(Account(2));
    assert!(standing.serves(A) && standing.is_outright() && !standing.is_reported());
    standing.device_input(now.now());
    assert!(
        standing.inheritance(&at(999, 0)).is_some() && standing.inheritance(&at(1000, 0)).is_none()
    );
    standing.stop_reporting();
    assert!(standing.is_rated() && standing.is_barrier());
    standing.stop_reporting();
    assert!(!standing.is_rated() && !standing.is_barrier());
}

#[test]
fn a_reported_reporter_keeps_what_was_reported() {
    let mut standing = reported(1000, 0);
    standing.start_reporting(Account(1));
    assert!(standing.serves(A) && standing.is_reported());
    standing.stop_reporting();
    assert!(standing.is_reported());
}

#[test]
fn a_reported_process_takes_no_loan_unless_it_has_become_a_supplier() {
    let (mut standing, now) = (reported(0, 500), at(0, 0));
    let grant = grant(Purpose::Supply(9), Reason::Supplier, &now);
    standing.borrow(A, grant, &now);
    assert_eq!((standing.loan(), standing.ratings().input.0), (None, 0));
    assert_eq!(
        standing.outright(&now).map(|it| it.1),
        Some(at(1500, 0).now())
    );
    standing.supply(A, grant, &now);
    assert_eq!(
        (standing.loan(), standing.outright(&now)),
        (Some(grant.loan), None)
    );
}
