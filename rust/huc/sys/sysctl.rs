// SPDX-License-Identifier: GPL-2.0

//! Sysctls that hold a number within a range.

use core::ptr;
use kernel::{bindings, prelude::*};

/// One file in `/proc/sys`, which anybody may read and root may write.
pub(crate) trait Sysctl: Sync {
    fn name(&self) -> &'static CStr;

    /// The least and the greatest value. Writing any other fails with `EINVAL`.
    fn range(&self) -> (u32, u32);

    fn get(&self) -> u32;

    /// Takes a value within the range. May sleep.
    fn set(&self, value: u32) -> Result;
}

/// Adds `entries` to the directory `path` for good.
pub(crate) fn register(path: &'static CStr, entries: &'static [&'static dyn Sysctl]) -> Result {
    let mut table = KVec::with_capacity(entries.len(), GFP_KERNEL)?;
    for entry in entries {
        table.push_within_capacity(bindings::ctl_table {
            procname: entry.name().as_char_ptr(),
            data: ptr::from_ref(entry).cast_mut().cast(),
            maxlen: size_of::<u32>() as c_int,
            mode: 0o644,
            proc_handler: Some(handle),
            ..Default::default()
        })?;
    }
    // SAFETY: The table has that many entries. It is never freed if the call succeeds, and all that
    // it points to is static.
    let header =
        unsafe { bindings::register_sysctl_sz(path.as_char_ptr(), table.as_ptr(), table.len()) };
    if header.is_null() {
        return Err(ENOMEM);
    }
    core::mem::forget(table);
    Ok(())
}

/// # Safety
///
/// Must be called as the `proc_handler` of an entry that [`register`] made.
unsafe extern "C" fn handle(
    entry: *const bindings::ctl_table,
    write: c_int,
    buffer: *mut c_void,
    len: *mut usize,
    position: *mut bindings::loff_t,
) -> c_int {
    // SAFETY: `register` pointed the entry's `data` at a static `&dyn Sysctl`.
    let (entry, sysctl) = unsafe { (*entry, *(*entry).data.cast::<&dyn Sysctl>()) };
    let (mut least, mut greatest) = sysctl.range();
    let mut value = sysctl.get();
    let parser = bindings::ctl_table {
        data: (&raw mut value).cast(),
        extra1: (&raw mut least).cast(),
        extra2: (&raw mut greatest).cast(),
        ..entry
    };
    // SAFETY: `parser` points at three `u32`s that outlive the call; the rest is the caller's.
    match unsafe { bindings::proc_douintvec_minmax(&parser, write, buffer, len, position) } {
        0 if write != 0 => sysctl.set(value).map_or_else(Error::to_errno, |()| 0),
        result => result,
    }
}
