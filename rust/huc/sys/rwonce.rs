// SPDX-License-Identifier: GPL-2.0

//! Volatile reads and writes of a word, inline.
//!
//! A relaxed load or store of an [`Atomic`] calls a C helper. A wake-up makes some dozens, and those
//! calls would be most of what HuC adds to it. A volatile read does not tear, but unlike `READ_ONCE()`
//! on arm64 with LTO it orders nothing that depends on it. So a pointer that is followed is read by
//! [`read_pointer`].

use core::ptr;
use kernel::{
    prelude::*,
    sync::atomic::{atomic_load, Atomic, AtomicType, Relaxed, Release},
};

/// # Safety
///
/// `from` must be valid and aligned, and `T` no wider than a word.
#[inline(always)]
pub(super) unsafe fn read_once<T: Copy>(from: *const T) -> T {
    // SAFETY: In the kernel's memory model, a volatile access to a word is an atomic one.
    unsafe { from.read_volatile() }
}

/// `READ_ONCE()`, which without LTO is a volatile read on every architecture that has Rust.
///
/// # Safety
///
/// `from` must be valid and aligned.
#[inline(always)]
pub(crate) unsafe fn read_pointer<T>(from: *mut *mut T) -> *mut T {
    // SAFETY: The caller's guarantee.
    unsafe {
        match cfg!(CONFIG_LTO) {
            true => atomic_load(from, Relaxed),
            false => read_once(from),
        }
    }
}

/// Relaxed accesses for the hot paths.
pub(crate) trait AccessOnce<T> {
    fn read_once(&self) -> T;
    fn write_once(&self, value: T);
}

impl<T: AtomicType> AccessOnce<T> for Atomic<T> {
    #[inline(always)]
    fn read_once(&self) -> T {
        // SAFETY: The pointer is to `self`, and HuC needs 64 bits, which hold any atomic.
        unsafe { read_once(self.as_ptr()) }
    }

    #[inline(always)]
    fn write_once(&self, value: T) {
        // SAFETY: As for a read.
        unsafe { self.as_ptr().write_volatile(value) }
    }
}

/// A value that is made once and never freed. Reading it is one load.
///
/// # Invariants
///
/// The pointer is null, or to a `T` that is never freed or borrowed mutably.
pub(crate) struct Published<T>(Atomic<*mut T>);

impl<T: Sync> Published<T> {
    pub(crate) const fn new() -> Self {
        Self(Atomic::new(ptr::null_mut()))
    }

    /// Leaks any earlier value.
    pub(crate) fn publish(&self, value: KBox<T>) {
        // INVARIANT: The box is leaked.
        self.0.store(KBox::into_raw(value), Release);
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: The invariant. What is read through the pointer depends on its address, and so is
        // ordered after the release, as under RCU.
        unsafe { read_pointer(self.0.as_ptr()).as_ref() }
    }
}
