// SPDX-License-Identifier: GPL-2.0

//! A stuck thread and its deputies.

use super::desk::{assert_near, grade, Desk, FOREVER, SHOWN, TYPED};
use crate::{
    kernel::{Task, TaskRef},
    ms,
};
use huc_policy::{
    class::{
        application::Desktop,
        stretch::Work,
        wait::{Holder, Kind},
    },
    event::Event,
    graph::wakeup::Via,
    level::Level::{Input, Other, Output},
    machine::task::Task as _,
    task::{promotion, view, waits},
    units::Nanos,
    Word,
};

const OBJECT: u64 = 0x1000;

type Action = fn(&Desk, &Task);

/// `waiter`, which a timer wakes if it sleeps, goes to sleep for `object`.
fn wait_on(desk: &Desk, waiter: &Task, object: u64, kind: Kind, pid: i32) {
    if !waiter.is_runnable() {
        desk.burst(waiter, FOREVER);
        waits::end(waiter, &**desk);
    }
    waits::begin(waiter, object, Holder { kind, pid }, &**desk);
    desk.sleep(waiter);
}

fn wait(desk: &Desk, waiter: &Task, kind: Kind, holder: &Task) {
    wait_on(desk, waiter, OBJECT, kind, holder.tid);
}

/// `by` ends the wait, after which `waiter` has delivered its output and sleeps.
fn release(desk: &Desk, by: &Task, waiter: &Task) {
    desk.send(by, waiter, Via::Message);
    waits::end(waiter, &**desk);
    view::contact(&waiter.thread, &**desk);
    desk.sleep(waiter);
}

fn deputy(waiter: &Task) -> i32 {
    waiter.thread.wait.deputy.get() as i32
}

/// One CPU, a front thread that is typed into, and so many siblings that are known to be bulk threads.
fn editor<const N: usize>() -> (Desk, TaskRef, [TaskRef; N]) {
    let desk = Desk::new(1);
    let front = desk.front(TYPED);
    let bulk = [(); N].map(|()| desk.busy(desk.sibling(&front)));
    desk.run(2000);
    view::contact(&front.thread, &*desk);
    assert!(bulk.iter().all(|it| it.level() == Other));
    (desk, front, bulk)
}

/// The milliseconds, up to `most`, until `waiter` has a deputy.
fn time_to_a_deputy(desk: &Desk, waiter: &Task, most: u64) -> u64 {
    let has_one = |_: &u64| deputy(waiter) != 0 || (desk.run(1), false).1;
    (0..most).find(has_one).unwrap_or(most)
}

#[test]
fn an_owner_has_the_waiters_grade_from_the_wait_to_the_wakeup() {
    let (desk, front, [owner, bystander]) = editor();
    wait(&desk, &front, Kind::Lock, &owner);
    assert_eq!((grade(&owner), bystander.level()), (grade(&front), Other));
    assert_near(desk.shares(100, [&owner]), [90], 5);
    desk.send(&owner, &front, Via::Message);
    assert_eq!([front.level(), owner.level()], [Input, Other]);
    assert_eq!((deputy(&front), desk.counted(Event::Deputy)), (0, 1));
}

#[test]
fn a_wait_that_never_sleeps_ends_too() {
    let (desk, front, [owner]) = editor();
    desk.burst(&front, FOREVER);
    let (kind, pid) = (Kind::FileLock, owner.tid);
    waits::begin(&*front, OBJECT, Holder { kind, pid }, &*desk);
    assert_eq!(owner.level(), Input);
    waits::end(&*front, &*desk);
    assert_eq!(owner.level(), Other);
}

#[test]
fn a_lock_carries_no_loan_and_no_credit() {
    let (desk, front, [sibling]) = editor();
    for _ in 0..10 {
        wait(&desk, &front, Kind::Lock, &sibling);
        release(&desk, &sibling, &front);
    }
    let stranger = desk.process();
    wait(&desk, &stranger, Kind::FileLock, &front);
    desk.send(&front, &stranger, Via::Message);
    desk.run(8);
    assert!(sibling.level() == Other && !desk.standing(&stranger).is_rated());
}

#[test]
fn only_a_promoted_thread_has_a_turn_to_lend() {
    let (desk, front, [bulk, owner]) = editor();
    let niced = desk.front(SHOWN);
    desk.set_params(&niced, true, 5);
    for waiter in [&bulk, &desk.process(), &niced] {
        wait(&desk, waiter, Kind::Lock, &owner);
        desk.run(20);
        assert_eq!((deputy(waiter), owner.level()), (0, Other));
    }
    // A helper may block in the middle of the user's work, but has nothing to do while it awaits a child.
    let (helper, child) = (desk.sibling(&front), desk.build());
    wait(&desk, &helper, Kind::Child, &child);
    assert_eq!(deputy(&helper), 0);
    wait(&desk, &helper, Kind::Lock, &owner);
    assert_eq!(owner.level(), Input);
}

#[test]
fn a_chain_is_followed_to_its_end_and_a_cycle_to_nobody() {
    let (desk, front, [first, second]) = editor();
    let last = desk.build();
    wait(&desk, &front, Kind::Lock, &first);
    wait_on(&desk, &first, OBJECT + 64, Kind::Lock, second.tid);
    assert_eq!(second.level(), Input);
    wait_on(&desk, &second, OBJECT + 128, Kind::FileLock, last.tid);
    assert_eq!((deputy(&front), last.level()), (last.tid, Input));
    wait_on(&desk, &last, OBJECT + 192, Kind::Lock, first.tid);
    assert_eq!(deputy(&front), 0);
}

#[test]
fn the_turn_goes_with_the_lock_to_an_earlier_waiter() {
    let (desk, front, [owner, earlier, unrelated]) = editor();
    wait(&desk, &earlier, Kind::Lock, &owner);
    wait_on(&desk, &unrelated, OBJECT + 64, Kind::Lock, owner.tid);
    wait(&desk, &front, Kind::Lock, &owner);
    desk.send(&owner, &unrelated, Via::Message);
    assert_eq!(deputy(&front), owner.tid);
    desk.send(&owner, &earlier, Via::Message);
    assert_eq!([owner.level(), earlier.level()], [Other, Input]);
}

#[test]
fn one_that_is_handed_a_lock_in_the_kernel_has_the_turn_until_it_leaves() {
    let (desk, front, [owner, reader]) = editor();
    let (kind, pid) = (Kind::Lock, owner.tid);
    waits::begin(&*reader, OBJECT, Holder { kind, pid }, &*desk);
    desk.block(&reader);
    wait(&desk, &front, Kind::Lock, &owner);
    desk.send(&owner, &reader, Via::Message);
    assert_eq!([owner.level(), reader.level()], [Other, Input]);
    desk.run(8);
    assert_eq!(deputy(&front), 0);
}

#[test]
fn an_owner_that_sleeps_has_the_turn_when_it_wakes() {
    let (desk, front, []) = editor();
    let (owner, _load) = (desk.process(), desk.build());
    wait(&desk, &front, Kind::Lock, &owner);
    desk.run(50);
    assert_eq!(desk.busy(owner).level(), Input);
}

#[test]
fn the_better_of_two_waiters_has_the_deputy_and_the_other_takes_over() {
    let (desk, front, []) = editor();
    let (film, owner) = (desk.front(SHOWN), desk.build());
    wait(&desk, &film, Kind::FileLock, &owner);
    assert_eq!(owner.level(), Output);
    wait_on(&desk, &front, OBJECT + 64, Kind::FileLock, owner.tid);
    desk.run(20);
    assert_eq!(owner.level(), Input);
    release(&desk, &owner, &front);
    desk.run(8);
    assert_eq!(owner.level(), Output);
}

#[test]
fn suspects_take_turns_from_the_least_busy() {
    let (desk, front, bulk) = editor::<3>();
    let newcomer = desk.job(&bulk[0]);
    let quiet = desk.fork(&bulk[0], true);
    desk.start(&quiet);
    wait(&desk, &front, Kind::Futex, &front);
    assert_near([time_to_a_deputy(&desk, &front, 99)], [8], 3);
    assert_eq!(deputy(&front), quiet.tid);
    let [a, b, c] = &bulk;
    let shares = desk.shares(160, [a, b, c, &quiet]);
    assert!(shares.iter().all(|it| (15..35).contains(it)), "{shares:?}");
    assert_ne!(newcomer.level(), Input);
}

#[test]
fn a_thread_learns_where_it_is_idle_and_where_it_is_held_up() {
    let (desk, front, [bulk]) = editor();
    let reader = desk.sibling(&front);
    let delays = |object, by: &Task, length| {
        [(); 4].map(|()| {
            wait_on(&desk, &front, object, Kind::Futex, front.tid);
            let delay = time_to_a_deputy(&desk, &front, length);
            desk.run((length - delay) as u32);
            if by.tid == reader.tid {
                view::contact(&reader.thread, &*desk);
                desk.burst(&reader, ms(1));
            }
            release(&desk, by, &front);
            desk.run(200);
            delay
        })
    };
    assert_near(delays(OBJECT, &reader, 60), [8, 60, 60, 60], 3);
    assert_near(delays(OBJECT + 64, &bulk, 20), [8, 4, 0, 0], 3);
    // A condition variable's other futex.
    assert_eq!(delays(OBJECT + 4, &reader, 100), [100; 4]);
}

#[test]
fn waits_that_time_out_add_up_unless_there_is_work_between_them() {
    for (work, is_stuck) in [(0, true), (1, false)] {
        let (desk, front, [_bulk]) = editor();
        for _ in 0..4 {
            if !front.is_runnable() {
                desk.burst(&front, FOREVER);
                waits::end(&*front, &*desk);
                desk.run(work);
            }
            wait(&desk, &front, Kind::Futex, &front);
            desk.run(5);
        }
        assert_eq!(deputy(&front) != 0, is_stuck);
    }
}

#[test]
fn suspicion_lapses_after_a_second_and_unanswered_input_renews_it() {
    let desk = Desk::new(1);
    let front = desk.front(SHOWN);
    desk.busy(desk.sibling(&front));
    desk.run(2000);
    wait(&desk, &front, Kind::Futex, &front);
    desk.run(200);
    assert_ne!(deputy(&front), 0);
    desk.run(1200);
    assert_eq!(deputy(&front), 0);
    desk.report(&front, TYPED);
    assert_eq!(deputy(&front), 0);
    desk.run(20);
    assert_ne!(deputy(&front), 0);
    view::contact(&front.thread, &*desk);
    desk.run(8);
    assert_eq!(deputy(&front), 0);
}

#[test]
fn a_lock_is_followed_without_end_and_a_child_while_the_window_is_frozen() {
    for (kind, is_frozen) in [
        (Kind::Lock, false),
        (Kind::Child, true),
        (Kind::Child, false),
    ] {
        let (desk, front, []) = editor();
        let (owner, painter) = (desk.build(), desk.sibling(&front));
        wait(&desk, &front, kind, &owner);
        for _ in 0..30 {
            if !is_frozen {
                view::contact(&painter.thread, &*desk);
            }
            desk.run(100);
        }
        assert_eq!(deputy(&front) != 0, is_frozen || kind == Kind::Lock);
    }
}

#[test]
fn a_reader_is_sought_among_the_tasks_that_wait_inside_the_kernel() {
    let (desk, front, []) = editor();
    let [preempted, woken, plain] = [(); 3].map(|()| desk.build());
    preempted.in_kernel.set(true);
    desk.run(100);
    wait_on(&desk, &front, OBJECT, Kind::Readers, 0);
    assert_eq!(deputy(&front), preempted.tid);
    preempted.in_kernel.set(false);
    desk.run(8);
    assert_eq!((deputy(&front), plain.level()), (0, Other));

    desk.block(&woken);
    desk.busy(woken.clone());
    waits::follow(front.tid, &*desk);
    assert_eq!(deputy(&front), woken.tid);
}

#[test]
fn the_last_reader_has_the_first_50_ms() {
    let (desk, front, []) = editor();
    let [first, reader] = [(); 2].map(|()| desk.build());
    first.in_kernel.set(true);
    reader.in_kernel.set(true);
    desk.run(2000);
    wait_on(&desk, &front, OBJECT, Kind::Readers, reader.tag());
    assert!(desk.shares(44, [&reader])[0] > 85);
    desk.run(8);
    assert_near(desk.shares(160, [&first, &reader]), [50, 50], 15);
}

#[test]
fn a_futex_names_only_a_sibling_or_if_shared_the_same_user() {
    let (desk, front, [sibling]) = editor();
    let [process, stranger] = [(); 2].map(|()| desk.build());
    stranger.user.set(1001);
    let holder = |is_shared, claimed: &Task| {
        assert!(waits::begin_on_futex(
            &*front,
            (OBJECT, is_shared),
            || Some(Holder {
                kind: Kind::Lock,
                pid: claimed.tid
            }),
            &*desk
        ));
        front
            .thread
            .wait
            .holder()
            .map(|it| (it.kind, it.pid))
            .unwrap()
    };
    assert_eq!(holder(false, &sibling), (Kind::Lock, sibling.tid));
    assert_eq!(holder(true, &process), (Kind::Lock, process.tid));
    assert_eq!(holder(false, &front), (Kind::Futex, front.tid));
    assert_eq!(holder(false, &process), (Kind::Futex, front.tid));
    assert_eq!(holder(true, &stranger), (Kind::SharedFutex, front.tid));
    assert_eq!(desk.counted(Event::OwnerRefused), 2);
    assert!(!waits::begin_on_futex(
        &*process,
        (OBJECT, true),
        || panic!(),
        &*desk
    ));
}

#[test]
fn a_shared_futex_suspects_whoever_woke_it_last_if_that_is_the_same_user() {
    for (user, is_followed) in [(1000, true), (1001, false)] {
        let (desk, front, []) = editor();
        let other = desk.build();
        other.user.set(user);
        let deputies = [(); 2].map(|()| {
            desk.burst(&front, FOREVER);
            waits::begin_on_futex(&*front, (OBJECT, true), || None, &*desk);
            desk.sleep(&front);
            desk.run(20);
            let deputy = deputy(&front);
            release(&desk, &other, &front);
            deputy
        });
        assert_eq!(deputies, [0, other.tid * i32::from(is_followed)]);
    }
}

#[test]
fn a_peer_must_be_the_same_users() {
    for (user, is_followed) in [(1000, true), (1001, false)] {
        let (desk, front, []) = editor();
        let server = desk.build();
        server.user.set(user);
        wait(&desk, &front, Kind::Peer, &server);
        desk.run(20);
        assert_eq!(server.level() == Input, is_followed);
    }
}

#[test]
fn a_kernel_thread_in_the_way_does_not_make_the_waiter_busy() {
    for (is_kthread, work) in [(true, Work::Rests), (false, Work::Fresh)] {
        let desk = Desk::new(1);
        let (front, owner) = (desk.front(SHOWN), desk.busy(desk.process()));
        owner.is_kthread.set(is_kthread);
        desk.set_params(&owner, true, 19);
        wait(&desk, &front, Kind::Lock, &owner);
        assert_eq!(owner.level(), Output);
        let application = desk.application(grade(&owner).account).unwrap();
        desk.run(700);
        assert_eq!(application.work(false, || desk.clock()), work);
    }
}

#[test]
fn a_lock_overrides_nice_and_a_low_weight_but_no_limit() {
    let settings: [(Action, bool); 5] = [
        (|desk, task| desk.set_params(task, true, 10), true),
        (|desk, task| desk.set_params(task, false, 0), true),
        (|desk, task| desk.set_group_weight(task, 10), true),
        (|_, task| task.is_limited.set(true), false),
        (
            |desk, task| promotion::never_promote(&*task.thread.process, &**desk),
            false,
        ),
    ];
    for (set, is_overridden) in settings {
        for kind in [Kind::Lock, Kind::Child] {
            let (desk, front, []) = editor();
            let (holder, _rival) = (desk.spawn(), desk.build());
            set(&desk, &holder);
            desk.start(&holder);
            wait(&desk, &front, kind, &holder);
            assert_eq!(holder.level() == Input, is_overridden && kind == Kind::Lock);
        }
    }
}

#[test]
fn a_game_leaves_its_stock_share_to_a_holder_that_cannot_be_found() {
    let shares = [Kind::Futex, Kind::SharedFutex].map(|kind| {
        let (desk, _game) = Desk::with_a_game();
        let (film, holder) = (desk.front(SHOWN), desk.build());
        desk.run(2000);
        wait(&desk, &film, kind, &film);
        desk.run(60);
        desk.shares(400, [&holder])[0]
    });
    assert_near(shares, [10, 50], 4);
}

#[test]
fn a_waiter_and_its_deputies_get_no_more_than_it_could_alone() {
    for (cpus, report) in [(1, SHOWN), (1, TYPED), (4, SHOWN), (4, TYPED)] {
        let [alone, together] = [false, true].map(|waits| {
            let desk = Desk::new(cpus);
            let (front, holder) = (desk.front(report), desk.spawn());
            let threads = [(); 8].map(|()| desk.fork(&holder, true));
            desk.start_asleep(&holder);
            threads.iter().for_each(|it| desk.start(it));
            (0..2 * cpus).for_each(|_| drop(desk.build()));
            desk.run(2000);
            match waits {
                true => wait(&desk, &front, Kind::FileLock, &holder),
                false => desk.burst(&front, FOREVER),
            }
            let began = desk.clock();
            threads
                .iter()
                .for_each(|it| *it.ran_at.borrow_mut() = Default::default());
            desk.run(4000);
            let at_any_level = |task: &TaskRef| {
                let ran = task.ran_at.take();
                (huc_policy::level::Level::QUEUES.iter())
                    .fold(Nanos::ZERO, |sum, &it| sum + ran[it])
            };
            let ran: u64 = (threads.iter().chain([&front]).map(|it| at_any_level(it).0)).sum();
            100 * ran / (desk.clock() - began).0
        });
        assert!(
            together <= alone + 5 && together > alone / 2,
            "{together}% against {alone}% on {cpus} CPUs"
        );
    }
}

#[test]
fn a_turn_ends_with_its_waiter_or_when_huc_is_off() {
    let endings: [Action; 2] = [|desk, it| desk.exit(it), |desk, _| desk.switch_off()];
    for end in endings {
        let (desk, _, []) = editor();
        let (window, owner) = (desk.front(SHOWN), desk.build());
        wait(&desk, &window, Kind::Lock, &owner);
        assert_eq!(owner.level(), Output);
        end(&desk, &window);
        desk.run(16);
        assert_ne!(owner.level(), Output);
    }
}

#[test]
fn waits_beyond_the_table_are_dropped_and_counted() {
    let desk = Desk::new(1);
    let owner = desk.process();
    let windows = [(); 16].map(|()| desk.front(SHOWN));
    windows
        .iter()
        .for_each(|it| wait(&desk, it, Kind::Lock, &owner));
    desk.run(40);
    assert_eq!(desk.counted(Event::WaitDropped), 1);
}
