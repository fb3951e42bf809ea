// SPDX-License-Identifier: GPL-2.0

//! The watchdog: what it finds, how soon, and what it excuses.

use super::{
    desk::{assert_near, Desk, FOREVER, SHOWN, TYPED},
    rest::{strain, BOTH},
};
use crate::{
    kernel::{Config, Kernel, Task, TaskRef},
    ms,
};
use huc_policy::{
    class::application::Desktop,
    cpu::round::Rounds,
    level::Level::{self, Input, Kthread, Other, Output, Played, Probation},
    machine::{
        rq::{Fault, Queues, Rq},
        task::{Class, Task as _},
        Machine,
    },
    rq::{
        class,
        context::{grade_of, Local},
        watchdog,
    },
    standing::loan::Account,
    units::Nanos,
};

/// One with the shortest timeout.
fn desk(cpus: usize, quantum: u32) -> Desk {
    Desk::with(Config {
        tick: ms(4),
        quantum: ms(quantum),
        watchdog: ms(1000),
        ..Config::new(cpus)
    })
}

fn stall_task(desk: &Desk, task: &Task) {
    let (levels, tid) = (Default::default(), Some(task.tid));
    desk.fault.set(Some(Fault { levels, tid }));
}

fn stall_level(desk: &Desk, level: Level) {
    let (levels, tid) = ([level].into_iter().collect(), None);
    desk.fault.set(Some(Fault { levels, tid }));
}

/// Runs for `millis`. Gives the level and the task that were found stalled, and after how long.
fn verdict(desk: &Desk, millis: u32) -> Option<(Level, i32, u64)> {
    let start = desk.clock();
    desk.run(millis);
    let (stall, at) = desk.stall.get()?;
    assert_near([stall.waited.millis()], [(at - start).millis()], 110);
    Some((stall.level, stall.tid, (at - start).millis()))
}

/// Lets time pass on a still desk, as if its ticks never preempted anybody.
fn run_without_a_pick(desk: &Desk, millis: u32) {
    for _ in 0..millis / 20 {
        desk.run(20);
        desk.with_rq(0, |rq| class::sync(&mut **rq, &**desk));
    }
}

/// So many busy threads of one new process.
fn threads<const N: usize>(desk: &Desk, first: TaskRef) -> [TaskRef; N] {
    [(); N].map(|()| desk.busy(desk.sibling(&first)))
}

/// The round of `task`, in milliseconds, on a machine with so many `cpus`.
fn round(desk: &Desk, task: &Task, cpus: u32) -> u64 {
    let round = desk.with_rq(0, |rq| {
        let local = Local::of(&**rq, &**desk);
        rq.queue().sync(&local);
        let mut rounds = Rounds::new((rq.peek(), task.level()), cpus, desk.tick(), &local);
        // What it has worked out for other tasks must make no difference.
        for other in rq.peek().tasks(task.level(), 1).take(1) {
            rounds.of(&rq.peek_entity(other).unwrap(), grade_of::<Kernel>);
        }
        rounds.of(&rq.peek_entity(task).unwrap(), grade_of::<Kernel>)
    });
    round.flatten().unwrap().millis()
}

#[test]
fn one_stalled_task_is_seen_at_any_level_after_the_timeout() {
    for level in Level::QUEUES {
        let desk = desk(1, 2);
        desk.withhold_chances();
        let build = desk.busy(desk.process());
        let [victim, peer] = [(); 2].map(|()| match level {
            Input => desk.window(TYPED),
            Played => desk.busy(desk.window(TYPED)),
            Probation => desk.busy(desk.window(SHOWN)),
            Output => desk.window(SHOWN),
            _ => desk.process(),
        });
        desk.window(SHOWN);
        desk.run(if level == Probation { 1700 } else { 700 });
        stall_task(&desk, &victim);
        if !matches!(level, Played | Probation) {
            for task in [&victim, &peer] {
                task.is_kthread.set(level == Kthread);
                desk.burst(task, ms(50));
            }
        }
        let (found, tid, after) = verdict(&desk, 1100).unwrap();
        assert!(
            (found, tid) == (level, victim.tid) && after >= 980,
            "{found:?} after {after} ms"
        );
        assert!(victim.class() == Class::Fair && desk.time_run(&build) > ms(100));
    }
}

#[test]
fn a_stall_of_all_ordinary_work_is_seen_and_every_task_is_evicted() {
    let desk = desk(2, 2);
    desk.run(100);
    desk.pinned(1, desk.process());
    let promoted = [(0, TYPED), (1, TYPED), (1, TYPED), (1, SHOWN)]
        .map(|(cpu, it)| desk.pinned(cpu, desk.window(it)));
    stall_level(&desk, Other);
    assert_eq!(verdict(&desk, 1100), Some((Other, 0, 1000)));
    assert_eq!(
        (
            desk.stall.get().unwrap().0.cpu,
            promoted.map(|it| it.class())
        ),
        (1, [Class::Fair; 4])
    );
}

#[test]
fn a_level_that_gets_no_turn_is_seen_at_the_timeout_however_crowded_it_is() {
    let desk = desk(1, 100);
    stall_level(&desk, Input);
    let _crowd: [_; 30] = threads(&desk, desk.window(TYPED));
    assert_eq!(
        verdict(&desk, 1100).map(|it| (it.0, it.2)),
        Some((Input, 1000))
    );
}

#[test]
fn a_crowd_excuses_one_round_and_no_more() {
    let desk = desk(1, 100);
    let crowd: [_; 15] = threads(&desk, desk.window(TYPED));
    assert_eq!(verdict(&desk, 3500), None);
    let victim = crowd.iter().find(|it| desk.is_running(it)).unwrap();
    stall_task(&desk, victim);
    let (_, tid, after) = verdict(&desk, 4500).unwrap();
    assert!(
        tid == victim.tid && (2300..1000 + 2 * 1600).contains(&after),
        "after {after} ms"
    );
}

#[test]
fn a_crowd_that_leaves_causes_no_verdict_and_one_that_comes_extends_the_round() {
    let desk = desk(1, 100);
    let (victim, peer) = (desk.busy(desk.window(TYPED)), desk.busy(desk.window(TYPED)));
    desk.run(1000);
    stall_task(&desk, &victim);
    desk.run(800);
    let crowd: [_; 10] = threads(&desk, victim.clone());
    desk.run(400);
    crowd.iter().for_each(|it| desk.exit(it));
    desk.run(1000);
    assert!(desk.stall.get().is_none() && desk.is_running(&peer));
    desk.run(2000);
    assert!(desk.stall.get().is_some());
}

#[test]
fn a_wait_goes_on_through_a_move_with_a_new_round_and_ends_with_a_turn() {
    let desk = desk(1, 2);
    let victim = desk.process();
    // So that its first level has as good a share as the crowd's.
    desk.set_group_weight(&victim, 25 * 1024);
    let _crowd = [(); 25].map(|()| desk.busy(desk.window(TYPED)));
    stall_task(&desk, &victim);
    desk.keep(&victim, SHOWN);
    desk.busy(victim.clone());
    desk.run(600);
    desk.fault.set(None);
    desk.run(50);
    stall_task(&desk, &victim);
    desk.run(900);
    desk.keep(&victim, TYPED);
    desk.run(350);
    assert!(desk.stall.get().is_none());
    desk.run(200);
    assert_eq!(desk.stall.get().map(|(it, _)| it.level), Some(Input));
}

#[test]
fn no_part_of_a_wait_is_lost_in_a_move() {
    let desk = desk(1, 2);
    let victim = desk.window(SHOWN);
    stall_task(&desk, &victim);
    desk.busy(victim.clone());
    for report in [TYPED, SHOWN].repeat(4) {
        desk.run(100);
        desk.keep(&victim, report);
    }
    desk.run(300);
    assert_eq!(desk.stall.get().map(|(it, _)| it.tid), Some(victim.tid));
}

#[test]
fn time_without_ticks_is_no_stall() {
    let desk = Desk::still();
    let _peers = [(); 2].map(|()| desk.busy(desk.window(TYPED)));
    desk.run(7000);
    assert!(watchdog::check(&*desk).is_ok());
}

#[test]
fn time_behind_a_real_time_task_is_no_stall() {
    let desk = desk(1, 2);
    let realtime = desk.process();
    desk.make_realtime(&realtime);
    desk.busy(desk.process());
    desk.busy(desk.window(TYPED));
    desk.burst(&realtime, FOREVER);
    assert_eq!(verdict(&desk, 2000), None);
}

#[test]
fn the_next_check_is_due_when_a_wait_could_become_a_stall() {
    let desk = Desk::still();
    assert_eq!(watchdog::check(&*desk), Ok(ms(5000)));
    let [running, waiting] = [(); 2].map(|()| desk.busy(desk.window(TYPED)));
    let checks = [1000, 3700, 60, 220].map(|later| {
        run_without_a_pick(&desk, later);
        watchdog::check(&*desk).unwrap().millis()
    });
    assert_eq!(checks, [3750, 50, 240, 50]);
    desk.run(20);
    assert!(desk.is_running(&running) && watchdog::check(&*desk).unwrap_err().tid == waiting.tid);
}

#[test]
fn a_round_is_a_turn_for_each_sibling_at_the_levels_share() {
    // A turn is 2 + 4 ms, and the level may be two epochs and two ticks behind.
    let desk = desk(1, 2);
    let [_, _, third] = threads(&desk, desk.window(SHOWN));
    assert_eq!(round(&desk, &third, 1), 3 * 6 + 28);
    desk.busy(desk.window(TYPED));
    assert_eq!(round(&desk, &third, 1), (3 * 6 + 28) * 100 / 44);
}

#[test]
fn peers_keep_pace_by_their_weights_and_the_time_on_other_cpus() {
    let desk = desk(1, 2);
    let [film, _] = [(); 2].map(|()| desk.busy(desk.window(SHOWN)));
    let _crowd: [_; 9] = threads(&desk, desk.window(SHOWN));
    // The peers are new, and so half a quantum behind.
    let [one, four, many] = [1, 4, 64].map(|cpus| round(&desk, &film, cpus));
    assert_near(
        [one, four, many],
        [6, 24, 48].map(|charged| 6 + 2 * (charged + 6) + 28),
        2,
    );
    desk.report(&desk.server, SHOWN);
    desk.busy(desk.server.clone());
    assert_near([round(&desk, &film, 1)], [6 + 6 * 6 + 3 * 6 + 28], 8);
}

#[test]
fn a_helper_waits_twice_as_long_beside_a_front_thread() {
    let desk = desk(1, 2);
    let front = desk.front(SHOWN);
    let [helper, ..]: [_; 3] = threads(&desk, front.clone());
    assert_eq!(round(&desk, &helper, 1), 3 * 6 + 28);
    desk.busy(front.clone());
    assert_eq!(
        [&front, &helper].map(|it| round(&desk, it, 1)),
        [4 * 6 + 28, 8 * 6 + 28]
    );
}

#[test]
fn a_helper_of_a_busy_application_waits_no_longer_than_its_front_thread() {
    let desk = desk(1, 2);
    desk.withhold_chances();
    let front = desk.front(TYPED);
    let application = desk.application(Account(0)).unwrap();
    strain(application, BOTH, 300, desk.clock());
    let [helper, ..]: [_; 3] = threads(&desk, desk.busy(front));
    assert_eq!(
        (helper.level(), round(&desk, &helper, 1)),
        (Played, 4 * 6 + 28)
    );
}

#[test]
fn a_long_turn_excuses_the_others_catching_up_for_100_ms_at_most() {
    for (ran, lead) in [(Nanos::ZERO, 0), (ms(40), 40), (ms(200), 100)] {
        let (siblings, peers) = (Desk::still(), Desk::still());
        let [first, ..]: [_; 2] = threads(&siblings, siblings.window(SHOWN));
        let [own, _] = [(); 2].map(|()| peers.busy(peers.window(SHOWN)));
        let before = [round(&siblings, &first, 1), round(&peers, &own, 1)];
        siblings.run_for(ran);
        peers.run_for(ran);
        let after = [round(&siblings, &first, 1), round(&peers, &own, 1)];
        assert_near(after, [before[0] + 2 * lead, before[1] + lead], 1);
    }
}

#[test]
fn the_next_check_is_due_when_ordinary_work_could_have_stalled() {
    let desk = Desk::still();
    desk.busy(desk.process());
    desk.busy(desk.window(TYPED));
    run_without_a_pick(&desk, 1200);
    assert_eq!(watchdog::check(&*desk), Ok(ms(3800)));
}

#[test]
fn siblings_catch_up_by_their_own_weights() {
    let rounds = [(1, 0), (9, 0), (1, -20)].map(|(others, nice)| {
        let desk = Desk::still();
        let (peer, own) = (desk.window(SHOWN), desk.window(SHOWN));
        desk.sleep(&desk.busy(peer.clone()));
        let [first, sibling] = threads(&desk, own);
        desk.set_params(&sibling, true, nice);
        desk.run(40);
        (0..others).for_each(|_| drop(desk.busy(desk.sibling(&peer))));
        round(&desk, &first, 1)
    });
    // Another application's threads make no difference, and four times the weight takes as many turns.
    assert!(
        rounds[0] == rounds[1] && rounds[2] >= rounds[0] + 3 * 40,
        "{rounds:?}"
    );
}
