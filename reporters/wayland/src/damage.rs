// SPDX-License-Identifier: MIT

//! What a surface has changed since it was last looked at, in constant space.

use std::time::Duration;

use crate::view::{Rect, View};

/// The latest rectangles stand for all.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Space {
    #[default]
    Surface,
    Buffer,
}

#[derive(Default)]
pub struct Damage {
    sample: [(Rect, Space); SAMPLE],
    rectangles: u64,
    /// Those that had damage.
    commits: u64,
    is_pending: bool,
}

impl Damage {
    pub fn add(&mut self, rect: Rect, space: Space) {
        self.sample[self.rectangles as usize % SAMPLE] = (rect, space);
        self.rectangles += 1;
        self.is_pending = true;
    }

    /// Says whether the commit changes anything.
    pub fn commit(&mut self) -> bool {
        self.commits += u64::from(self.is_pending);
        std::mem::take(&mut self.is_pending)
    }

    /// The pixels that were seen to change during `time`, and starts afresh. No frame counts for
    /// more than is visible, and no more frames count than a monitor shows.
    pub fn take_visible(&mut self, view: Option<&View>, time: Duration) -> u64 {
        let past = std::mem::take(self);
        // The latest rectangle may belong to a commit that is still to come.
        if past.is_pending {
            let (rect, space) = past.sample[(past.rectangles - 1) as usize % SAMPLE];
            self.add(rect, space);
        }
        let Some(view) = view.filter(|_| past.commits > 0) else {
            return 0;
        };
        let visible = view.visible();
        let seen = |rect: Rect| -> f64 {
            let parts = visible.iter().filter_map(|piece| piece.meet(rect));
            parts.map(|part| part.area() as f64).sum()
        };
        let sample = &past.sample[..SAMPLE.min(past.rectangles as usize)];
        let placed = sample
            .iter()
            .filter_map(|&(rect, it)| view.locate(rect, it));
        let mean = placed.map(seen).sum::<f64>() / sample.len() as f64;
        let frame = (mean * past.rectangles as f64 / past.commits as f64).min(seen(view.place));
        let refreshes = 1.0 + time.as_secs_f64() * f64::from(view.refresh_hz);
        (frame * refreshes.min(past.commits as f64)).ceil() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: Rect = Rect::new(0, 0, i32::MAX, i32::MAX);

    /// A second's frames in a window of 100x100 whose buffer has twice the scale.
    fn pixels(x: i32, covers: &[Rect], frames: u32, frame: &[(Rect, Space)]) -> u64 {
        let view = View {
            place: Rect::new(x, 0, 100, 100),
            size: [100, 100],
            buffer_size: [200, 200],
            refresh_hz: 59,
            screens: [Rect::new(0, 0, 1000, 1000)].into_iter().collect(),
            covers: covers.iter().copied().collect(),
            is_background: false,
        };
        let mut damage = Damage::default();
        for _ in 0..frames {
            frame.iter().for_each(|&(rect, it)| damage.add(rect, it));
            damage.commit();
        }
        damage.take_visible(Some(&view), Duration::from_secs(1))
    }

    #[test]
    fn damage_is_clamped_and_scaled() {
        assert_eq!(pixels(0, &[], 25, &[(ALL, Space::Surface)]), 250_000);
        let corner = (Rect::new(180, 180, 99, 99), Space::Buffer);
        assert_eq!(pixels(500, &[], 1, &[corner]), 100);
    }

    #[test]
    fn only_what_is_uncovered_and_on_a_screen_counts() {
        let all = [(ALL, Space::Buffer)];
        assert_eq!(pixels(950, &[], 1, &all), 5000);
        let covers = [Rect::new(10, 10, 20, 20), Rect::new(20, 20, 20, 20)];
        assert_eq!(pixels(0, &covers, 1, &all), 10_000 - 700);
        let hidden = (Rect::new(12, 12, 5, 5), Space::Surface);
        assert_eq!(pixels(0, &covers, 25, &[hidden]), 0);
    }

    #[test]
    fn repeating_damage_or_outrunning_the_monitor_earns_no_more() {
        assert_eq!(pixels(0, &[], 1, &[(ALL, Space::Surface); 50]), 10_000);
        assert_eq!(pixels(0, &[], 5000, &[(ALL, Space::Surface)]), 600_000);
        assert_eq!(pixels(0, &[], 25, &[]), 0);
    }

    #[test]
    fn absurd_rectangles_overflow_nothing() {
        let edges = [i32::MIN, -1, 0, 1, i32::MAX];
        for (at, extent) in edges.into_iter().flat_map(|at| edges.map(|it| (at, it))) {
            let rect = Rect::new(at, at, extent, extent);
            assert!(pixels(at, &[rect], 1, &[(rect, Space::Buffer)]) <= 10_000);
        }
    }
}
