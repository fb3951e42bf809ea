// SPDX-License-Identifier: GPL-2.0

//! The CPU that a waking task chooses.

use super::desk::{Desk, SHOWN, TYPED};
use crate::{
    kernel::{Config, Core, Task},
    ms,
};
use huc_policy::{
    class::grade::Grade,
    cpu::placement::{Census, Counts, Crowd, Need, Speed},
    event::Event,
    level::Level::{Input, Output, Probation},
    machine::{cpu::Mark, Machine},
    standing::loan::Account,
    Word,
};

/// A machine whose CPUs have these cores, caches, nodes and speeds.
pub fn machine<const N: usize>(cpus: [(usize, usize, usize, u32); N]) -> Desk {
    let core = |(core, cache, node, speed)| Core {
        core,
        cache,
        node,
        speed,
    };
    Desk::with(Config {
        cores: cpus.map(core).into(),
        tick: ms(4),
        ..Config::new(N)
    })
}

pub fn hybrid<const N: usize>(speeds: [u32; N]) -> Desk {
    machine::<N>(std::array::from_fn(|cpu| (cpu, 0, 0, speeds[cpu])))
}

/// Where `task` goes, having last run on `home`. It then sleeps again.
fn choice(desk: &Desk, task: &Task, home: usize) -> usize {
    task.cpu.set(home);
    desk.burst(task, ms(1));
    let cpu = task.cpu.get();
    desk.sleep(task);
    cpu
}

#[test]
fn a_task_stays_on_an_idle_cpu_and_otherwise_takes_the_least_crowded() {
    let desk = Desk::new(5);
    let (film, realtime) = (desk.window(SHOWN), desk.process());
    desk.make_realtime(&realtime);
    desk.pinned(0, realtime);
    desk.pinned(1, desk.window(TYPED));
    let job = desk.fork(&desk.window(TYPED), false);
    desk.start_asleep(&job);
    desk.pinned(2, job);
    desk.pinned(3, desk.process());
    desk.run(5);
    assert_eq!(
        (choice(&desk, &film, 4), desk.counted(Event::MovedOnWaking)),
        (4, 0)
    );
    let choices = [0b11111, 0b1111, 0b111, 0b11].map(|allowed| {
        film.allowed.set(allowed);
        choice(&desk, &film, 0)
    });
    assert_eq!(
        (choices, desk.counted(Event::MovedOnWaking)),
        ([4, 3, 2, 1], 4)
    );
    film.allowed.set(0b110);
    assert_eq!(choice(&desk, &film, 4), 2);
}

#[test]
fn among_equals_a_task_stays_and_then_keeps_to_its_cache_and_its_node() {
    let desk = machine([(0, 2, 1, 0), (1, 1, 0, 0), (2, 0, 0, 0), (3, 0, 0, 0)]);
    let film = desk.window(SHOWN);
    let choices = [3, 2, 1, 0].map(|cpu| {
        desk.pinned(cpu, desk.process());
        choice(&desk, &film, 3)
    });
    assert_eq!(choices, [2, 1, 0, 3]);
}

#[test]
fn a_whole_core_in_another_cache_is_better_than_half_of_one() {
    let desk = machine([
        (0, 0, 0, 0),
        (0, 0, 0, 0),
        (1, 0, 0, 0),
        (1, 0, 0, 0),
        (2, 1, 0, 0),
    ]);
    desk.pinned(1, desk.process());
    desk.pinned(3, desk.process());
    assert_eq!(choice(&desk, &desk.window(SHOWN), 0), 4);
}

#[test]
fn on_a_hybrid_machine_what_has_input_takes_the_fastest_core_and_light_work_the_smallest() {
    let desk = hybrid([400, 500, 900, 1000]);
    let (editor, film, kthread) = (desk.window(TYPED), desk.window(SHOWN), desk.process());
    kthread.is_kthread.set(true);
    assert_eq!(
        [choice(&desk, &editor, 0), choice(&desk, &editor, 2)],
        [3, 2]
    );
    for light in [film, kthread] {
        assert_eq!([choice(&desk, &light, 3), choice(&desk, &light, 1)], [0, 1]);
    }
    assert_eq!(
        [0, 1, 2, 3].map(|cpu| desk.is_marked(cpu, Mark::Slow)),
        [true, true, false, false]
    );
}

#[test]
fn light_work_shares_a_slow_core_that_has_room_and_leaves_one_that_is_full() {
    for (ran, cpu) in [(1, 0), (200, 1)] {
        let desk = hybrid([400, 1000]);
        desk.pinned(0, desk.window(SHOWN));
        desk.run(ran);
        assert_eq!(choice(&desk, &desk.window(SHOWN), 1), cpu);
    }
}

#[test]
fn the_clamps_steer_a_task_to_the_smallest_core_that_fits() {
    let desk = hybrid([400, 500, 1000]);
    let choose = |report, clamps, home| {
        let task = desk.window(report);
        task.clamps.set(clamps);
        choice(&desk, &task, home)
    };
    assert_eq!(
        [400, 401, 501].map(|most| choose(TYPED, (0, most), 2)),
        [0, 1, 2]
    );
    assert_eq!(
        [400, 500, 501].map(|least| choose(SHOWN, (least, 1024), 0)),
        [0, 1, 2]
    );
}

#[test]
fn a_task_fits_with_a_quarter_to_spare() {
    let need = |util| Need {
        util,
        least: 0,
        most: Need::WHOLE,
    };
    assert_eq!(
        [320, 1000].map(|util| need(util).capacity(Output)),
        [400, Need::WHOLE]
    );
    assert_eq!(
        [300, 301].map(|util| need(util).is_high(900)),
        [false, true]
    );
}

#[test]
fn with_only_ranks_nothing_is_known_to_fit_a_slow_core() {
    let desk = machine([(0, 0, 0, 64), (0, 0, 0, 64), (1, 0, 0, 38)]);
    assert_eq!(choice(&desk, &desk.window(SHOWN), 2), 0);
}

/// Cores of one design, with eight to a cache and two threads to each, ranked by `rank` of their number.
fn ryzen(caches: usize, rank: fn(usize) -> u32) -> Desk {
    let core = |cpu| Core {
        core: cpu / 2,
        cache: cpu / 16,
        node: 0,
        speed: rank(cpu / 2),
    };
    Desk::with(Config {
        cores: (0..16 * caches).map(core).collect(),
        is_ranked: true,
        ..Config::new(16 * caches)
    })
}

/// The caches that a window's first thread and its others go to, having last run on `homes`.
fn caches_of(desk: &Desk, homes: &[usize]) -> Vec<usize> {
    let window = desk.window(TYPED);
    let threads = homes.iter().enumerate().map(|(number, &home)| {
        let thread = match number {
            0 => window.clone(),
            _ => desk.sibling(&window),
        };
        thread.cpu.set(home);
        desk.busy(thread).cpu.get() / 16
    });
    threads.collect()
}

#[test]
fn ranks_break_ties_and_make_no_core_slow() {
    let desk = ryzen(1, |core| 166 + 10 * core as u32);
    assert!(desk.global().fastest.get() == 0 && !desk.is_marked(0, Mark::Slow));
    let film = desk.window(SHOWN);
    assert_eq!(choice(&desk, &film, 0), 0);
    desk.pinned(0, desk.process());
    let ticks = [(); 2].map(|()| {
        desk.run(1);
        choice(&desk, &film, 0) / 2
    });
    assert_eq!(ticks.into_iter().max(), Some(7));
}

#[test]
fn an_application_keeps_to_the_preferred_cache_while_it_fits() {
    // As on a part with stacked cache, where the second one is ranked above the first.
    let desk = ryzen(2, |core| 166 + 5 * core as u32);
    assert_eq!(caches_of(&desk, &[0, 2, 4, 6]), [1; 4]);
    let desk = ryzen(2, |core| 241 - 5 * core as u32);
    let caches = caches_of(&desk, &[16; 12]);
    assert!(caches[..4] == [0; 4] && caches[8..] == [1; 4], "{caches:?}");
}

#[test]
fn without_ranks_an_application_keeps_to_the_cache_of_its_first_thread() {
    assert_eq!(caches_of(&ryzen(2, |_| 0), &[20, 0, 2, 30]), [1; 4]);
    assert_eq!(caches_of(&ryzen(2, |_| 0), &[4, 16, 2, 30]), [0; 4]);
}

#[test]
fn cpus_differ_only_if_a_known_speed_is_below_the_fastest() {
    let fastest = |speeds| hybrid::<3>(speeds).global().fastest.get();
    assert_eq!(
        [
            fastest([0, 900, 900]),
            fastest([800, 900, 900]),
            fastest([800, 800, 900])
        ],
        [0, 900, 900]
    );
    assert_eq!(
        [749, 750].map(|speed| Speed::of(speed, 1000)),
        [Speed::Slow, Speed::Fast]
    );
}

#[test]
fn only_a_task_that_is_busy_for_the_user_displaces_ordinary_work_from_a_fast_core() {
    for (is_kthread, ran, cpu) in [(false, 60, 1), (false, 0, 0), (true, 60, 0)] {
        let desk = hybrid([400, 1000]);
        let task = desk.window(SHOWN);
        task.is_kthread.set(is_kthread);
        desk.pinned(0, task.clone());
        desk.run(ran);
        desk.sleep(&task);
        task.allowed.set(0b11);
        desk.pinned(1, desk.process());
        assert_eq!(choice(&desk, &task, 0), cpu);
    }
}

#[test]
fn a_task_expects_one_turn_among_the_applications_times_its_own_threads() {
    let census = Census::default()
        .with(Input, 9, 9, None)
        .with(Input, 1, 1, Some(Account(0)))
        .with(Output, 1, 1, Some(Account(1)))
        .with(Output, 5, 2, Some(Account(64)));
    assert_eq!((census.tasks.total(), Counts::default().total()), (6, 0));
    let turns = |level, account| {
        let grade = Grade {
            account: Account(account),
            ..Grade::plain(level)
        };
        match Crowd::at(grade, census, false) {
            Crowd::Peers { turns, .. } => turns,
            _ => 0,
        }
    };
    assert_eq!(
        [turns(Output, 0), turns(Probation, 1), turns(Input, 0)],
        [4, 4, 2]
    );
    let census = census
        .with(Output, 5, 2, Some(Account(64)))
        .with(Output, 5, 2, Some(Account(70)));
    let present = (0..128).filter(|&account| {
        let grade = Grade {
            account: Account(account),
            ..Grade::plain(Output)
        };
        Crowd::at(grade, census, false)
            == Crowd::Peers {
                turns: 15,
                tasks: 6,
            }
    });
    let present = Vec::from_iter(present);
    assert!(
        present.contains(&1) && present.contains(&70) && present.len() <= 6,
        "{present:?}"
    );
}
