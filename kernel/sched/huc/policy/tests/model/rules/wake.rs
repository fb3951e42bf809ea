// SPDX-License-Identifier: GPL-2.0

//! What a wake-up lends, counts and shows.

use super::desk::{grade, report, Desk, SHOWN, TYPED};
use crate::kernel::{Config, Kernel, Task, TaskRef};
use huc_policy::{
    class::evidence::ThreadKind::{self, Front, Unknown},
    event::Event,
    graph::wakeup::Via,
    level::Level::{Input, Other, Output, Probation},
    machine::Trace,
    standing::{loan::Context, Reason},
    task::{
        view,
        wake::{self, Cause},
    },
};
use std::{cell::RefCell, rc::Rc};

fn kind(desk: &Desk, task: &Task) -> ThreadKind {
    (task.thread.evidence).kind(&task.thread.process.contacts, desk.now())
}

/// After a pass: the wake-ups from one to the other, and whether any was a message or a handover.
fn edge(desk: &Desk, from: &Task, to: &Task) -> Option<(u16, bool, bool)> {
    let controller = desk.controller.borrow();
    let edge = (controller.edges().iter()).find(|it| (it.from, it.to) == (from.id(), to.id()))?;
    Some((edge.recent, edge.traits.message, edge.traits.handover))
}

/// Records whether each wake-up is traced as a loan.
fn traced_loans(desk: &Desk) -> Rc<RefCell<Vec<bool>>> {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = seen.clone();
    desk.tracer.replace(Some(Box::new(move |_, step| {
        if let Trace::Wakeup { lent, .. } = step {
            log.borrow_mut().push(lent);
        }
    })));
    seen
}

/// A thread of a rated process that has run up a debt.
fn bulk_thread(desk: &Desk, front: &Task) -> TaskRef {
    view::contact(&front.thread, &**desk);
    let worker = desk.busy(desk.sibling(front));
    desk.run(400);
    assert_eq!(worker.level(), Other);
    worker
}

#[test]
fn a_wakeup_between_processes_counts_on_their_edge_and_no_other_does() {
    let desk = Desk::still();
    let [a, b, blocked] = [(); 3].map(|()| desk.process());
    let window = desk.window(SHOWN);
    for from in [&a, &window] {
        desk.ping(from, &desk.sibling(from));
        desk.block(&blocked);
        desk.ping(from, &blocked);
    }
    desk.ping(&a, &b);
    desk.send(&b, &a, Via::Drain);
    desk.ping(&b, &window);
    desk.pass();
    assert_eq!(edge(&desk, &a, &b), Some((1, true, false)));
    assert_eq!(edge(&desk, &b, &a), Some((1, false, true)));
    assert_eq!(edge(&desk, &b, &window), Some((1, true, false)));
    assert_eq!(desk.controller.borrow().edges().len(), 3);
    assert!(!desk.standing(&blocked).is_rated());
}

#[test]
fn a_request_carries_a_loan_down_a_chain_and_marks_the_relay_as_a_handover() {
    let desk = Desk::still();
    let (window, [helper, backend]) = (desk.window(SHOWN), [(); 2].map(|()| desk.process()));
    desk.send(&window, &helper, Via::Message);
    desk.send(&helper, &backend, Via::Message);
    assert_eq!(
        [&helper, &backend].map(|it| (it.level(), kind(&desk, it))),
        [(Output, Front); 2]
    );
    assert_eq!(
        (desk.counted(Event::WakeupLoan), kind(&desk, &window)),
        (2, Unknown)
    );
    desk.pass();
    assert_eq!(edge(&desk, &window, &helper), Some((1, true, false)));
    assert_eq!(edge(&desk, &helper, &backend), Some((1, true, true)));
}

#[test]
fn a_borrowers_answer_ends_its_errand_and_shows_which_thread_delivers() {
    let desk = Desk::still();
    let (window, [helper, client]) = (desk.window(SHOWN), [(); 2].map(|()| desk.process()));
    desk.ping(&window, &helper);
    let answerer = desk.sibling(&helper);
    desk.ping(&answerer, &window);
    desk.ping(&window, &desk.sibling(&helper));
    desk.ping(&answerer, &window);
    desk.run(1100);
    assert_eq!(
        (kind(&desk, &answerer), kind(&desk, &window)),
        (Front, Unknown)
    );
    let other = desk.sibling(&helper);
    desk.ping(&other, &client);
    assert!(!desk.standing(&client).is_rated() && kind(&desk, &other) != Front);
}

#[test]
fn an_unrated_waker_is_no_contact_and_ends_the_errand() {
    let desk = Desk::still();
    let (window, [helper, client, backend]) =
        (desk.window(SHOWN), [(); 3].map(|()| desk.process()));
    desk.ping(&window, &helper);
    let listener = desk.sibling(&helper);
    desk.ping(&client, &listener);
    desk.ping(&helper, &backend);
    assert!(kind(&desk, &listener) != Front && !desk.standing(&backend).is_rated());
}

#[test]
fn a_client_that_an_unrated_server_has_just_answered_is_doubted() {
    for (via, on_behalf, is_believed) in [
        (Via::Message, false, false),
        (Via::Message, true, false),
        (Via::Drain, false, true),
    ] {
        let desk = Desk::still();
        let (window, [server, client, worker]) =
            (desk.window(SHOWN), [(); 3].map(|()| desk.process()));
        let current = if on_behalf { &worker } else { &server };
        desk.wake(&client, Cause::Process(server.id(), via), current, false);
        desk.sleep(&client);
        desk.ping(&window, &server);
        desk.ping(&server, &client);
        assert_eq!(desk.standing(&client).is_rated(), is_believed);
    }
}

#[test]
fn a_servers_wakeup_is_no_evidence_against_its_client() {
    let desk = Desk::still();
    let (window, [helper, client]) = (desk.window(SHOWN), [(); 2].map(|()| desk.process()));
    desk.ping(&desk.server, &client);
    desk.ping(&window, &helper);
    desk.ping(&helper, &client);
    assert!(desk.standing(&client).is_rated());
}

#[test]
fn waking_a_server_or_being_woken_by_it_is_contact_and_lends_nothing() {
    let desk = Desk::still();
    let ([painter, typist], plain) = ([(); 2].map(|()| desk.window(SHOWN)), desk.process());
    let loans = traced_loans(&desk);
    desk.ping(&painter, &desk.server);
    desk.ping(&desk.server, &typist);
    desk.ping(&desk.server, &plain);
    assert_eq!(
        [&painter, &typist, &plain, &desk.server].map(|it| kind(&desk, it)),
        [Front; 4]
    );
    assert!(!desk.standing(&plain).is_rated());
    assert_eq!(*loans.borrow(), [true, false, false]);
}

#[test]
fn a_wakeup_between_reported_processes_is_traced_as_a_loan_unless_it_is_printing() {
    let desk = Desk::still();
    let ([a, b], plain) = ([(); 2].map(|()| desk.window(SHOWN)), desk.process());
    let loans = traced_loans(&desk);
    desk.ping(&a, &b);
    desk.ping(&plain, &b);
    desk.send(&a, &b, Via::Print);
    assert_eq!(
        (&loans.borrow()[..], kind(&desk, &b)),
        (&[true, false, false][..], Unknown)
    );
    assert_eq!(desk.counted(Event::WakeupLoan), 0);
}

#[test]
fn a_bulk_thread_lends_nothing_and_its_front_thread_promotes_it_by_a_wakeup() {
    let desk = Desk::new(1);
    let (front, helper) = (desk.window(SHOWN), desk.process());
    let worker = bulk_thread(&desk, &front);
    desk.ping(&worker, &helper);
    assert!(!desk.standing(&helper).is_rated() && desk.counted(Event::BulkWakeup) == 1);
    desk.sleep(&worker);
    desk.send(&front, &worker, Via::Message);
    assert_eq!(worker.level(), Output);
}

#[test]
fn a_sleep_in_the_kernel_earns_a_bulk_thread_nothing() {
    for (blocks, is_promoted) in [(true, false), (false, true)] {
        let desk = Desk::new(1);
        let worker = bulk_thread(&desk, &desk.window(SHOWN));
        if blocks {
            desk.block(&worker);
        } else {
            desk.sleep(&worker);
        }
        desk.run(600);
        assert_eq!(desk.busy(worker).level() == Output, is_promoted);
    }
}

#[test]
fn keys_that_a_worker_flushes_are_the_terminals() {
    let desk = Desk::still();
    let (terminal, [worker, shell, other]) = (desk.window(TYPED), [(); 3].map(|()| desk.process()));
    desk.wake(
        &shell,
        Cause::Process(terminal.id(), Via::Keys),
        &worker,
        false,
    );
    assert_eq!(
        (shell.level(), desk.standing(&shell).source()),
        (Input, terminal.id())
    );
    desk.exit(&terminal);
    desk.wake(
        &other,
        Cause::Process(terminal.id(), Via::Keys),
        &worker,
        false,
    );
    assert!(!desk.standing(&other).is_rated());
}

#[test]
fn keys_that_wake_nobody_count_while_the_terminal_has_input() {
    for (report, level) in [(TYPED, Input), (SHOWN, Other)] {
        let desk = Desk::still();
        let (terminal, editor) = (desk.window(report), desk.busy(desk.process()));
        wake::keys_read(&*editor, terminal.id(), &*desk);
        wake::keys_read(&*editor, terminal.id(), &*desk);
        assert_eq!(
            (editor.level(), desk.counted(Event::KeysLoan)),
            (level, u64::from(level == Input))
        );
    }
}

#[test]
fn a_device_promotes_a_reporter_and_a_remapper_but_not_a_logger() {
    let desk = Desk::still();
    let [remapper, grabber, logger] = [(); 3].map(|()| desk.process());
    wake::input_written::<Kernel>(&remapper);
    wake::input_written::<Kernel>(&logger);
    let woken = [
        (&desk.server, Cause::Device),
        (&remapper, Cause::GrabbedDevice),
        (&grabber, Cause::GrabbedDevice),
        (&logger, Cause::Device),
    ];
    let levels = woken.map(|(task, cause)| {
        desk.wake(task, cause, &desk.running(0), false);
        task.level()
    });
    assert_eq!(levels, [Input, Input, Other, Other]);
    assert_eq!(desk.standing(&remapper).reason(), Reason::Remapper);
    assert_eq!(
        desk.counts([Event::ReporterWoken, Event::RemapperLoan]),
        [1, 1]
    );
    assert!(desk.standing(&desk.fork(&desk.server, false)).is_rated());
}

#[test]
fn a_sleeper_whose_rating_has_faded_leaves_the_class_when_it_wakes() {
    let desk = Desk::still();
    let window = desk.busy(desk.process());
    desk.report(&window, SHOWN);
    desk.sleep(&window);
    desk.run(11_000);
    assert!(!desk.standing(&window).is_rated());
    assert_eq!((window.level(), desk.busy(window).level()), (Output, Other));
}

#[test]
fn a_server_works_as_the_proxy_of_a_window_on_probation_whose_wait_is_no_rest() {
    let desk = Desk::new(1);
    let window = desk.front(SHOWN);
    desk.withhold_chances();
    desk.busy(window.clone());
    desk.run(400);
    desk.send(&window, &desk.server, Via::Message);
    assert!(grade(&desk.server).proxy && desk.counted(Event::ProxyWakeup) == 1);
    desk.sleep(&window);
    desk.run(100);
    desk.send(&desk.server, &window, Via::Message);
    assert_eq!(
        (window.level(), desk.counted(Event::RestDiscounted)),
        (Probation, 1)
    );
}

#[test]
fn a_full_log_makes_room_for_a_wakeup_to_or_from_what_is_rated() {
    let desk = Desk::without_ticks(Config {
        capacity: (8, 8, 1),
        ..Config::new(1)
    });
    let (window, [a, b, c]) = (desk.window(report(0, 9)), [(); 3].map(|()| desk.process()));
    let borrower = desk.process();
    desk.ping(&window, &borrower);
    desk.pass();
    for (from, to, is_kept) in [
        (&a, &c, false),
        (&a, &borrower, true),
        (&desk.server, &c, true),
    ] {
        desk.ping(&a, &b);
        desk.ping(from, to);
        desk.pass();
        assert_eq!(edge(&desk, from, to).is_some(), is_kept);
    }
    assert_eq!(desk.take_tally().dropped_wakeups, 3);
}

#[test]
fn a_borrowers_answer_to_a_reported_process_ends_its_errand() {
    let desk = Desk::still();
    let (window, [helper, client]) = (desk.window(SHOWN), [(); 2].map(|()| desk.process()));
    desk.ping(&window, &helper);
    desk.ping(&helper, &window);
    desk.ping(&helper, &client);
    desk.ping(&client, &helper);
    assert!(!desk.standing(&client).is_rated() && desk.counted(Event::WakeupLoan) == 1);
}
