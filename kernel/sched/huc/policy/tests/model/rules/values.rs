// SPDX-License-Identifier: GPL-2.0

//! Numbers, sets, names and packed words.

use super::desk::report;
use crate::{kernel::memory::Number, ms};
use huc_policy::{
    class::{
        application::Sets,
        attention::Attended,
        grade::{Grade, Protection, Stock, Weight},
        stretch::Work,
    },
    event::{Counters, Event, Events},
    level::{Level, Levels},
    rating::{Rating, Ratings},
    report::{
        pad::{Event as PadEvent, Pads},
        role::Role,
        Call, Report, Target, FLAG_CAPTURE, FLAG_SERVER, SIZE,
    },
    standing::{loan::Account, Entitlement, Reason},
    state::accounts::{self, Accounts, CLIENTS, REMAPPERS, REPORTERS, TABLE},
    units::{bits, Nanos, NodeId},
};
use std::collections::BTreeSet;
use Level::{Input, Kthread, Light, Other, Output, Played, Probation};

fn set(levels: &[Level]) -> Levels {
    levels.iter().copied().collect()
}

#[test]
fn sets_of_levels_follow_their_order() {
    let some = set(&[Kthread, Output, Probation]);
    assert_eq!(some.before(Probation), set(&[Kthread, Output]));
    assert_eq!(some.before(Output), set(&[Kthread]));
    assert_eq!(some.after(Output), set(&[Probation]));
    assert_eq!(some.with(Output, true).with(Input, false), some);
    let more = set(&[Output, Other]);
    assert_eq!(some.union(more), set(&[Kthread, Output, Probation, Other]));
    assert_eq!(some.without(more), set(&[Kthread, Probation]));
    assert_eq!(some.among(more), Levels::of(Output));
    assert_eq!(Levels::ATTENDED, set(&[Input, Output, Played]));
    let contended = [&[][..], &[Light], &[Input, Other]].map(|it| set(it).is_contended());
    assert_eq!(contended, [false, false, true]);
    assert_eq!(Vec::from_iter(bits(0b1010_0001)), [0, 5, 7]);
}

#[test]
fn time_converts_and_saturates() {
    let time = Nanos(2_345_678_901);
    assert_eq!(
        (time.micros(), time.millis(), time.seconds()),
        (2_345_678, 2345, 2)
    );
    let longest = [i64::MAX as u64 - 1, u64::MAX].map(|it| Nanos(it).signed());
    assert_eq!(longest, [i64::MAX - 1, i64::MAX]);
}

#[test]
fn a_reused_pid_is_another_process() {
    const LAST_PID: i32 = 4_194_303;
    let [old, new] = [1, 2].map(|serial| NodeId::new(serial, LAST_PID));
    assert!(old != new && old.pid() == LAST_PID && new.pid() == LAST_PID);
}

#[test]
fn each_client_reporter_and_the_remappers_have_an_account_of_their_own() {
    for (slot, place) in [(0, 0), (1, 5), (REPORTERS - 1, CLIENTS - 1)] {
        assert_eq!(
            Accounts::locate(Accounts(slot).client(place)),
            (slot, place)
        );
    }
    assert_eq!(Accounts::locate(Accounts(3).own()), (3, TABLE - 1));
    assert_eq!(Accounts::locate(REMAPPERS), (REPORTERS, 0));
}

#[test]
fn the_released_names_stay() {
    let levels = [
        "kthread",
        "input",
        "output",
        "light",
        "played",
        "probation",
        "other",
    ];
    assert_eq!(Level::ALL.map(Level::name), levels);
    assert_eq!(Reason::LockHolder.name(), "lock-holder");
    let rows = [Attended::Played, Attended::Watched, Attended::Neither];
    assert_eq!(rows.map(Attended::name), ["played", "watched", "neither"]);
    assert_eq!([Work::Rests, Work::Busy].map(Work::name), ["rests", "busy"]);
    assert_eq!(Role::default().name(), "unnamed");
}

#[test]
fn each_event_has_its_own_name_and_counter() {
    let names = BTreeSet::from(Event::ALL.map(Event::name));
    assert_eq!(names.len(), Event::ALL.len());
    let counters = Counters::<Number>::default();
    assert!(counters.count_if(true, Event::Pushed) && !counters.count_if(false, Event::Pulled));
    counters.count(Event::Pushed);
    assert_eq!(
        [Event::Pushed, Event::Pulled].map(|it| counters.get(it)),
        [2, 0]
    );
}

#[test]
fn a_grade_survives_packing() {
    let plain = Grade::plain(Probation);
    let sets = |all, front| Sets { all, front };
    let stock = |weight, standing| plain.with_stock(Stock { weight, standing });
    #[rustfmt::skip]
    let grades = [
        Grade { account: Account(0x1234), weight: Weight::MOST, ..stock(0, 0) },
        Grade { account: Account(0), weight: Weight(1023), ..stock(u32::MAX, 511) },
        Grade { sets: sets(true, false), protection: Protection::Fresh, ..stock(777, 77) },
        Grade { sets: sets(false, true), proxy: true, favour: 20, ..plain },
        Grade { borrowed: true, protection: Protection::Full, ..stock(4, u32::MAX) },
    ];
    for grade in grades.into_iter().chain(Level::QUEUES.map(Grade::plain)) {
        assert_eq!(Grade::unpack(grade.pack()), Some(grade));
    }
    assert_eq!(Grade::unpack(0), None);
}

#[test]
fn a_grade_has_room_for_every_cpu_weight_and_forgives_half_of_a_standing() {
    let rounded = |weight, standing| {
        Grade::plain(Light)
            .with_stock(Stock { weight, standing })
            .stock
    };
    // The least that the fair class has, and a `cpu.weight` of 1, 100 and 10,000.
    let weights = [2, 10, 1024, 102_400].map(|it| rounded(it, 0).weight);
    assert_eq!(weights, [4, 8, 1024, 102_400]);
    let standings = [1024, 512, 256, 16, 15].map(|it| rounded(1024, it).standing);
    assert_eq!(standings, [1024, 1024, 512, 32, 0]);
}

#[test]
fn ratings_divide_only_what_is_attended_to_and_rests_and_stock_weights_what_is_held_to_stock() {
    let turns = |weight, stock, nice| {
        [Input, Output, Played, Light, Probation].map(|level| {
            let grade = Grade {
                weight,
                ..Grade::plain(level)
            };
            let stock = Stock {
                weight: stock,
                ..Stock::DEFAULT
            };
            grade.with_stock(stock).with_nice(nice).turns(1).0
        })
    };
    assert_eq!(turns(Weight(64), 1024, 0), [64, 64, 256, 256, 256]);
    assert_eq!(turns(Weight::MOST, 1024, 0), [1024; 5]);
    // The stock weight has the nice value in it already.
    assert_eq!(turns(Weight::FULL, 1024, -10), [640, 640, 640, 256, 256]);
    assert_eq!(turns(Weight::FULL, 3072, 0)[3..], [768; 2]);
    assert_eq!(turns(Weight::FULL, 0, 0)[3..], [1; 2]);
    assert_eq!(turns(Weight::MOST, 102_400, 0)[3..], [u16::MAX; 2]);
}

#[test]
fn ordinary_groups_have_accounts_that_are_nobody_elses_and_seldom_the_same() {
    let groups = BTreeSet::from_iter((0..64).map(|it| accounts::of_group(it << 9).0));
    assert!(groups.len() > 56);
    for account in (0..4000).map(accounts::of_group) {
        let (slot, place) = Accounts::locate(account);
        assert!(accounts::is_of_group(account) && slot == REPORTERS && place < TABLE);
    }
    let others = [
        Account(0),
        Accounts(REPORTERS - 1).own(),
        REMAPPERS,
        Account::NONE,
    ];
    assert_eq!(others.map(accounts::is_of_group), [false; 4]);
}

#[test]
fn an_entitlement_survives_packing_up_to_its_limit() {
    const MOST: u32 = 2_097_151;
    let entitlement = |input, output, server| Entitlement {
        ratings: Ratings::new(input, output),
        account: Account(0x4321),
        borrowed: false,
        job: false,
        server,
    };
    for it in [entitlement(1, 0, true), entitlement(0, MOST, false)] {
        assert_eq!(Entitlement::unpack(it.pack()), Some(it));
    }
    let cut = Entitlement::unpack(entitlement(u32::MAX, 7, false).pack());
    assert_eq!(cut, Some(entitlement(MOST, 7, false)));
    assert_eq!(Entitlement::unpack(0), None);
}

#[test]
fn a_low_rating_lasts_until_it_first_fades() {
    let faded =
        [(50, 0), (50, 1), (200, 1), (198, 1)].map(|(it, seconds)| Rating(it).faded(seconds));
    assert_eq!(faded, [50, 0, 100, 0].map(Rating));
}

#[test]
fn a_weight_is_the_root_of_the_rating_and_nice_adds_to_it() {
    let weights = [1000, 563, 250, 63].map(|it| Weight::of(Rating(it), Rating::FULL).0);
    assert_eq!(weights, [256, 192, 128, 64]);
    assert_eq!([1, 10].map(|it| Weight(100).favoured(it).0), [115, 250]);
    assert_eq!(Grade::plain(Input).with_nice(-7).favour, 7);
}

#[test]
fn a_calls_flags_reach_its_report() {
    for (flags, server, captures) in [
        (0, false, false),
        (FLAG_SERVER, true, false),
        (FLAG_CAPTURE, false, true),
    ] {
        let call = Call {
            size: SIZE,
            sched_flags: 0x8000_0000_0000_0000,
            flags,
            input: 2,
            output: 3,
            area: 4,
            ..Call::default()
        };
        let wanted = Report {
            server,
            captures,
            area: 4,
            ..report(2, 3)
        };
        assert_eq!(call.check(), Ok((Target::Pid(0), wanted)));
    }
}

#[test]
fn two_reports_give_the_later_input_all_the_output_the_larger_area_and_either_flag() {
    #[rustfmt::skip]
    let (server, recorder) = (
        Report { server: true, area: 7, ..report(2, 10) },
        Report { captures: true, area: 6, ..report(4, 5) },
    );
    let both = server.combined(recorder);
    assert_eq!(
        (
            both.input,
            both.output,
            both.area,
            both.server,
            both.captures
        ),
        (4, 15, 7, true, true)
    );
    assert!(!report(0, 9).is_first_after(report(0, 1)));
    assert!(!report(1, 0).is_first_after(report(2, 0)));
}

#[test]
fn a_stick_must_move_by_over_an_eighth_and_two_pads_are_kept_apart() {
    let mut pads = Pads::default();
    let mut moves = |names, to| {
        let (number, from, range) = (1, 0, 80);
        let event = PadEvent::Axis {
            number,
            from,
            to,
            range,
        };
        pads.event(names, event, ms(1000))
    };
    assert!(!moves([1, 2], 10) && moves([1, 2], 11));
    assert!(moves([3, 4], 11) && !moves([1, 2], 12));
    assert!(pads.is_in_use(1, ms(1999)) && !pads.is_in_use(1, ms(2000)));
}
