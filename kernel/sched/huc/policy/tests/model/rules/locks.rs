// SPDX-License-Identifier: GPL-2.0

//! Loans to the holders of locks.

use super::desk::{Desk, SHOWN};
use crate::kernel::{Kernel, Task};
use huc_policy::{
    event::Event,
    level::Level::{Other, Output},
    machine::task::Tasks,
    standing::Reason,
    task::{locks, view},
};

fn wait_for_owner(desk: &Desk, waiter: &Task, owner: &Task) {
    desk.with_pi_lock(owner, |owner| locks::wait_for_owner(waiter, owner, &**desk));
}

fn wait_on_futex(desk: &Desk, waiter: &Task, sharer: &Task) {
    locks::wait_on_futex(
        waiter,
        |room| {
            room[0] = sharer.tid;
            &room[..1]
        },
        &**desk,
    );
}

#[test]
fn an_rt_mutexs_owner_is_promoted_for_a_rated_waiter_unless_it_is_a_kernel_thread() {
    let desk = Desk::still();
    let (window, plain) = (desk.window(SHOWN), desk.process());
    let [owner, unwanted, kthread] = [(); 3].map(|()| desk.busy(desk.process()));
    kthread.is_kthread.set(true);
    wait_for_owner(&desk, &window, &owner);
    wait_for_owner(&desk, &plain, &unwanted);
    wait_for_owner(&desk, &window, &kthread);
    wait_for_owner(&desk, &desk.server, &unwanted);
    assert_eq!(
        [&owner, &unwanted, &kthread].map(|it| it.level()),
        [Output, Other, Other]
    );
    assert_eq!(
        (
            desk.standing(&owner).reason(),
            desk.counted(Event::LockLoan)
        ),
        (Reason::LockHolder, 1)
    );
}

#[test]
fn a_bulk_sibling_that_holds_the_fronts_rt_mutex_is_promoted() {
    let desk = Desk::new(1);
    let front = desk.window(SHOWN);
    view::contact(&front.thread, &*desk);
    let owner = desk.busy(desk.sibling(&front));
    desk.run(400);
    locks::wait_for_pid(&*front, front.tid, &*desk);
    assert_eq!(owner.level(), Other);
    wait_for_owner(&desk, &front, &owner);
    assert_ne!(owner.level(), Other);
    assert_eq!(desk.counts([Event::LockHandover, Event::LockLoan]), [1, 0]);
}

#[test]
fn any_of_the_oldest_32_threads_may_hold_a_file_lock() {
    let desk = Desk::still();
    let (window, holder) = (desk.window(SHOWN), desk.process());
    view::contact(&holder.thread, &*desk);
    let threads = [(); 32].map(|()| desk.busy(desk.sibling(&holder)));
    locks::wait_for_pid(&*window, holder.tid, &*desk);
    assert_eq!(
        [&threads[30], &threads[31]].map(|it| it.level()),
        [Output, Other]
    );
    desk.run(1000);
    huc_policy::task::promotion::review_all(&*desk);
    assert!(threads.iter().all(|it| it.level() != Other));
}

#[test]
fn a_futexs_holder_is_guessed_from_its_sharers_and_then_from_its_last_waker() {
    let desk = Desk::still();
    let (window, [sharer, waker, late]) = (desk.window(SHOWN), [(); 3].map(|()| desk.process()));
    let is_rated = |task| desk.standing(task).is_rated();
    wait_on_futex(&desk, &late, &sharer);
    assert!(!is_rated(&sharer));
    wait_on_futex(&desk, &window, &sharer);
    assert!(is_rated(&sharer));
    // That wait timed out, and a sibling's wake-up says nothing.
    locks::futex_handover::<Kernel>(window.id(), &window);
    wait_on_futex(&desk, &window, &late);
    locks::futex_handover::<Kernel>(waker.id(), &window);
    wait_on_futex(&desk, &window, &late);
    assert!(is_rated(&waker) && !is_rated(&late));
    assert_eq!(desk.counted(Event::FutexGuess), 2);
}
