// SPDX-License-Identifier: GPL-2.0

//! The patched X server: Xorg and Xvfb, for the guest's `/usr/local`.

use anyhow::Result;

use super::overlay::Overlay;
use super::source;
use crate::host::cache::Artifact;
use crate::host::step::Step;
use crate::host::{debian, files, Host};

/// Where the checkout's files go in the X server's tree.
const PLACES: [(&str, &str); 3] = [
    ("reporters/xserver", "huc"),
    ("reporters/common", "huc"),
    ("include/uapi/linux/huc.h", "huc/linux/huc.h"),
];

const MESON_OPTIONS: &str = "--prefix=/usr/local --libdir=lib --buildtype=plain -Doptimization=2 \
    -Dxorg=true -Dxvfb=true -Dxephyr=false -Dxnest=false -Dglamor=true -Dglx=true \
    -Dudev=true -Dhal=false -Dsystemd_logind=false -Dsecure-rpc=false -Dxselinux=false \
    -Dint10=false -Dvgahw=false -Ddri1=false -Dxf86-input-inputtest=false \
    -Ddocs=false -Ddevel-docs=false -Dlog_dir=/var/log \
    -Dxkb_dir=/usr/share/X11/xkb -Dxkb_bin_dir=/usr/bin -Dxkb_output_dir=/tmp \
    -Ddefault_font_path=/usr/share/fonts/X11/misc,built-ins";

/// Takes the object directory and the destination. Debian's drivers fit our server, which has
/// the same ABI as Debian's.
const BUILD: &str = r#"set -e
[ -e "$0/build.ninja" ] || { rm -rf "$0"; meson setup "$0" $MESON_OPTIONS; }
ninja -C "$0" -j "$(nproc)"
meson install -C "$0" --no-rebuild --quiet --destdir "$1"
cd "$1/usr/local"; rm -rf include share/man share/aclocal lib/pkgconfig
mkdir -p lib/xorg/modules/input
ln -s /usr/lib/xorg/modules/input/libinput_drv.so lib/xorg/modules/input/
ln -s /usr/lib/xorg/modules/drivers/dummy_drv.so lib/xorg/modules/drivers/"#;

/// Returns a directory that holds the installed server under `usr/local`.
pub fn build(host: &Host) -> Result<Artifact> {
    let source = source::xserver(host)?;
    let overlay = Overlay::read(&host.repo, &PLACES, "patches/xserver")?;
    let setup = debian::toolchain_key(host)?.with(MESON_OPTIONS);
    let key = setup.with(BUILD).with(source.key).with(overlay.key());
    host.cache.artifact("xserver", key, |out| {
        let step = Step::start(host, "xserver", "Building the X server")?;
        let dir = host.cache.build_dir("xserver");
        let tree = overlay.apply(host, &step, &source, &dir)?;
        let (objects, record) = (dir.join("obj"), dir.join("setup"));
        if files::read_text(&record).ok() != Some(setup.to_string()) {
            files::remove(&objects)?;
            files::write(&record, setup.to_string())?;
        }
        let sandbox = host
            .sandbox()
            .dir(&tree)
            .env("MESON_OPTIONS", MESON_OPTIONS);
        step.run(&mut sandbox.command([
            "sh",
            "-c",
            BUILD,
            &host.inside(&objects),
            &host.inside(out),
        ]))?;
        Ok(())
    })
}
