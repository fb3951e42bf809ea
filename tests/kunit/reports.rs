// SPDX-License-Identifier: GPL-2.0

//! Report checking.

use super::prelude::*;
use crate::policy::{
    report::{
        self,
        role::{self, Role},
        Call, Fault, RateLimit, Report, Target,
    },
    units::Nanos,
};

const GOOD: Call = Call {
    pid: 7,
    size: report::SIZE,
    sched_policy: 0,
    sched_flags: report::SCHED_FLAG,
    flags: 0,
    pidfd: 0,
    input: report::INPUT_MAX,
    output: report::OUTPUT_MAX,
    area: 0,
    rule: 0,
    reserved: [0; 2],
};

fn outcome(change: impl FnOnce(&mut Call)) -> Result<Target, Fault> {
    let mut call = GOOD;
    change(&mut call);
    call.check().map(|(target, _)| target)
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_reports))]
mod tests {
    use super::*;

    #[test]
    fn a_process_is_named_by_pid_or_by_pidfd_but_not_both() {
        let by_pidfd = |call: &mut Call| (call.flags, call.pidfd) = (report::FLAG_PIDFD, 3);
        assert_eq!(outcome(|_| ()), Ok(Target::Pid(7)));
        assert_eq!(outcome(by_pidfd), Err(Fault::Malformed));
        assert_eq!(outcome(|call| call.pidfd = 3), Err(Fault::Malformed));
        let only_pidfd = outcome(|call| {
            by_pidfd(call);
            call.pid = 0;
        });
        assert_eq!(only_pidfd, Ok(Target::Pidfd(3)));
    }

    #[test]
    fn each_field_is_checked() {
        assert_eq!(outcome(|call| call.size -= 1), Err(Fault::Size));
        assert_eq!(outcome(|call| call.input += 1), Err(Fault::Range));
        assert_eq!(outcome(|call| call.output += 1), Err(Fault::Range));
        assert_eq!(outcome(|call| call.flags = 16), Err(Fault::Malformed));
        assert_eq!(outcome(|call| call.sched_flags |= 1), Err(Fault::Malformed));
        assert_eq!(outcome(|call| call.sched_policy = 1), Err(Fault::Malformed));
        assert_eq!(
            outcome(|call| call.reserved = [0, 1]),
            Err(Fault::Malformed)
        );
    }

    #[test]
    fn only_the_caller_can_be_kept_ordinary() {
        let never = Call {
            pid: 0,
            flags: report::FLAG_NEVER,
            input: 0,
            output: 0,
            ..GOOD
        };
        assert_eq!(never.check_never(), Ok(()));
        for other in [Call { pid: 7, ..never }, Call { input: 1, ..never }] {
            assert_eq!(other.check_never(), Err(Fault::Malformed));
        }
    }

    #[test]
    fn a_role_has_a_plain_name_and_one_that_sees_the_display_is_enough() {
        let sound = Role::new(role::FLAG_NO_DISPLAY, *b"sound\0\0\0\0\0\0\0").unwrap_or_default();
        assert_eq!(sound.name(), "sound");
        assert_eq!(Role::new(0, *b"two\nlines\0\0\0"), None);
        assert_eq!(Role::new(0, *b"unterminated"), None);
        assert_eq!(Role::new(2, *b"sound\0\0\0\0\0\0\0"), None);
        assert!(Role::miss_the_display([sound, sound]));
        assert!(!Role::miss_the_display([sound, Role::default()]));
        assert!(!Role::miss_the_display([]));
    }

    #[test]
    fn only_a_new_kind_of_rating_takes_the_immediate_path() {
        let report = |input, output| Report {
            input,
            output,
            ..Report::default()
        };
        assert!(report(5, 9).is_first_after(report(0, 9)));
        assert!(report(5, 9).is_first_after(report(5, 0)));
        assert!(!report(5, 9).is_first_after(report(1, 1)));
    }

    #[test]
    fn a_flood_is_refused_until_it_has_paused() {
        let mut limit = RateLimit::default();
        let mut flood = |now| (0..10_000).filter(|_| limit.admit(now)).count();
        assert_eq!(flood(Nanos::SECOND), RateLimit::PER_SECOND as usize);
        assert_eq!(
            flood(Nanos::from_millis(1500)),
            RateLimit::PER_SECOND as usize / 2
        );
    }
}
