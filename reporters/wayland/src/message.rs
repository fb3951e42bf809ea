// SPDX-License-Identifier: MIT

//! The few Wayland messages that say who draws and who gets input.

use std::ffi::{c_int, CStr};
use std::slice;

use crate::damage::Space;
use crate::seat::{Device, Event};
use crate::sys::{self, wl_protocol_logger_message};
use crate::view::Rect;

/// Requests of `wl_surface`.
const DAMAGE: c_int = 2;
const COMMIT: c_int = 6;
const DAMAGE_BUFFER: c_int = 9;

/// States of a key or a button.
const RELEASED: i32 = 0;
const PRESSED: i32 = 1;

pub enum Message {
    Damage(Rect, Space),
    Commit,
    Input(Device, Event),
}

/// # Safety
///
/// `logged` is what libwayland gives a logger.
pub unsafe fn read(direction: c_int, logged: &wl_protocol_logger_message) -> Option<Message> {
    let is_request = direction == sys::LOGGED_REQUEST;
    if is_request && !matches!(logged.opcode, DAMAGE | COMMIT | DAMAGE_BUFFER) {
        return None;
    }
    // SAFETY: Both names are static, and there are that many arguments.
    let (interface, name, arguments) = unsafe {
        (
            CStr::from_ptr(sys::wl_resource_get_class(logged.resource)).to_bytes(),
            || CStr::from_ptr((*logged.message).name).to_bytes(),
            slice::from_raw_parts(logged.arguments, logged.arguments_count as usize),
        )
    };
    // SAFETY: The protocol gives the argument this type, wherever these are used below.
    let int = |index: usize| arguments.get(index).map(|it| unsafe { it.int });
    // SAFETY: Likewise.
    let surface =
        |index: usize| Some(unsafe { arguments.get(index)?.object }).filter(|it| !it.is_null());

    if is_request {
        let space = match (interface == b"wl_surface").then_some(logged.opcode)? {
            DAMAGE => Space::Surface,
            DAMAGE_BUFFER => Space::Buffer,
            _ => return Some(Message::Commit),
        };
        let rect = Rect::new(int(0)?, int(1)?, int(2)?, int(3)?);
        return Some(Message::Damage(rect, space));
    }
    let device = match interface {
        b"wl_keyboard" => Device::Keyboard,
        b"wl_touch" => Device::Touch,
        b"zwp_tablet_tool_v2" => Device::Pen,
        b"wl_pointer"
        | b"zwp_relative_pointer_v1"
        | b"zwp_locked_pointer_v1"
        | b"zwp_confined_pointer_v1"
        | b"zwp_pointer_gesture_swipe_v1"
        | b"zwp_pointer_gesture_pinch_v1" => Device::Pointer,
        _ => return None,
    };
    let event = match (device, name()) {
        (Device::Keyboard | Device::Pointer, b"enter") => Event::Enter(surface(1)?),
        (Device::Pen, b"proximity_in") => Event::Enter(surface(2)?),
        (_, b"leave" | b"proximity_out") => Event::Leave,
        (Device::Keyboard, b"key") | (Device::Pointer, b"button") => match int(3)? {
            RELEASED => Event::Release(int(2)?),
            PRESSED => Event::Press(int(2)?),
            // Since version 10 of `wl_keyboard` the compositor may repeat a key. KWin's repeats
            // have no device, so those of a virtual key could pass for real.
            _ => return None,
        },
        (Device::Touch, b"down") => Event::Touch(surface(2)?),
        (Device::Pen, b"down") => Event::Press(0),
        (Device::Pen, b"up") => Event::Release(0),
        (Device::Pointer | Device::Pen, b"motion") => Event::Hover,
        (_, b"relative_motion") => Event::Look,
        (_, b"locked" | b"confined") => Event::Constrain(true),
        (_, b"unlocked" | b"unconfined") => Event::Constrain(false),
        (_, b"axis" | b"update" | b"motion" | b"up" | b"button") => Event::Use,
        _ => return None,
    };
    Some(Message::Input(device, event))
}
