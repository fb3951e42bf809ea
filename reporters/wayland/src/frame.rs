// SPDX-License-Identifier: MIT

//! The largest frame that a surface has drawn since it was last looked at, in constant space.
//!
//! Xwayland commits a slow client's frame in pieces, so a frame ends as in the ledger's
//! `huc_frame.c`: when the client goes back over what it has drawn.

use std::mem::take;
use std::time::{Duration, Instant};

use crate::damage::Space;
use crate::view::{Boxes, Rect, View};

/// Painting over a younger frame is part of it, as text is on its background.
const FRAME: Duration = Duration::from_millis(100);
/// A plotter never goes back, and yet changes little at a time.
const LONGEST_FRAME: Duration = Duration::from_secs(1);
/// Beyond this many rectangles, only their bounds are kept.
const MOST_RECTANGLES: usize = 16;

const SPACES: [Space; 2] = [Space::Surface, Space::Buffer];

/// Rectangles that may overlap, by their [`Space`].
#[derive(Clone, Copy, Default)]
struct Region([Boxes<MOST_RECTANGLES>; SPACES.len()]);

impl Region {
    fn iter(&self) -> impl Iterator<Item = (Rect, Space)> + '_ {
        let within = |space| self.0[space as usize].iter().map(move |it| (it, space));
        SPACES.into_iter().flat_map(within)
    }

    fn add(&mut self, rect: Rect, space: Space) {
        if rect.area() > 0 && !self.holds(rect, space) {
            self.0[space as usize].push_or_merge(rect);
        }
    }

    fn holds(&self, rect: Rect, space: Space) -> bool {
        let mut held = self.0[space as usize].iter();
        held.any(|it| it.meet(rect) == Some(rect))
    }

    /// With no view at hand, which tells what is hidden, overlaps or lies outside the surface.
    fn rough_area(&self) -> u64 {
        total(self.iter().map(|(rect, _)| rect))
    }

    /// What moves is rubbed out and drawn anew, which is half old and half new.
    fn paints_over(&self, earlier: &Self) -> bool {
        let again = self.iter().filter_map(|(rect, space)| {
            let overlaps = earlier.0[space as usize].iter();
            (overlaps.filter_map(|it| it.meet(rect))).max_by_key(|it| it.area())
        });
        total(again) >= self.rough_area().div_ceil(2)
    }

    fn visible_area(&self, view: &View) -> u64 {
        let mut unchanged = view.visible();
        let visible = total(unchanged.iter().copied());
        for rect in self.iter().filter_map(|(it, space)| view.locate(it, space)) {
            unchanged = unchanged.iter().flat_map(|it| it.without(rect)).collect();
        }
        visible.saturating_sub(total(unchanged.into_iter()))
    }
}

fn total(rects: impl Iterator<Item = Rect>) -> u64 {
    rects.map(Rect::area).fold(0, u64::saturating_add)
}

#[derive(Default)]
pub struct Frames {
    /// Not yet committed.
    pending: Region,
    current: Region,
    /// Of `current`.
    begun: Option<Instant>,
    /// Of those that have ended since the last look.
    largest: Region,
    /// `current` has grown since the last look.
    is_fresh: bool,
}

impl Frames {
    pub fn add(&mut self, rect: Rect, space: Space) {
        self.pending.add(rect, space);
    }

    /// Returns about the area of the frame so far, in the client's own pixels.
    pub fn commit(&mut self, now: Instant) -> u64 {
        let drawn = take(&mut self.pending);
        let age = self.begun.map_or(LONGEST_FRAME, |begun| now - begun);
        if age >= LONGEST_FRAME || (age >= FRAME && drawn.paints_over(&self.current)) {
            self.begun = Some(now);
            let ended = take(&mut self.current);
            if self.is_fresh && ended.rough_area() > self.largest.rough_area() {
                self.largest = ended;
            }
        }
        self.is_fresh = true;
        (drawn.iter()).for_each(|(rect, space)| self.current.add(rect, space));
        self.current.rough_area()
    }

    /// The most that one frame was seen to change, at 96 dpi, and starts afresh.
    pub fn take_area(&mut self, view: Option<&View>) -> u64 {
        let current = take(&mut self.is_fresh).then_some(self.current);
        let frames = current.into_iter().chain([take(&mut self.largest)]);
        let Some(view) = view.filter(|it| !it.is_background) else {
            return 0;
        };
        let most = frames.map(|it| it.visible_area(view)).max();
        view.unscaled(most.unwrap_or(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: Rect = Rect::new(0, 0, i32::MAX, i32::MAX);

    /// A window of 320x200 whose buffer has twice the scale.
    fn view() -> View {
        View {
            place: Rect::new(50, 50, 320, 200),
            size: [320, 200],
            buffer_size: [640, 400],
            screens: [Rect::new(0, 0, 1000, 1000)].into_iter().collect(),
            ..View::default()
        }
    }

    /// Commits a second's worth at `rate`, with the damage that `draw` gives for each number.
    fn area(view: &View, rate: i32, space: Space, draw: impl Fn(i32) -> Vec<Rect>) -> u64 {
        let (mut frames, start) = (Frames::default(), Instant::now());
        for number in 0..rate {
            (draw(number).into_iter()).for_each(|rect| frames.add(rect, space));
            frames.commit(start + Duration::from_secs(1) * number as u32 / rate as u32);
        }
        let area = frames.take_area(Some(view));
        assert_eq!(frames.take_area(Some(view)), 0, "a frame counted twice");
        area
    }

    #[test]
    fn the_frame_rate_and_overlaps_add_nothing() {
        for rate in [1, 60, 2000] {
            let spots = [(0, 0), (8, 0), (304, 184)].map(|(x, y)| Rect::new(x, y, 16, 16));
            assert_eq!(area(&view(), rate, Space::Surface, |_| spots.into()), 640);
            assert_eq!(area(&view(), rate, Space::Buffer, |_| vec![ALL]), 64_000);
        }
    }

    #[test]
    fn a_frame_in_pieces_counts_whole_and_a_sprite_does_not_add_up() {
        let row = |n| (0..40).map(|x| Rect::new(8 * x, 8 * n, 8, 8)).collect();
        assert_eq!(area(&view(), 25, Space::Surface, row), 64_000);
        let spot = |n: i32| Rect::new(n % 20 * 16, n / 20 * 16, 16, 16);
        let sprite = area(&view(), 50, Space::Surface, |n| vec![spot(n), spot(n + 1)]);
        assert_eq!(sprite, 6 * 16 * 16);
    }

    #[test]
    fn the_largest_frame_counts_as_far_as_it_is_seen() {
        let mut view = view();
        view.covers = [Rect::new(0, 0, 1000, 150)].into_iter().collect();
        let draw = |n| vec![if n == 1 { ALL } else { Rect::new(0, 190, 9, 9) }];
        assert_eq!(area(&view, 5, Space::Surface, draw), 32_000);
        view.is_background = true;
        assert_eq!(area(&view, 5, Space::Surface, draw), 0);
    }

    #[test]
    fn a_desktop_in_physical_pixels_is_divided_by_its_scale() {
        let mut view = view();
        view.place = Rect::new(0, 0, 640, 400);
        assert_eq!(area(&view, 1, Space::Buffer, |_| vec![ALL]), 64_000);
    }

    #[test]
    fn absurd_rectangles_overflow_nothing() {
        let edges = [i32::MIN, -1, 0, 1, i32::MAX];
        let at = |x| edges.map(|extent| Rect::new(x, x, extent, extent));
        let draw = |n| edges.into_iter().flat_map(|x| at(x ^ n)).collect();
        assert!(area(&view(), 30, Space::Buffer, draw) <= 64_000);
    }
}
