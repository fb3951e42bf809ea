// SPDX-License-Identifier: GPL-2.0

//! Who takes from the fair class, and what an attended application's bulk threads keep beside them.

use super::desk::{assert_near, grade, Desk, SHOWN, TINY, TYPED};
use crate::{
    kernel::{memory::Number, Kernel},
    ms,
};
use huc_policy::{
    class::grade::{Grade, Protection, Weight},
    cpu::takers::Takers,
    level::Level::{self, Input, Other, Output, Played, Probation},
    standing::loan::Account,
    task::promotion,
};

fn of(level: Level, account: u16) -> Grade {
    Grade {
        account: Account(account),
        ..Grade::plain(level)
    }
}

#[test]
fn played_work_is_remembered_for_250_ms() {
    let takers = Takers::<Number>::default();
    takers.see_played(ms(1000));
    assert_eq!(
        [1249, 1250].map(|now| takers.include_played(ms(now))),
        [true, false]
    );
}

#[test]
fn only_what_is_attended_to_takes_and_a_server_that_rests_does_not() {
    let takes = |grade| {
        let takers = Takers::<Number>::default();
        takers.see_running(grade, ms(1000));
        takers.include_another(Account(9), ms(1000))
    };
    let those = Level::QUEUES.into_iter().filter(|&it| takes(of(it, 1)));
    assert_eq!(Vec::from_iter(those), [Input, Output, Played]);
    // A film has a server's weight during its chance.
    let weight = Weight::MOST;
    assert_eq!(
        [Output, Played].map(|it| takes(Grade {
            weight,
            ..of(it, 1)
        })),
        [false, true]
    );
}

#[test]
fn each_application_learns_of_any_other_for_250_ms_and_never_of_itself() {
    let takers = Takers::<Number>::default();
    for (account, now) in [(1, 1000), (2, 1050), (2, 1100)] {
        takers.see_running(of(Output, account), ms(now));
    }
    let knows = |now| [1, 2].map(|it| takers.include_another(Account(it), ms(now)));
    assert_eq!(
        [1249, 1250, 1349, 1350].map(knows),
        [[true, true], [true, false], [true, false], [false, false]]
    );
}

#[test]
fn the_worker_of_a_watched_window_keeps_its_stock_share_beside_a_game() {
    for (report, has_asked, share) in [(SHOWN, false, 50), (TINY, false, 10), (SHOWN, true, 10)] {
        let (desk, _game) = Desk::with_a_game();
        let worker = desk.sibling(&desk.front(report));
        if has_asked {
            promotion::never_promote::<Kernel>(&worker.thread.process, &desk);
        }
        desk.busy(worker.clone());
        desk.run(3000);
        assert_near(desk.shares(400, [&worker]), [share], 2);
    }
}

#[test]
fn the_worker_of_a_played_window_leaves_the_fair_class_for_anothers_film_but_not_for_its_own() {
    for (is_own, level) in [(true, Other), (false, Probation)] {
        let desk = Desk::new(1);
        let editor = desk.front(TYPED);
        let worker = desk.busy(desk.sibling(&editor));
        desk.run(600);
        let film = if is_own { editor } else { desk.window(SHOWN) };
        desk.play(&film, 10, 12);
        assert_eq!(worker.level(), level);
        assert!(is_own || grade(&worker).protection == Protection::Full);
    }
}
