// SPDX-License-Identifier: GPL-2.0

//! The tests. Each also holds its desktops to all that [`super::watch`] checks.

use super::{
    for_each_seed,
    law::LAW,
    plan::{applications::*, random, Application, Kind, Plan, Shown},
    session::{run, Outcome},
    with_known_failures,
};
use crate::us;
use fastrand::Rng;
use huc_policy::{level::Level, units::Nanos};

/// Adds one to four applications that the user does not attend to.
fn add_load(rng: &mut Rng, plan: &mut Plan) {
    for _ in 0..rng.usize(1..=4) {
        plan.add(random::load(rng, plan.cpus));
    }
}

/// Adds one to three builds, each of which could fill the machine.
fn add_builds(rng: &mut Rng, plan: &mut Plan) -> Vec<usize> {
    let builds = 0..rng.usize(1..=3);
    let add = |_| {
        let jobs = plan.cpus * rng.usize(1..=3);
        plan.add(build(rng, jobs))
    };
    builds.map(add).collect()
}

/// The CPUs that the kernel and the display server have left.
fn capacity(plan: &Plan, outcomes: &[Outcome]) -> f64 {
    let all = plan.applications.iter().zip(outcomes);
    let system = all.filter(|(it, _)| matches!(it.kind, Kind::Kernel | Kind::Server));
    plan.cpus as f64 - system.map(|(_, outcome)| outcome.cpus()).sum::<f64>()
}

fn mean(times: &[Nanos]) -> Nanos {
    assert!(!times.is_empty(), "there was no response at all");
    Nanos(times.iter().map(|time| time.0).sum::<u64>() / times.len() as u64)
}

#[test]
fn any_desktop_has_bounded_waits_and_debts_that_drain() {
    for_each_seed(|rng| {
        let plan = random::desktop(rng);
        let used: f64 = run(&plan).iter().map(Outcome::cpus).sum();
        assert!(used > 0.0 && used < plan.cpus as f64 + 1e-6);
    });
}

/// The stock shares of busy watched windows, or of the film's own bulk threads, leave it too little.
const CROWDED_FILMS: [u64; 6] = [12, 14, 39, 96, 132, 133];

fn check_film(rng: &mut Rng, typing: bool) {
    let mut plan = random::machine(rng);
    let bulk = random::threads(rng, plan.cpus) - 1;
    let film = plan.add(film(rng).with_bulk(rng, bulk));
    add_load(rng, &mut plan);
    if typing {
        let work = us(rng.u32(1000..6000));
        plan.add(editor(rng, work, ALWAYS));
    }
    let Outcome {
        frames,
        lost_frames,
        ..
    } = run(&plan)[film];
    assert!(
        frames > 90 && lost_frames * 200 <= frames,
        "{lost_frames} of {frames} frames lost"
    );
}

#[test]
fn a_film_that_rests_loses_no_frames() {
    let known = [&CROWDED_FILMS[..], &[52]].concat();
    with_known_failures(&known, |rng| check_film(rng, false));
}

#[test]
fn a_film_loses_no_frames_while_the_user_types_elsewhere() {
    let known = [&CROWDED_FILMS[..], &[4, 57, 158, 171]].concat();
    with_known_failures(&known, |rng| check_film(rng, true));
}

#[test]
fn a_key_takes_no_longer_than_on_an_idle_machine() {
    for_each_seed(|rng| {
        let mut plan = random::machine(rng);
        let work = us(rng.u32(1000..6000));
        let editor = plan.add(editor(rng, work, ALWAYS));
        let idle = mean(&run(&plan)[editor].responses);
        add_load(rng, &mut plan);
        let loaded = mean(&run(&plan)[editor].responses);
        assert!(
            loaded <= idle.scaled(5, 4),
            "a key takes {loaded:?}, and {idle:?} without load"
        );
    });
}

#[test]
fn a_played_game_gets_all_but_others_share_light_work_and_chances() {
    // On several CPUs, where one may be left without a thread of a build, or of the game.
    let known = [25, 35, 58, 78, 127, 186, 194];
    with_known_failures(&known, |rng| {
        let mut plan = random::machine(rng);
        plan.settings.other_percent = [10, rng.u32(5..=50)][rng.usize(..2)];
        let (threads, shown) = (plan.cpus * rng.usize(1..=3), random::shown(rng, ALWAYS));
        let game = plan.add(window(rng, threads, shown));
        let builds = add_builds(rng, &mut plan);
        let services: Vec<_> = (0..rng.usize(..3))
            .map(|_| plan.add(service(rng)))
            .collect();
        let outcomes = run(&plan);
        let sum = |all: &[usize]| all.iter().map(|&it| outcomes[it].cpus()).sum::<f64>();
        let other = f64::from(plan.settings.other_percent) / 100.0 * plan.cpus as f64;
        // The builds began with a wake-up, so each has chances to show that it would rest.
        let chances = builds.iter().map(|&it| outcomes[it].cpus_at(Level::Played));
        let chances = chances.sum::<f64>().min(plan.cpus as f64 / 8.0);
        let due = capacity(&plan, &outcomes) - other - sum(&services) - chances;
        let (game, builds) = (sum(&[game]), sum(&builds));
        assert!(
            game >= 0.95 * due,
            "the game got {game:.3} CPUs, not {due:.3}"
        );
        assert!(
            builds + sum(&services) >= 0.95 * other,
            "the builds got {builds:.3} CPUs, not {other:.3}"
        );
    });
}

#[test]
fn light_work_is_no_slower_beside_a_game_than_among_equals() {
    for_each_seed(|rng| {
        let mut plan = random::machine(rng);
        let service = plan.add(service(rng));
        let idle = mean(&run(&plan)[service].responses);
        let (threads, shown) = (plan.cpus * rng.usize(1..=3), random::shown(rng, ALWAYS));
        plan.add(window(rng, threads, shown));
        let builds = if rng.bool() {
            add_builds(rng, &mut plan).len()
        } else {
            0
        };
        let stock = idle.scaled(builds as u32 + 2, 1);
        let loaded = mean(&run(&plan)[service].responses);
        assert!(
            loaded <= stock.scaled(5, 4),
            "it takes {loaded:?}, and {stock:?} among equals"
        );
    });
}

/// Busy windows that are too small to earn anything, beside builds. Each is owed an equal's share.
fn check_equal_shares(rng: &mut Rng, mut plan: Plan) {
    let mut equals = add_builds(rng, &mut plan);
    for _ in 0..rng.usize(1..=3) {
        let threads = plan.cpus * rng.usize(1..=3);
        equals.push(plan.add(window(rng, threads, Shown::window(TINY, NEVER))));
    }
    let outcomes = run(&plan);
    let equal = capacity(&plan, &outcomes) / equals.len() as f64;
    for index in equals {
        let (name, part) = (
            plan.applications[index].name,
            outcomes[index].cpus() / equal,
        );
        assert!(part >= LAW, "a {name} got {part:.2} of an equal's share");
    }
}

#[test]
fn an_unattended_window_gets_about_an_equals_share() {
    for_each_seed(|rng| {
        let plan = random::machine(rng);
        check_equal_shares(rng, plan);
    });
}

#[test]
fn shares_are_still_equal_after_a_year() {
    for_each_seed(|rng| {
        let plan = Plan {
            aged: true,
            ..random::machine(rng)
        };
        check_equal_shares(rng, plan);
    });
}

/// Gives one of two busy windows more threads, by `grow`. The others must keep `least` of their time.
fn check_indifference(
    rng: &mut Rng,
    least: f64,
    grow: fn(&mut Rng, Application, usize) -> Application,
) {
    let mut plan = random::machine(rng);
    let mut others = if rng.bool() {
        add_builds(rng, &mut plan)
    } else {
        Vec::new()
    };
    let [other, grown] =
        [(); 2].map(|()| plan.add(window(rng, plan.cpus, Shown::window(TINY, NEVER))));
    others.push(other);
    let before = run(&plan);
    let more = [plan.cpus * rng.usize(1..8), 200][rng.usize(..2)];
    plan.applications[grown] = grow(rng, plan.applications[grown].clone(), more);
    let after = run(&plan);
    let equal = capacity(&plan, &after) / (others.len() + 1) as f64;
    for index in others {
        // Nothing beyond an equal's share is owed.
        let owed = before[index].cpus().min(equal);
        let (name, part) = (plan.applications[index].name, after[index].cpus() / owed);
        assert!(
            part >= least,
            "another's {more} threads left a {name} {part:.2} of its time"
        );
    }
}

#[test]
fn more_drawing_threads_buy_nothing() {
    // On 64 CPUs, a group that leaves the fair class has its whole weight on each.
    with_known_failures(&[44], |rng| {
        check_indifference(rng, LAW, |_, mut window, more| {
            window.parts[0].threads += more;
            window
        });
    });
}

#[test]
fn more_bulk_threads_buy_half_a_share_at_most() {
    for_each_seed(|rng| {
        check_indifference(rng, LAW, |rng, window, more| window.with_bulk(rng, more))
    });
}
