// SPDX-License-Identifier: GPL-2.0

//! The patched wlroots, built as Debian builds its own.

use anyhow::Result;

use super::meson::{self, Project};
use super::source;
use crate::host::cache::Artifact;
use crate::host::purpose::Purpose;
use crate::host::root::Root;
use crate::host::{debian, Host};

/// Debian 13's.
pub const SERIES: &str = "0.18";
pub const PACKAGE: &str = "libwlroots-0.18";
/// Where the library is in the artifact.
pub const LIBRARY: &str = "usr/local/lib/libwlroots-0.18.so";

const OPTIONS: &str = "--prefix=/usr --libdir=lib --wrap-mode=nodownload -Dauto_features=enabled \
    -Dbackends=drm,libinput,x11 -Dexamples=false";
const FINISH: &str =
    "mkdir -p usr/local/lib; mv usr/lib/*.so usr/local/lib; rm -r usr/lib usr/include";

/// From the source of this version of the library's package, or of the one that the guest's sway
/// came with.
pub fn build(host: &Host, version: Option<&str>) -> Result<Artifact> {
    host.need(&[Purpose::Wlroots])?;
    let series = match host.in_use {
        Root::Main | Root::Desktops => SERIES,
        Root::Next => "0.20",
    };
    let project = Project {
        kind: &host.in_use.own("wlroots"),
        title: "Building wlroots",
        overlay: meson::reporter_overlay(host, "wlroots")?.for_series(series),
        options: OPTIONS,
        before: meson::AS_DEBIAN_DOES,
        after: FINISH,
    };
    let installed = debian::installed_version(host, &format!("libwlroots-{series}"))?;
    project.build(host, &source::wlroots(host, version.unwrap_or(&installed))?)
}
