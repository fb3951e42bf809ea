// SPDX-License-Identifier: MIT

//! Where a surface is, and how much of it can be seen. `kwin/reporter.h` has the same types.

use crate::damage::Space;

/// Beyond this many pieces, further covers are ignored.
const MOST_PIECES: usize = 128;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Rect {
    pub const fn new(x: i32, y: i32, width: i32, height: i32) -> Self {
        Self {
            x,
            y,
            width,
            height,
        }
    }

    fn between(left: i32, top: i32, right: i32, bottom: i32) -> Option<Self> {
        let (width, height) = (right.saturating_sub(left), bottom.saturating_sub(top));
        (width > 0 && height > 0).then_some(Self::new(left, top, width, height))
    }

    fn right(self) -> i32 {
        self.x.saturating_add(self.width)
    }

    fn bottom(self) -> i32 {
        self.y.saturating_add(self.height)
    }

    pub fn area(self) -> u64 {
        self.width.max(0) as u64 * self.height.max(0) as u64
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        Self::between(
            self.x.max(other.x),
            self.y.max(other.y),
            self.right().min(other.right()),
            self.bottom().min(other.bottom()),
        )
    }

    fn join(self, other: Self) -> Self {
        let bounds = Self::between(
            self.x.min(other.x),
            self.y.min(other.y),
            self.right().max(other.right()),
            self.bottom().max(other.bottom()),
        );
        bounds.unwrap_or(self)
    }

    pub(crate) fn without(self, cover: Self) -> impl Iterator<Item = Self> {
        let pieces = match self.meet(cover) {
            None => [Some(self), None, None, None],
            Some(hole) => [
                Self::between(self.x, self.y, self.right(), hole.y),
                Self::between(self.x, hole.bottom(), self.right(), self.bottom()),
                Self::between(self.x, hole.y, hole.x, hole.bottom()),
                Self::between(hole.right(), hole.y, self.right(), hole.bottom()),
            ],
        };
        pieces.into_iter().flatten()
    }

    /// From the coordinates of something of `size`, to those in which that fills `place`.
    fn placed(self, size: [i32; 2], place: Self) -> Option<Self> {
        let inside = self.meet(Self::new(0, 0, size[0], size[1]))?;
        let across = |x: f64| f64::from(place.x) + f64::from(place.width) * x / f64::from(size[0]);
        let down = |y: f64| f64::from(place.y) + f64::from(place.height) * y / f64::from(size[1]);
        Self::between(
            across(inside.x.into()).floor() as i32,
            down(inside.y.into()).floor() as i32,
            across(inside.right().into()).ceil() as i32,
            down(inside.bottom().into()).ceil() as i32,
        )
    }
}

/// The first `N` rectangles that it is given.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Boxes<const N: usize> {
    count: u32,
    boxes: [Rect; N],
}

impl<const N: usize> Default for Boxes<N> {
    fn default() -> Self {
        Self {
            count: 0,
            boxes: [Rect::default(); N],
        }
    }
}

impl<const N: usize> FromIterator<Rect> for Boxes<N> {
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        let mut all = Self::default();
        for (slot, rect) in all.boxes.iter_mut().zip(rects) {
            *slot = rect;
            all.count += 1;
        }
        all
    }
}

impl<const N: usize> Boxes<N> {
    /// With no room left, it keeps only the bounds of all.
    pub(crate) fn push_or_merge(&mut self, rect: Rect) {
        if let Some(slot) = self.boxes.get_mut(self.count as usize) {
            *slot = rect;
            self.count += 1;
        } else {
            *self = [self.iter().fold(rect, Rect::join)].into_iter().collect();
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Rect> + '_ {
        self.boxes.iter().copied().take(self.count as usize)
    }
}

/// All rectangles are in the desktop's coordinates.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct View {
    pub place: Rect,
    /// In the surface's own coordinates.
    pub size: [i32; 2],
    pub buffer_size: [i32; 2],
    pub refresh_hz: u32,
    /// The monitors that are on.
    pub screens: Boxes<16>,
    /// What is opaque, and in front of the surface.
    pub covers: Boxes<64>,
    /// It belongs to the desktop's background, which nobody watches.
    pub is_background: bool,
}

impl View {
    pub(crate) fn screen_area(&self) -> u64 {
        let areas = self.screens.iter().map(Rect::area);
        areas.fold(0, u64::saturating_add)
    }

    /// Where a rectangle of the surface's damage lies on the desktop.
    pub(crate) fn locate(&self, rect: Rect, space: Space) -> Option<Rect> {
        match space {
            Space::Surface => rect.placed(self.size, self.place),
            Space::Buffer => rect.placed(self.buffer_size, self.place),
        }
    }

    /// An area of the desktop at 96 dpi. Mutter may lay the desktop out in physical pixels, and
    /// a surface's place is then larger than its size by the monitor's scale.
    pub(crate) fn unscaled(&self, area: u64) -> u64 {
        let size = Rect::new(0, 0, self.size[0], self.size[1]).area();
        let place = self.place.area().max(size).max(1);
        (u128::from(area) * u128::from(size) / u128::from(place)) as u64
    }

    /// The parts of the surface that can be seen.
    pub fn visible(&self) -> Vec<Rect> {
        let screens = self.screens.iter();
        let mut pieces: Vec<_> = screens.filter_map(|it| it.meet(self.place)).collect();
        for cover in self.covers.iter() {
            if pieces.len() < MOST_PIECES && cover.meet(self.place).is_some() {
                pieces = pieces.iter().flat_map(|it| it.without(cover)).collect();
            }
        }
        pieces
    }
}
