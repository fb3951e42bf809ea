// SPDX-License-Identifier: GPL-2.0

//! The reporters: their limits, their reports, and their going.

use super::desk::{assert_near, report, Desk, FILE, SECOND_FILE, SHOWN, TINY, TYPED};
use crate::kernel::{memory::FAIL_AFTER, Config, Kernel, Task, TaskRef};
use huc_policy::{
    class::attention::Attended,
    control::{controller::Timer, pad, reporters::FileId, Refusal},
    event::Event,
    level::Level::{Input, Other, Output},
    machine::Machine,
    report::RateLimit,
    standing::{
        loan::{Account, Context},
        Reason,
    },
    state::accounts::{Accounts, CLIENTS, REPORTERS},
    Word,
};

fn account(desk: &Desk, task: &Task) -> Account {
    desk.standing(task).entitlement(&**desk).unwrap().account
}

fn live_reports(desk: &Desk) -> usize {
    let controller = desk.controller.borrow();
    let reporters = controller.reporters().iter();
    reporters.map(|it| it.live(desk.now()).count()).sum()
}

fn read_pad(desk: &Desk, task: &Task, is_in_use: bool) {
    let give_input = |process: &_| desk.controller.borrow_mut().pad_input(process, desk);
    pad::read::<Kernel>(task, || is_in_use, give_input, desk);
}

#[test]
fn a_user_has_eight_reporters_and_the_machine_32() {
    let desk = Desk::still();
    let open = |number, user| {
        desk.server.user.set(user);
        desk.open(FileId(number), &desk.server)
    };
    assert!((2..=8).all(|number| open(number, 1000).is_ok()));
    assert_eq!(open(9, 1000), Err(Refusal::TooManyReporters));
    assert!((9..=REPORTERS).all(|number| open(number, number as u32).is_ok()));
    assert_eq!(open(99, 99), Err(Refusal::TooManyReporters));
    desk.close(FileId(20));
    assert_eq!(open(99, 99), Ok(()));
}

#[test]
fn the_reports_of_a_server_that_is_too_busy_to_renew_them_last_for_ten_seconds() {
    for is_busy in [true, false] {
        let desk = Desk::new(1);
        let _builds = [(); 4].map(|()| desk.build());
        let window = desk.process();
        desk.report(&window, TYPED);
        if is_busy {
            desk.busy(desk.server.clone());
        }
        desk.run(8000);
        assert_eq!(live_reports(&desk), is_busy.into());
        assert_eq!(desk.counted(Event::ReportsKept) > 0, is_busy);
        assert_near(
            desk.shares(1000, [&desk.server]),
            [90 * u64::from(is_busy)],
            2,
        );
        desk.run(4000);
        assert_eq!(live_reports(&desk), 0);
    }
}

#[test]
fn a_report_needs_an_open_file_and_is_refused_in_a_flood() {
    let desk = Desk::still();
    let (window, nothing) = (desk.process(), report(0, 0));
    let call = |file| desk.report_by((file, &desk.server), &window, nothing);
    assert_eq!(call(SECOND_FILE), Err(Refusal::NotOpen));
    assert!((0..RateLimit::PER_SECOND).all(|_| call(FILE).is_ok()));
    assert_eq!(call(FILE), Err(Refusal::TooFast));
}

#[test]
fn a_report_stands_for_2500_ms_or_until_it_is_withdrawn() {
    let desk = Desk::still();
    let timer = || desk.controller.borrow().timer();
    assert_eq!(timer(), Timer::Deferrable);
    let [kept, withdrawn] = [(); 2].map(|()| desk.process());
    desk.report(&kept, SHOWN);
    desk.report(&withdrawn, TYPED);
    desk.report(&withdrawn, report(0, 0));
    desk.run(2499);
    desk.pass();
    assert_eq!((live_reports(&desk), timer()), (1, Timer::Prompt));
    desk.run(1);
    desk.pass();
    assert_eq!((live_reports(&desk), timer()), (0, Timer::Deferrable));
    desk.switch_off();
    assert!(timer() == Timer::Stopped && !desk.controller.borrow().is_on());
}

#[test]
fn an_account_is_reused_once_its_client_is_forgotten() {
    let desk = Desk::still();
    let [never_rated, first, second, third] = [(); 4].map(|()| desk.process());
    desk.report(&never_rated, report(0, 0));
    desk.report(&first, SHOWN);
    desk.run(9999);
    desk.report(&first, report(0, 0));
    desk.report(&second, SHOWN);
    desk.run(1);
    desk.report(&third, SHOWN);
    assert_eq!(
        [&second, &third].map(|it| account(&desk, it)),
        [Account(1), Account(0)]
    );
}

#[test]
fn a_full_reporter_has_room_only_in_the_place_of_a_withdrawn_report() {
    let desk = Desk::still();
    desk.switch_off();
    let clients = Vec::from_iter((0..=CLIENTS).map(|_| desk.process()));
    let call = |index: usize, report| desk.report_by((FILE, &desk.server), &clients[index], report);
    assert!((0..CLIENTS).all(|index| call(index, TINY).is_ok()));
    assert_eq!(call(CLIENTS, TINY), Err(Refusal::TooManyClients));
    assert_eq!([call(7, report(0, 0)), call(CLIENTS, TINY)], [Ok(()); 2]);
}

#[test]
fn a_file_that_is_handed_over_makes_its_new_holder_the_reporter() {
    let desk = Desk::still();
    let [heir, window] = [(); 2].map(|()| desk.process());
    desk.report_by((FILE, &heir), &window, SHOWN).unwrap();
    assert!(desk.standing(&heir).is_barrier() && !desk.standing(&desk.server).is_barrier());
    assert_eq!(account(&desk, &heir), Accounts(0).own());
}

#[test]
fn closing_ends_a_reporters_ratings_and_loans_but_not_anothers() {
    let desk = Desk::still();
    let [sound, both, only, helper] = [(); 4].map(|()| desk.process());
    desk.open(SECOND_FILE, &sound).unwrap();
    desk.report_by((SECOND_FILE, &sound), &both, SHOWN).unwrap();
    desk.report(&both, TYPED);
    desk.report(&only, TYPED);
    desk.ping(&only, &helper);
    let tasks = [both, only, helper, desk.server.clone()].map(|it| desk.busy(it));
    assert_eq!(tasks.each_ref().map(|it| it.level()), [Input; 4]);
    desk.close(FILE);
    assert_eq!(tasks.map(|it| it.level()), [Output, Other, Other, Other]);
}

#[test]
fn the_desktop_is_unwatched_while_no_reporter_sees_the_display() {
    let desk = Desk::still();
    desk.make_sound_server(FILE);
    assert!(desk.settings().no_display);
    desk.open(SECOND_FILE, &desk.process()).unwrap();
    assert!(!desk.settings().no_display);
    desk.close(SECOND_FILE);
    assert!(desk.settings().no_display);
}

#[test]
fn two_reporters_ratings_add_up_on_the_account_of_the_one_that_sees_the_display() {
    for deaf in [FILE, SECOND_FILE] {
        let desk = Desk::still();
        let [second, film] = [(); 2].map(|()| desk.process());
        desk.open(SECOND_FILE, &second).unwrap();
        desk.make_sound_server(deaf);
        desk.report(&film, report(0, 200_000));
        desk.report_by((SECOND_FILE, &second), &film, report(0, 200_000))
            .unwrap();
        desk.pass();
        assert_eq!(
            account(&desk, &film),
            Accounts(usize::from(deaf == FILE)).client(0)
        );
        assert_eq!(desk.row(&film), Attended::Played);
    }
}

#[test]
fn between_like_reporters_the_first_ones_account_is_used() {
    for deaf in [false, true] {
        let desk = Desk::still();
        let [second, film] = [(); 2].map(|()| desk.process());
        desk.open(SECOND_FILE, &second).unwrap();
        if deaf {
            desk.make_sound_server(FILE);
            desk.make_sound_server(SECOND_FILE);
        }
        desk.report_by((SECOND_FILE, &second), &film, SHOWN)
            .unwrap();
        desk.report(&film, SHOWN);
        assert_eq!(account(&desk, &film), Account(0));
    }
}

#[test]
fn new_input_pays_for_a_new_run_of_forks() {
    for (input, reason) in [(5, Reason::Forked), (4, Reason::Spent)] {
        let desk = Desk::new(1);
        let terminal = desk.window(report(4, 5));
        for _ in 0..2 {
            let job = desk.fork(&terminal, false);
            desk.start(&job);
            desk.run(800);
            desk.exit(&job);
        }
        desk.report(&terminal, report(input, 5));
        assert_eq!(desk.standing(&desk.fork(&terminal, false)).reason(), reason);
    }
}

#[test]
fn a_pad_in_use_is_input_for_a_process_that_draws() {
    let desk = Desk::still();
    let (game, silent, helper) = (
        desk.window(report(0, 2)),
        desk.window(report(0, 1)),
        desk.process(),
    );
    desk.ping(&game, &helper);
    read_pad(&desk, &game, false);
    assert_eq!(desk.ratings(&game).0, 0);
    for reader in [&silent, &helper, &desk.process(), &game] {
        read_pad(&desk, reader, true);
    }
    assert_eq!([&game, &silent].map(|it| desk.ratings(it).0), [1000, 0]);
    assert_eq!(desk.counts([Event::PadInput, Event::PadRefused]), [1, 1]);
    let counts = [249, 1].map(|later| {
        desk.run(later);
        read_pad(&desk, &game, true);
        desk.counted(Event::PadInput)
    });
    assert_eq!(counts, [1, 2]);
}

/// Whether each of a row of processes has input after a pass, if the first reads a pad and each then
/// wakes the next. Those that are `seen` draw.
fn after_relay<const N: usize>(seen: [bool; N], prepare: impl Fn(&Desk, &[TaskRef])) -> [bool; N] {
    let desk = Desk::still();
    let row = seen.map(|seen| match seen {
        true => desk.window(report(0, 2)),
        false => desk.process(),
    });
    desk.run(1);
    read_pad(&desk, &row[0], true);
    prepare(&desk, &row);
    row.windows(2)
        .for_each(|pair| desk.ping(&pair[0], &pair[1]));
    desk.controller.borrow_mut().pass(&desk);
    row.map(|task| task.thread.process.played_pad_at.get() > 0)
}

#[test]
fn a_pad_that_is_read_for_a_game_is_its_input_through_one_broker_at_most() {
    let plainly = |_: &Desk, _: &[TaskRef]| ();
    assert_eq!(after_relay([false, true], plainly), [false, true]);
    assert_eq!(
        after_relay([false, false, true], plainly),
        [false, false, true]
    );
    assert_eq!(
        after_relay([false, false, false, true], plainly),
        [false; 4]
    );
    // A game that reads for itself tells its recorder nothing.
    assert_eq!(after_relay([true, true], plainly), [true, false]);
}

#[test]
fn a_pad_is_not_passed_on_late_or_to_another_user() {
    assert_eq!(
        after_relay([false, true], |desk, _| desk.run(50)),
        [false; 2]
    );
    assert_eq!(
        after_relay([false, true], |_, row| row[0].user.set(1001)),
        [false; 2]
    );
}

#[test]
fn a_broker_tells_one_client_and_its_answer_to_the_reader_does_not_count() {
    let desk = Desk::still();
    let (reader, broker) = (desk.process(), desk.process());
    let windows = [(); 2].map(|()| desk.window(report(0, 2)));
    desk.run(1);
    read_pad(&desk, &reader, true);
    desk.ping(&reader, &broker);
    for client in [&reader, &windows[0], &windows[1]] {
        desk.ping(&broker, client);
    }
    desk.controller.borrow_mut().pass(&desk);
    assert_eq!(windows.map(|it| desk.ratings(&it).0), [1000, 0]);
}

#[test]
fn a_pad_is_no_input_for_a_process_that_is_only_heard() {
    let desk = Desk::still();
    desk.make_sound_server(FILE);
    let player = desk.window(SHOWN);
    read_pad(&desk, &player, true);
    assert_eq!(desk.ratings(&player).0, 0);
}

#[test]
fn any_failed_allocation_is_told_or_counted_and_the_next_pass_makes_up_for_it() {
    for allocations in 0.. {
        let kernel = Kernel::new(Config::new(2));
        FAIL_AFTER.set(Some(allocations));
        let is_on = kernel.switch_on();
        let has_failed = FAIL_AFTER.take().is_none();
        assert_eq!(
            (kernel.is_active(), has_failed),
            (is_on, !is_on || kernel.take_tally().failed_allocations > 0)
        );
        if !has_failed {
            break;
        }
    }
    for allocations in 0..20 {
        let desk = Desk::still();
        let window = desk.busy(desk.process());
        FAIL_AFTER.set(Some(allocations));
        let answer = desk.report_by((FILE, &desk.server), &window, TYPED);
        FAIL_AFTER.set(None);
        let is_counted = desk.take_tally().failed_allocations == 1;
        assert_eq!(
            window.level() == Other,
            answer == Err(Refusal::NoMemory) || is_counted
        );
        desk.pass();
        assert_eq!(window.level() == Input, answer.is_ok());
    }
}

#[test]
fn a_report_about_nothing_takes_no_place_and_closing_recalls_only_its_own_loans() {
    let desk = Desk::still();
    let [second, film, helper] = [(); 3].map(|()| desk.process());
    desk.report(&desk.process(), report(0, 0));
    desk.run(1);
    desk.open(SECOND_FILE, &second).unwrap();
    desk.report_by((SECOND_FILE, &second), &film, SHOWN)
        .unwrap();
    desk.ping(&film, &helper);
    let meter = desk.meter(Account(0));
    desk.close(FILE);
    assert_eq!((meter, account(&desk, &helper)), (0, Accounts(1).client(0)));
}
