// SPDX-License-Identifier: GPL-2.0

//! The pass, and the first report that does not wait for it.

use super::desk::{report, Desk, SHOWN, TYPED};
use crate::kernel::{Config, Task};
use huc_policy::{
    control::{pass::Tally, reporters::FileId},
    event::Event,
    graph::wakeup::Via,
    level::Level::{Input, Other},
    rating::Ratings,
    report::Report,
    standing::{
        loan::{Context, Purpose},
        Reason,
    },
};

/// `from` sends `to` so many messages, and a pass follows.
fn stream(desk: &Desk, from: &Task, to: &Task, messages: u32) {
    (0..messages).for_each(|_| desk.ping(from, to));
    desk.pass();
}

fn weights(desk: &Desk) -> Vec<u32> {
    desk.controller
        .borrow()
        .edges()
        .iter()
        .map(|it| it.weight)
        .collect()
}

#[test]
fn a_pass_averages_ratings_and_the_largest_output_is_the_top() {
    let desk = Desk::still();
    let (film, clock, editor) = (
        desk.window(report(0, 4000)),
        desk.window(report(0, 1000)),
        desk.window(TYPED),
    );
    desk.report(&editor, report(3, 0));
    assert_eq!(desk.pass(), Some(4));
    assert_eq!(
        [&film, &clock, &editor].map(|it| desk.ratings(it)),
        [(0, 1000), (0, 625), (800, 0)]
    );
    assert_eq!(desk.top(), Ratings::new(800, 1000));
}

#[test]
fn a_reporter_has_the_most_of_its_clients_ratings_and_none_without_any() {
    let desk = Desk::still();
    desk.pass();
    assert!(!desk.standing(&desk.server).is_rated());
    let [film, _, editor] = [report(0, 9), report(1, 1), report(4, 0)].map(|it| desk.window(it));
    desk.window(report(2, 0));
    desk.pass();
    assert_eq!(
        (
            desk.ratings(&desk.server),
            desk.standing(&desk.server).source()
        ),
        ((800, 1000), editor.id())
    );
    assert_eq!(desk.standing(&film).source(), desk.server.id());
}

#[test]
fn a_servers_sum_does_not_count_towards_the_top() {
    let desk = Desk::still();
    for window in [(); 3].map(|()| desk.window(TYPED)) {
        desk.ping(&window, &desk.server);
    }
    desk.pass();
    assert_eq!(
        (desk.ratings(&desk.server).0, desk.top().input.0),
        (2000, 1000)
    );
}

#[test]
fn a_first_input_reaches_what_the_graph_remembers_but_nothing_behind_a_server() {
    let desk = Desk::still();
    let [terminal, shell, bus, other, client] = [(); 5].map(|()| desk.process());
    desk.keep(
        &bus,
        Report {
            server: true,
            ..SHOWN
        },
    );
    for (from, to) in [
        (&terminal, &bus),
        (&bus, &other),
        (&terminal, &desk.server),
        (&desk.server, &client),
    ] {
        desk.ping(from, to);
    }
    desk.send(&terminal, &shell, Via::Keys);
    desk.pass();
    desk.report(&terminal, TYPED);
    assert_eq!(
        (shell.level(), desk.standing(&shell).reason()),
        (Input, Reason::Propagated)
    );
    assert!(![&other, &client]
        .iter()
        .any(|it| desk.standing(it).is_rated()));
    assert_eq!(
        (desk.ratings(&bus).0, desk.counted(Event::GraphLoan)),
        (1000, 1)
    );
}

#[test]
fn a_first_report_spreads_neither_its_output_nor_earlier_reports() {
    let desk = Desk::still();
    let [decoder, player, editor, shell] = [(); 4].map(|()| desk.process());
    desk.ping(&editor, &shell);
    stream(&desk, &decoder, &player, 1);
    desk.report(&editor, TYPED);
    desk.pass();
    desk.report(&player, SHOWN);
    assert!(!desk.standing(&decoder).is_rated() && desk.counted(Event::GraphLoan) == 1);
}

#[test]
fn three_messages_a_second_make_a_supplier_of_the_same_user() {
    for (messages, user, supplies) in [(3, 1000, true), (2, 1000, false), (3, 1001, false)] {
        let desk = Desk::still();
        let (decoder, player) = (desk.busy(desk.process()), desk.window(SHOWN));
        decoder.user.set(user);
        stream(&desk, &decoder, &player, messages);
        let purpose = desk.standing(&decoder).loan().map(|loan| loan.purpose());
        assert_eq!(
            (purpose, decoder.level() != Other),
            (supplies.then_some(Purpose::Supply(3)), supplies)
        );
        let counts = [u64::from(supplies), u64::from(user != 1000)];
        assert_eq!(
            desk.counts([Event::SupplierLoan, Event::SupplierRefused]),
            counts
        );
    }
}

#[test]
fn a_pass_renews_a_borrower_but_not_a_report_that_has_expired() {
    let desk = Desk::still();
    let (terminal, [shell, stale, feeder]) =
        (desk.window(report(5, 9)), [(); 3].map(|()| desk.process()));
    desk.report(&stale, TYPED);
    desk.report(&feeder, SHOWN);
    for _ in 0..9 {
        desk.ping(&terminal, &stale);
        desk.ping(&terminal, &shell);
        stream(&desk, &feeder, &terminal, 3);
        desk.run(600);
    }
    assert!(desk.standing(&stale).is_reported() && desk.ratings(&stale).0 < 500);
    assert_eq!(
        (desk.ratings(&shell).0, desk.standing(&feeder).reason()),
        (1000, Reason::Supplier)
    );
}

#[test]
fn the_graph_ages_by_the_seconds_that_have_passed_to_the_nearest() {
    for (millis, weight) in [(0, 32), (1499, 32), (1500, 16), (3000, 8)] {
        let desk = Desk::still();
        let [a, b] = [(); 2].map(|()| desk.process());
        stream(&desk, &a, &b, 64);
        desk.run(millis);
        desk.pass();
        assert_eq!(weights(&desk), [weight]);
    }
}

#[test]
fn what_finds_no_room_is_counted() {
    let desk = Desk::without_ticks(Config {
        capacity: (3, 3, 16),
        ..Config::new(1)
    });
    let hub = desk.process();
    for other in [(); 5].map(|()| desk.process()) {
        desk.ping(&hub, &other);
        desk.ping(&hub, &other);
    }
    desk.pass();
    let tally = Tally {
        wakeups: 6,
        dropped_edges: 2 + 1,
        ..Tally::default()
    };
    assert_eq!(
        [desk.take_tally(), desk.take_tally()],
        [tally, Tally::default()]
    );
}

#[test]
fn a_first_reports_output_reaches_nobody_through_the_graph() {
    let desk = Desk::still();
    let [decoder, player] = [(); 2].map(|()| desk.process());
    stream(&desk, &decoder, &player, 1);
    desk.report(&player, report(5, 9));
    assert!(!desk.standing(&decoder).is_rated());
}

#[test]
fn a_reporter_that_rates_nobody_gains_nothing_from_those_that_wake_it() {
    let desk = Desk::still();
    let (window, idle) = (desk.window(TYPED), desk.process());
    desk.open(FileId(2), &idle).unwrap();
    desk.send(&window, &idle, Via::Print);
    desk.pass();
    assert!(!desk.standing(&idle).is_rated());
}

#[test]
fn an_edge_has_the_traits_of_all_its_wakeups_in_its_last_second_with_any() {
    let desk = Desk::still();
    let [a, b] = [(); 2].map(|()| desk.process());
    let traits = |channels: &[Via]| {
        for &via in channels {
            desk.send(&a, &b, via);
            desk.sleep(&b);
        }
        desk.pass();
        let traits = desk.controller.borrow().edges()[0].traits;
        (traits.message, traits.handover)
    };
    let all = [Via::Message, Via::Keys, Via::Message, Via::Keys];
    assert_eq!(
        [traits(&all), traits(&[]), traits(&[Via::Print])],
        [(true, true), (true, true), (false, false)]
    );
}

#[test]
fn only_input_passes_through_a_process_that_answers_and_only_where_it_handed_work_on() {
    let desk = Desk::still();
    let [window, shell, editor, job, peer] = [(); 5].map(|()| desk.process());
    let edges = [
        (&window, &shell),
        (&shell, &editor),
        (&job, &shell),
        (&shell, &window),
    ];
    for (from, to) in edges {
        desk.send(from, to, Via::Keys);
        desk.sleep(to);
    }
    desk.ping(&shell, &peer);
    desk.ping(&peer, &shell);
    desk.pass();
    desk.report(&window, TYPED);
    assert_eq!(
        [&editor, &peer].map(|it| desk.standing(it).is_rated()),
        [true, false]
    );
    assert_eq!(
        [&shell, &editor].map(|it| desk.standing(it).source()),
        [window.id(), shell.id()]
    );
}

#[test]
fn a_suppliers_source_is_the_next_stage() {
    let desk = Desk::still();
    let (player, [decoder, filter]) = (desk.window(SHOWN), [(); 2].map(|()| desk.process()));
    (0..3).for_each(|_| desk.ping(&decoder, &filter));
    stream(&desk, &filter, &player, 3);
    assert_eq!(
        [&decoder, &filter].map(|it| desk.standing(it).source()),
        [filter.id(), player.id()]
    );
}
