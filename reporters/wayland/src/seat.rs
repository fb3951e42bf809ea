// SPDX-License-Identifier: MIT

//! Which surface each device is at, and which of its events are the user's work.

use std::time::{Duration, Instant};

use crate::sys::wl_resource;

/// The compositor may keep a key's release to itself.
const LONGEST_HOLD: Duration = Duration::from_secs(60);

type Surface = *mut wl_resource;

#[derive(Clone, Copy, PartialEq)]
pub enum Device {
    Keyboard,
    Pointer,
    Touch,
    Pen,
}

#[derive(Clone, Copy)]
pub enum Event {
    Enter(Surface),
    Leave,
    Press(i32),
    Release(i32),
    Touch(Surface),
    /// Motion, which counts while a button is down, and otherwise only if it is answered.
    Hover,
    /// Relative motion, which counts for the surface that has the keyboard.
    Look,
    /// The pointer is locked or confined to its surface, or is free again.
    Constrain(bool),
    Use,
}

#[derive(Clone, Copy, Default)]
struct Focus {
    surface: Option<Surface>,
    /// The latest key or button that the user has pressed, while it is down.
    held: Option<(i32, Instant)>,
    is_constrained: bool,
}

#[derive(Default)]
pub struct Seat([Focus; 4]);

impl Seat {
    pub fn focus(&self, device: Device) -> Option<Surface> {
        self.0[device as usize].surface
    }

    /// Says whether the event counts as input. `is_real` is asked only if it might.
    pub fn follow(&mut self, device: Device, event: Event, is_real: impl Fn() -> bool) -> bool {
        let keyboard = self.focus(Device::Keyboard);
        let focus = &mut self.0[device as usize];
        match event {
            Event::Enter(surface) => focus.surface = Some(surface),
            Event::Leave => *focus = Focus::default(),
            Event::Press(code) if is_real() => {
                focus.held = Some((code, Instant::now()));
                return true;
            }
            Event::Press(_) => {}
            Event::Release(code) => {
                focus.held.take_if(|(held, _)| *held == code);
                return is_real();
            }
            Event::Touch(surface) => {
                focus.surface = Some(surface);
                return is_real();
            }
            Event::Hover => return focus.held.is_some() && is_real(),
            Event::Look => return keyboard.is_some() && focus.surface == keyboard && is_real(),
            Event::Constrain(is_constrained) => focus.is_constrained = is_constrained,
            Event::Use => return is_real(),
        }
        false
    }

    pub fn is_pointer_constrained(&self) -> bool {
        self.0[Device::Pointer as usize].is_constrained
    }

    /// Clients repeat a held key themselves, so no event would renew their rating.
    pub fn is_key_held(&self) -> bool {
        let held = self.0[Device::Keyboard as usize].held;
        held.is_some_and(|(_, since)| since.elapsed() < LONGEST_HOLD)
    }

    pub fn forget(&mut self, surface: Surface) {
        let at_surface = self.0.iter_mut().filter(|it| it.surface == Some(surface));
        at_surface.for_each(|focus| *focus = Focus::default());
    }
}

#[cfg(test)]
mod tests {
    use super::{Device::*, Event::*, *};

    const WINDOW: Surface = 8 as Surface;

    #[test]
    fn motion_counts_while_dragging_or_in_the_focused_window() {
        let mut seat = Seat::default();
        let events = [
            Enter(WINDOW),
            Hover,
            Look,
            Press(1),
            Hover,
            Release(1),
            Hover,
        ];
        let counted = events.map(|event| seat.follow(Pointer, event, || true));
        assert_eq!(counted, [false, false, false, true, true, true, false]);
        seat.follow(Keyboard, Enter(WINDOW), || false);
        assert!(seat.follow(Pointer, Look, || true));
    }

    #[test]
    fn a_constraint_ends_when_the_pointer_leaves() {
        let mut seat = Seat::default();
        let constrained = [Enter(WINDOW), Constrain(true), Leave].map(|event| {
            assert!(!seat.follow(Pointer, event, || true));
            seat.is_pointer_constrained()
        });
        assert_eq!(constrained, [false, true, false]);
    }

    #[test]
    fn only_a_real_key_is_held_and_only_while_its_window_lasts() {
        let mut seat = Seat::default();
        seat.follow(Keyboard, Enter(WINDOW), || false);
        assert!(!seat.follow(Keyboard, Press(30), || false) && !seat.is_key_held());
        seat.follow(Keyboard, Press(30), || true);
        seat.follow(Keyboard, Release(31), || true);
        assert!(seat.is_key_held());
        seat.forget(WINDOW);
        assert!(!seat.is_key_held() && seat.focus(Keyboard).is_none());
    }
}
