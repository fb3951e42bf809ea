// SPDX-License-Identifier: GPL-2.0

//! Numbers, sets, names and packed words.

use super::desk::report;
use crate::{kernel::memory::Number, ms};
use huc_policy::{
    class::{
        application::Sets,
        attention::Part,
        grade::{Grade, Share, Weight},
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
    state::accounts::{Accounts, CLIENTS, REMAPPERS, REPORTERS, TABLE},
    units::{bits, Nanos, NodeId},
};
use std::collections::BTreeSet;
use Level::{Input, Kthread, Light, Other, Output, Probation};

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
    let levels = ["kthread", "input", "output", "light", "probation", "other"];
    assert_eq!(Level::ALL.map(Level::name), levels);
    assert_eq!(Reason::LockHolder.name(), "lock-holder");
    assert_eq!(Share::Starting.name(), "starting");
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
    #[rustfmt::skip]
    let grades = [
        Grade::plain(Kthread),
        Grade { account: Account(0x1234), weight: Weight::MOST, ..plain },
        Grade { sets: sets(true, false), played: true, parts: 8, ..plain },
        Grade { sets: sets(false, true), proxy: true, favour: 20, ..plain },
        Grade { borrowed: true, screen: Part(99), earned: Part(37), ..plain },
    ];
    for grade in grades {
        assert_eq!(Grade::unpack(grade.pack()), Some(grade));
    }
    assert_eq!(Grade::unpack(0), None);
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
            ..Call::default()
        };
        let wanted = Report {
            server,
            captures,
            ..report(2, 3)
        };
        assert_eq!(call.check(), Ok((Target::Pid(0), wanted)));
    }
}

#[test]
fn two_reports_give_the_later_input_all_the_output_and_either_flag() {
    #[rustfmt::skip]
    let (server, recorder) = (
        Report { server: true, ..report(2, 10) },
        Report { captures: true, ..report(4, 5) },
    );
    let both = server.combined(recorder);
    assert_eq!(
        (both.input, both.output, both.server, both.captures),
        (4, 15, true, true)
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
