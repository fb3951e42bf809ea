// SPDX-License-Identifier: GPL-2.0

//! Which of a pad's events a person caused.

use super::{ms, prelude::*};
use crate::policy::report::pad::{self, Event, Pads};

fn moves(pads: &mut Pads, [from, to]: [i32; 2], range: u32) -> bool {
    let event = Event::Axis {
        number: 0,
        from,
        to,
        range,
    };
    pads.event([1, 2], event, ms(5000))
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_pads))]
mod tests {
    use super::*;

    #[test]
    fn a_stick_counts_when_it_has_moved_far_and_a_hat_always() {
        let mut pads = Pads::default();
        let steps = [[128, 140], [140, 110], [110, 150], [150, 170], [170, 160]];
        let counted = steps.map(|step| moves(&mut pads, step, 255));
        assert_eq!(counted, [false, false, false, true, false]);
        assert!(moves(&mut Pads::default(), [0, -1], 2));
        assert!(moves(&mut Pads::default(), [i32::MIN, i32::MAX], u32::MAX));
    }

    #[test]
    fn a_pad_is_in_use_under_both_its_names_for_a_moment() {
        let mut pads = Pads::default();
        for device in 1..20 {
            pads.event([device, device + 100], Event::Button, ms(device as u32));
        }
        let in_use = [19, 119, 50].map(|device| pads.is_in_use(device, ms(500)));
        assert_eq!(in_use, [true, true, false]);
        assert!(!pads.is_in_use(19, ms(2000)));
    }

    #[test]
    fn its_input_falls_by_one_a_second() {
        let inputs = [0, 1500, 9000].map(|later| pad::input(Some(ms(1000)), ms(1000 + later)));
        assert_eq!(inputs, [5, 4, 0]);
    }
}
