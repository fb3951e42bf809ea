// SPDX-License-Identifier: GPL-2.0

//! The patched X server.

use anyhow::Result;

use super::meson::{self, Project};
use super::source;
use crate::host::cache::Artifact;
use crate::host::purpose::Purpose;
use crate::host::Host;

const EITHER: &str = "--libdir=lib -Dxorg=true -Dxephyr=false -Dxnest=false -Dglamor=true \
    -Dglx=true -Dudev=true -Dhal=false -Dxf86-input-inputtest=false -Ddocs=false \
    -Ddevel-docs=false -Dlog_dir=/var/log -Dxkb_dir=/usr/share/X11/xkb -Dxkb_bin_dir=/usr/bin";

const GUEST: &str = "--prefix=/usr/local -Doptimization=2 -Dxvfb=true -Dsystemd_logind=false \
    -Dsecure-rpc=false -Dxselinux=false -Dint10=false -Dvgahw=false -Ddri1=false \
    -Dxkb_output_dir=/tmp -Ddefault_font_path=/usr/share/fonts/X11/misc,built-ins";

/// Debian's drivers fit our server, which has the same ABI as Debian's.
const FINISH_GUEST: &str = "cd usr/local; rm -rf include share/man share/aclocal lib/pkgconfig
mkdir -p lib/xorg/modules/input
ln -s /usr/lib/xorg/modules/input/libinput_drv.so lib/xorg/modules/input/
ln -s /usr/lib/xorg/modules/drivers/dummy_drv.so lib/xorg/modules/drivers/";

/// The features and paths of Debian's own build.
const DEBIAN: &str = "--prefix=/usr --sysconfdir=/etc --localstatedir=/var -Db_pie=true \
    -Dxvfb=false -Dsystemd_logind=true -Dsecure-rpc=false -Dxselinux=true -Dxcsecurity=true \
    -Dint10=x86emu -Dvgahw=true -Ddri1=true -Ddri2=true -Ddri3=true \
    -Dxkb_output_dir=/var/lib/xkb -Ddefault_font_path=/usr/share/fonts/X11/misc,\
    /usr/share/fonts/X11/cyrillic,/usr/share/fonts/X11/100dpi/:unscaled,\
    /usr/share/fonts/X11/75dpi/:unscaled,/usr/share/fonts/X11/Type1,/usr/share/fonts/X11/100dpi,\
    /usr/share/fonts/X11/75dpi,built-ins";

/// Leaves the server and the modules that are built with it, where Debian has them.
const FINISH_DEBIAN: &str = "mv usr/bin/Xorg usr/lib/xorg/
rm -rf var usr/bin usr/include usr/share usr/lib/pkgconfig usr/lib/xorg/protocol.txt";

/// Returns a directory that holds Xorg and Xvfb under `usr/local`.
pub fn for_guest(host: &Host) -> Result<Artifact> {
    let project = Project {
        kind: "xserver",
        title: "Building the X server",
        overlay: meson::reporter_overlay(host, "xserver")?,
        options: &format!("{EITHER} {GUEST}"),
        before: "",
        after: FINISH_GUEST,
    };
    project.build(host, &source::xserver(host, None)?)
}

/// Returns a directory that holds the binaries of this version of Debian's `xserver-xorg-core`.
pub fn for_debian(host: &Host, version: &str) -> Result<Artifact> {
    host.need(&[Purpose::Xserver, Purpose::Packaging])?;
    let project = Project {
        kind: "xserver-debian",
        title: "Building the X server as Debian does",
        overlay: meson::reporter_overlay(host, "xserver")?,
        options: &format!("{EITHER} {DEBIAN}"),
        before: meson::AS_DEBIAN_DOES,
        after: FINISH_DEBIAN,
    };
    project.build(host, &source::xserver(host, Some(version))?)
}
