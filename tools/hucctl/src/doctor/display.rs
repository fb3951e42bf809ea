// SPDX-License-Identifier: GPL-2.0

//! Whether the display server that the user is looking at reports.

use std::env;

use super::{is_running, ok, plugins, problem, warning, Finding};
use crate::kernel::Status;

/// GNOME or KDE, if one of them runs on Wayland. sudo hides the session's variables.
fn wayland_desktop(status: &Status) -> Option<&'static str> {
    let desktop = env::var("XDG_CURRENT_DESKTOP").unwrap_or_default();
    let is_wayland = env::var("XDG_SESSION_TYPE").is_ok_and(|kind| kind == "wayland")
        || env::var_os("WAYLAND_DISPLAY").is_some();
    // A display manager may have left an X server on a hidden terminal.
    let is_x11 = |away: bool| {
        status
            .reporters
            .iter()
            .any(|it| it.role == "x11" && it.sees_display != away)
    };
    let sees_x11 = is_x11(false) || (is_running("Xorg") && !is_x11(true));
    let is_named = |name: &&str| is_wayland && desktop.to_uppercase().contains(*name);
    (["GNOME", "KDE"].into_iter().find(is_named))
        .or(is_running("kwin_wayland").then_some("KDE"))
        .or((is_running("gnome-shell") && !sees_x11).then_some("GNOME"))
}

pub(super) fn examine(status: &Status) -> Finding {
    let reports = |role: &str| status.reporters.iter().any(|it| it.role == role);
    match wayland_desktop(status) {
        Some("KDE") if !reports("kwin") => return plugins::why_not_kwin(),
        Some("GNOME") if !reports("gnome") => return plugins::why_not_gnome(),
        _ => {}
    }
    let seeing = status
        .reporters
        .iter()
        .filter(|reporter| reporter.sees_display);
    let seeing: Vec<_> = seeing.map(ToString::to_string).collect();
    let mut reporters = status.reporters.iter();
    // In a Wayland session, a hidden X server is the display manager's.
    let is_ours = |role: &str| match role {
        "x11" => env::var_os("WAYLAND_DISPLAY").is_none(),
        _ => ["wayland", "kwin", "gnome"].contains(&role),
    };
    let hidden = reporters.find(|it| is_ours(&it.role));
    if !seeing.is_empty() {
        ok(format!("{} reports input and output", seeing.join(" and ")))
    } else if let Some(hidden) = hidden {
        warning(
            format!("{hidden} is on another virtual terminal, so it rates nothing now"),
            "switch back to it; if the desktop that you are using is another, that does not report",
        )
    } else if env::var_os("WAYLAND_DISPLAY").is_some() || is_running("sway") {
        problem(
            "the Wayland compositor does not report",
            "install huc-wlroots, built since Debian last updated wlroots, and log in again; it serves \
             compositors on the scene graph of wlroots 0.18, such as sway and labwc",
        )
    } else if env::var_os("DISPLAY").is_some() || is_running("Xorg") {
        problem(
            "the X server does not report",
            "install huc-xserver, built since Debian last updated Xorg, and restart the display \
             manager; the X server's log has a line with 'HuC' if it is the patched one",
        )
    } else {
        problem(
            "no X server or Wayland compositor reports",
            "log in to KDE, GNOME, sway or an X11 session",
        )
    }
}
