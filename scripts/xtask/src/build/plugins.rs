// SPDX-License-Identifier: GPL-2.0

//! The ledger as a library, and the reporters that KWin and GNOME Shell load.

use anyhow::Result;

use super::tools;
use crate::host::cache::Artifact;
use crate::host::files::FileSet;
use crate::host::purpose::Purpose;
use crate::host::step::Step;
use crate::host::{cargo, debian, Host};

const LEDGER: [&str; 2] = ["reporters/ledger", "include/uapi"];
/// Where a plugin's artifact has the tree that its package installs. The guest copies it to `/`.
pub const PACKAGED: &str = "usr/local/packaged";

/// Returns a directory that holds the library and its header under `prefix`.
pub fn ledger(host: &Host, prefix: &str, lib: &str) -> Result<Artifact> {
    let mut sources = FileSet::default();
    for path in LEDGER {
        sources.add(&host.repo.join(path), path)?;
    }
    let script = format!(
        r#"make -C reporters/ledger install O=/tmp/o DESTDIR="$0" PREFIX={prefix} LIBDIR={prefix}/{lib}"#
    );
    let key = debian::toolchain_key(host)?.with(sources.key());
    host.cache.artifact("ledger", key.with(&script), |out| {
        let step = Step::start(host, "ledger", "Building the ledger's library")?;
        let tree = host.cache.build_dir("ledger");
        sources.replace(&tree)?;
        let script = ["sh", "-ec", &script, &host.inside(out)];
        step.run(&mut host.sandbox().dir(&tree).command(script))?;
        Ok(())
    })
}

pub struct Plugin {
    /// Its directory under `reporters/`.
    name: &'static str,
    purpose: Purpose,
    /// The package whose interface it is built against.
    built_for: &'static str,
}

pub const KWIN: Plugin = Plugin {
    name: "kwin",
    purpose: Purpose::KwinPlugin,
    built_for: "kwin-dev",
};

pub const GNOME: Plugin = Plugin {
    name: "gnome",
    purpose: Purpose::GnomeHelper,
    built_for: "libwayland-dev",
};

impl Plugin {
    /// Has later builds use the interface that Debian serves now, and not the one that the root
    /// was first given.
    pub fn follow_debian(&self, host: &Host) -> Result<()> {
        let host = &host.with_desktops(&[self.purpose])?;
        debian::follow_security_updates(host)?;
        debian::upgrade(host, self.built_for)
    }

    /// Returns a directory that holds the plugin's files under [`PACKAGED`].
    pub fn build(&self, host: &Host) -> Result<Artifact> {
        let host = &host.with_desktops(&[self.purpose])?;
        let own = format!("reporters/{}", self.name);
        let paths = [&LEDGER[..], &["Makefile", "reporters/wayland", &own]].concat();
        let sources = tools::workspace_with(host, &paths)?;
        let script = format!(
            r#"export RUSTFLAGS=-Dwarnings
            make -j2 install-{} O=/tmp/o DESTDIR="$0" PREFIX=/usr LIBDIR=/usr/lib/x86_64-linux-gnu \
            CMAKE_FLAGS=-DCMAKE_COMPILE_WARNING_AS_ERROR=ON"#,
            self.name
        );
        let key = debian::toolchain_key(host)?
            .with(debian::installed_version(host, self.built_for)?)
            .with(sources.key())
            .with(&script);
        let kind = host.in_use.own(&format!("{}-reporter", self.name));
        host.cache.artifact(&kind, key, |out| {
            let step = Step::start(host, &kind, &format!("Building the {kind}"))?;
            let dir = host.cache.build_dir(&kind);
            let (tree, out) = (dir.join("src"), host.inside(&out.join(PACKAGED)));
            sources.replace(&tree)?;
            let sandbox = cargo::in_root(host, &step, &tree, &dir.join("target"))?;
            step.run(&mut sandbox.command(["sh", "-ec", &script, &out]))?;
            Ok(())
        })
    }
}
