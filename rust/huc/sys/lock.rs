// SPDX-License-Identifier: GPL-2.0

//! A raw spinlock, the only kind that may be taken under a scheduler lock, and data under an rq lock.

use core::cell::UnsafeCell;
use kernel::{
    bindings,
    prelude::*,
    sync::lock::{Backend, Lock},
};

/// A `raw_spinlock_t` that is held with interrupts off.
pub(crate) type RawSpinLock<T> = Lock<T, RawSpinLockBackend>;

/// Makes an initialiser for a [`RawSpinLock`], with a lock class of its own.
macro_rules! new_raw_spinlock {
    ($inner:expr, $name:literal) => {
        $crate::sys::lock::RawSpinLock::new($inner, $name, ::kernel::static_lock_class!())
    };
}
pub(crate) use new_raw_spinlock;

/// The backend of [`RawSpinLock`].
pub(crate) struct RawSpinLockBackend;

// SAFETY: A `raw_spinlock_t` ensures mutual exclusion, and the default `relock` takes it again.
unsafe impl Backend for RawSpinLockBackend {
    type State = bindings::raw_spinlock_t;
    type GuardState = c_ulong;

    unsafe fn init(ptr: *mut Self::State, name: *const c_char, key: *mut bindings::lock_class_key) {
        // SAFETY: The caller guarantees that `ptr` is writable, and `name` and `key` live for ever.
        unsafe { bindings::huc_lock_init(ptr, name, key) }
    }

    #[inline]
    unsafe fn lock(ptr: *mut Self::State) -> c_ulong {
        // SAFETY: The caller guarantees that `ptr` is an initialised lock.
        unsafe { bindings::huc_lock(ptr) }
    }

    unsafe fn try_lock(ptr: *mut Self::State) -> Option<c_ulong> {
        let mut flags = 0;
        // SAFETY: The caller guarantees that `ptr` is an initialised lock.
        unsafe { bindings::huc_trylock(ptr, &mut flags) }.then_some(flags)
    }

    #[inline]
    unsafe fn unlock(ptr: *mut Self::State, flags: &c_ulong) {
        // SAFETY: The caller guarantees that it holds the lock, and `flags` is from taking it.
        unsafe { bindings::huc_unlock(ptr, *flags) }
    }

    #[inline]
    unsafe fn assert_is_held(ptr: *mut Self::State) {
        if cfg!(CONFIG_LOCKDEP) {
            // SAFETY: The caller guarantees that `ptr` is an initialised lock.
            unsafe { bindings::huc_assert_held(ptr) }
        }
    }
}

/// Data under an rq lock. Only the guard of that lock opens it.
pub(crate) struct RqOwned<T>(UnsafeCell<T>);

// SAFETY: The value is reached only by whichever thread holds the rq lock of one CPU.
unsafe impl<T: Send> Sync for RqOwned<T> {}

impl<T> RqOwned<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// The value, for the holder of the lock.
    #[inline]
    pub(crate) fn as_ptr(&self) -> *mut T {
        self.0.get()
    }
}
