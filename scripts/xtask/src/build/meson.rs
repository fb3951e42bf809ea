// SPDX-License-Identifier: GPL-2.0

//! Incremental builds of a patched upstream project that uses Meson.

use anyhow::Result;

use super::overlay::Overlay;
use crate::host::cache::Artifact;
use crate::host::step::Step;
use crate::host::{debian, files, Host};

/// Takes the object directory and the destination.
const BUILD: &str = r#"set -e
[ -e "$0/build.ninja" ] || { rm -rf "$0"; meson setup "$0" --buildtype=plain $MESON_OPTIONS; }
ninja -C "$0" -j "$(nproc)"
meson install -C "$0" --no-rebuild --quiet --destdir "$1"
cd "$1"
"#;
/// Debian's compiler flags, which are the hardened ones.
pub const AS_DEBIAN_DOES: &str = r#"export DEB_CFLAGS_MAINT_STRIP=-g
eval "$(dpkg-buildflags --export=sh)"
"#;

pub struct Project<'a> {
    /// Names the artifact and the build directory.
    pub kind: &'a str,
    pub title: &'a str,
    pub overlay: Overlay,
    pub options: &'a str,
    /// Shell commands to run first.
    pub before: &'a str,
    /// Shell commands to run in what has been installed.
    pub after: &'a str,
}

impl Project<'_> {
    /// Returns a directory that holds the installed files.
    pub fn build(&self, host: &Host, source: &Artifact) -> Result<Artifact> {
        let setup = debian::toolchain_key(host)?
            .with(self.options)
            .with(self.before);
        let script = [self.before, BUILD, self.after].concat();
        let key = setup
            .with(&script)
            .with(source.key)
            .with(self.overlay.key());
        host.cache.artifact(self.kind, key, |out| {
            let step = Step::start(host, self.kind, self.title)?;
            let dir = host.cache.build_dir(self.kind);
            let tree = self.overlay.apply(host, &step, source, &dir)?;
            let (objects, record) = (dir.join("obj"), dir.join("setup"));
            if files::read_text(&record).ok() != Some(setup.to_string()) {
                files::remove(&objects)?;
                files::write(&record, setup.to_string())?;
            }
            let sandbox = host.sandbox().dir(&tree).env("MESON_OPTIONS", self.options);
            let (objects, out) = (host.inside(&objects), host.inside(out));
            step.run(&mut sandbox.command(["sh", "-c", &script, &objects, &out]))?;
            Ok(())
        })
    }
}

/// A reporter's own files, the ledger and the UAPI go into `huc/` of the upstream tree.
pub fn reporter_overlay(host: &Host, name: &str) -> Result<Overlay> {
    let places = [
        (&*format!("reporters/{name}"), "huc"),
        ("reporters/ledger/src", "huc"),
        ("include/uapi/linux/huc.h", "huc/linux/huc.h"),
    ];
    Overlay::read(&host.repo, &places, &format!("patches/{name}"))
}
