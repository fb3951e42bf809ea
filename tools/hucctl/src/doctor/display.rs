// SPDX-License-Identifier: GPL-2.0

//! Whether the display server that the user is looking at reports.

use std::{env, fs};

use super::{is_running, ok, plugins, problem, warning, Finding};
use crate::kernel::Status;
use crate::process;

/// Those that HuC has patches for.
const WLROOTS_SERIES: [&str; 2] = ["0.18", "0.20"];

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

/// The series of wlroots in a process's `maps`. Before 0.18, the library's name had none.
fn wlroots_in(maps: &[u8]) -> Option<String> {
    let maps = String::from_utf8_lossy(maps);
    let names = maps.lines().filter_map(|line| line.rsplit('/').next());
    let mut versions = names.filter_map(|name| name.strip_prefix("libwlroots")?.split_once(".so"));
    match versions.next()?.0.strip_prefix('-') {
        Some(series) if series.chars().all(|c| c.is_ascii_digit() || c == '.') => {
            Some(series.into())
        }
        Some(_) => None,
        None => Some("0.17 or earlier".into()),
    }
}

fn why_not_wayland() -> Finding {
    let known = WLROOTS_SERIES.join(" and ");
    let series = |pid| wlroots_in(&fs::read(format!("/proc/{pid}/maps")).ok()?);
    match process::all().into_iter().find_map(series) {
        Some(series) if !WLROOTS_SERIES.contains(&&*series) => problem(
            format!(
                "the Wayland compositor does not report: it uses wlroots {series}, and HuC has \
                 patches for {known}"
            ),
            "install a later HuC that knows this wlroots; until then only sound is promoted",
        ),
        _ => problem(
            "the Wayland compositor does not report",
            format!(
                "install huc-wlroots, built since your distribution last updated wlroots, and log in \
                 again; it serves compositors on the scene graph of wlroots {known}, such as sway and labwc"
            ),
        ),
    }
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
        why_not_wayland()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_of_wlroots_is_read_from_the_name_of_its_library() {
        let series = |name| {
            let maps =
                format!("1-2 r-xp 0 fe:00 7 /usr/bin/x\n3-4 r-xp 0 fe:00 8 /usr/lib/{name}\n");
            wlroots_in(maps.as_bytes())
        };
        assert_eq!(series("libwlroots-0.19.so (deleted)").unwrap(), "0.19");
        assert_eq!(series("libwlroots.so.12").unwrap(), "0.17 or earlier");
        assert_eq!(
            [series("libwlroots-fork.so"), series("libc.so.6")],
            [None, None]
        );
    }
}
