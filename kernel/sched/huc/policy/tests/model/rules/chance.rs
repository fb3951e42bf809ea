// SPDX-License-Identifier: GPL-2.0

//! Another chance for whoever fell behind: how long, how often, and for whom.

use super::desk::{assert_near, Desk, FOREVER, SHOWN, TINY};
use crate::{kernel::memory::Number, ms, us};
use huc_policy::{
    class::{
        application::Desktop,
        chance::{
            self,
            Chance::{self, Again, Behind, Failed, First},
            Chances,
        },
    },
    event::Event,
    level::Level::{Other, Output, Played, Probation},
    units::Nanos,
};
use std::ops::Range;

/// What the applications of one row share. Its times are in milliseconds, from a minute after the boot.
struct Row {
    shared: chance::Ration<Number>,
    desk: Desk,
}

impl Row {
    fn new() -> Self {
        Self {
            shared: Default::default(),
            desk: Desk::still(),
        }
    }

    /// Where work stands `now` that last rested at `rested`.
    fn take(&self, chances: &Chances<Number>, rested: u32, now: u32) -> Chance {
        let time = |millis: u32| ms(60_000 + millis);
        self.desk.run_for(time(now) - self.desk.clock());
        chances.take(time(rested) - Nanos(1), &self.shared, &*self.desk)
    }

    fn has_chance(&self, chances: &Chances<Number>, now: u32) -> bool {
        matches!(self.take(chances, 0, now), First | Again)
    }

    /// Each of `all` asks in turn, four times in each of those `seconds`. Gives who had a chance, and
    /// in which second.
    fn chances(&self, all: &[Chances<Number>], seconds: Range<u32>) -> Vec<(usize, u32)> {
        let times = (seconds.start * 1000..seconds.end * 1000).step_by(250);
        let asks = times.flat_map(|now| (0..all.len()).map(move |who| (who, now)));
        let had = asks.filter(|&(who, now)| self.has_chance(&all[who], now));
        had.map(|(who, now)| (who, now / 1000)).collect()
    }

    fn seconds(&self, one: &[Chances<Number>; 1], seconds: Range<u32>) -> Vec<u32> {
        Vec::from_iter(self.chances(one, seconds).into_iter().map(|it| it.1))
    }
}

#[test]
fn a_chance_lasts_250_ms_and_is_counted_once() {
    let (row, chances) = (Row::new(), Chances::default());
    let has_it = [0, 0, 249, 250, 1999].map(|now| row.has_chance(&chances, now));
    assert_eq!(has_it, [true, true, true, false, false]);
    assert_eq!(row.desk.counted(Event::Chance), 1);
}

#[test]
fn the_wait_for_the_next_chance_doubles_up_to_32_seconds() {
    let seconds = Row::new().seconds(&Default::default(), 0..127);
    assert_eq!(seconds, [0, 2, 6, 14, 30, 62, 94, 126]);
}

#[test]
fn an_application_that_has_long_needed_no_chance_starts_afresh() {
    // Its next one is due at 30 seconds.
    for (back, seconds) in [(62, &[62, 94][..]), (63, &[63, 65, 69, 77, 93])] {
        let (row, one) = (Row::new(), Default::default());
        row.seconds(&one, 0..15);
        assert_eq!(row.seconds(&one, back..95), seconds);
    }
}

#[test]
fn chances_never_overlap_and_a_few_first_ones_come_ahead_of_the_spacing() {
    let all: [_; 5] = Default::default();
    let had = Row::new().chances(&all, 0..13);
    let first = [(0, 0), (1, 0), (2, 0), (3, 0), (4, 2)];
    assert_eq!(had, [&first[..], &[(0, 10), (1, 12)]].concat());
}

#[test]
fn only_one_new_window_of_a_group_at_a_time_is_taken_to_rest() {
    let desk = Desk::new(1);
    let parent = desk.process();
    let open = |parent: &crate::kernel::TaskRef| {
        let window = desk.job(parent);
        desk.keep(&window, SHOWN);
        window.level()
    };
    let other = desk.process();
    assert_eq!(
        [&parent, &parent, &other].map(open),
        [Output, Probation, Output]
    );
    desk.run(2000);
    assert_eq!(open(&parent), Output);
}

#[test]
fn a_film_that_has_fallen_behind_is_played_for_its_chance_and_then_has_its_stock_share() {
    let desk = Desk::new(1);
    let (build, film) = (desk.build(), desk.window(SHOWN));
    desk.run(2000);
    desk.busy(film.clone());
    desk.run(300);
    assert_eq!(film.level(), Played);
    assert_near(desk.shares(200, [&film, &build]), [90, 10], 2);
    desk.run(100);
    assert_near(desk.shares(600, [&film, &build]), [50, 50], 2);
    assert_eq!((film.level(), desk.counted(Event::Chance)), (Probation, 1));
}

#[test]
fn work_is_behind_until_its_first_chance_and_has_failed_from_then_until_it_rests() {
    let (row, [other, chances]) = (Row::new(), <[Chances<Number>; 2]>::default());
    assert_eq!(row.take(&other, 0, 0), First);
    let seen = [249, 250, 500, 4000, 4250].map(|now| row.take(&chances, 0, now));
    assert_eq!(seen, [Behind, First, Failed, Again, Failed]);
    let seen = [6000, 8000].map(|now| row.take(&chances, 5000, now));
    assert_eq!(seen, [Behind, First]);
}

#[test]
fn work_that_was_busy_with_all_that_can_be_had_is_not_behind() {
    let (row, chances) = (Row::new(), Chances::default());
    chances.have_all(ms(60_500));
    let seen = [1000, 1250].map(|now| row.take(&chances, 0, now));
    assert_eq!(seen, [Again, Failed]);
}

#[test]
fn a_window_that_is_not_watched_has_a_chance_only_beside_what_takes_from_it() {
    for (desk, chances) in [(Desk::new(1), 0), (Desk::with_a_game().0, 1)] {
        let spinner = desk.busy(desk.window(TINY));
        desk.run(1900);
        assert_eq!(
            (desk.counted(Event::Chance), spinner.level()),
            (chances, Other)
        );
    }
}

#[test]
fn beside_a_film_steady_work_goes_up_for_its_chance_and_a_job_does_not() {
    for (work, level) in [(10, Played), (1, Probation)] {
        let desk = Desk::new(1);
        let (film, service) = (desk.front(SHOWN), desk.process());
        desk.play(&service, 10, work);
        desk.burst(&service, FOREVER);
        desk.play(&film, 33, 20);
        assert_eq!((desk.counted(Event::Chance), service.level()), (1, level));
    }
}

#[test]
fn a_busy_ordinary_thread_has_a_chance_beside_a_game_if_it_has_ever_rested() {
    let (desk, _game) = Desk::with_a_game();
    let build = desk.build();
    desk.run(100);
    assert_eq!((build.level(), desk.counted(Event::Chance)), (Other, 0));
    // A sleep of no length is no rest.
    desk.sleep(&build);
    assert_eq!(desk.busy(build.clone()).level(), Other);
    desk.sleep(&build);
    desk.run(200);
    let server = desk.busy(build);
    desk.run(1205);
    assert_eq!((server.level(), desk.counted(Event::Chance)), (Played, 1));
    assert_near(desk.shares(230, [&server]), [80], 3);
    desk.run(60);
    assert_eq!(server.level(), Other);
}

#[test]
fn a_film_does_not_wait_for_the_chances_of_the_last_row() {
    let (desk, _game) = Desk::with_a_game();
    let server = desk.busy(desk.process());
    assert_eq!((server.level(), desk.counted(Event::Chance)), (Played, 1));
    // A new window has none for a while.
    let film = desk.busy(desk.window(SHOWN));
    desk.run(1700);
    assert_eq!(film.level(), Probation);
    desk.run(150);
    assert_eq!((film.level(), desk.counted(Event::Chance)), (Played, 2));
}

#[test]
fn a_chance_ends_even_if_every_tick_finds_the_game_running() {
    // The two take turns of half a tick. A kernel thread shifts those, and nothing does so again.
    for shift in 1..8 {
        let (desk, _game) = Desk::with_a_game();
        let (build, kthread) = (desk.busy(desk.process()), desk.process());
        kthread.is_kthread.set(true);
        desk.run(2050);
        assert_eq!((build.level(), desk.counted(Event::Chance)), (Played, 2));
        desk.burst(&kthread, us(500 * shift));
        desk.run(250);
        assert_eq!(build.level(), Other, "{shift}");
    }
}
