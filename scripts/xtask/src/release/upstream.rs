// SPDX-License-Identifier: GPL-2.0

//! The trees for which a release has one patch each.

use std::path::Path;

use anyhow::{Context, Result};

use crate::apply::LINUX_PREAMBLE;
use crate::build::overlay::Overlay;
use crate::build::series::{Carried, Release, Series};
use crate::build::{kernel, meson, source, wlroots};
use crate::host::cache::Artifact;
use crate::host::{debian, Host};
use crate::package::deb::VERSION;

const SERVER_PREAMBLE: &str = "Subject: [PATCH] Report input and output to the HuC scheduler

Apply with patch -p1 or git apply. The build needs no option, and the ABI does not change.

";

pub struct Upstream {
    /// Such as `linux-7.3` or `xserver`.
    pub name: String,
    /// Where `source` is from, in words.
    pub origin: String,
    pub source: Artifact,
    pub overlay: Overlay,
    pub preamble: &'static str,
}

impl Upstream {
    pub fn patch_name(&self) -> String {
        format!("huc-{VERSION}-{}.patch", self.name)
    }
}

/// Each series of Linux, the X server and wlroots. They are Debian's latest, but for the series of
/// `own_linux`.
pub fn all(host: &Host, own_linux: Option<&Path>) -> Result<Vec<Upstream>> {
    let own = own_linux.map(|path| source::linux(host, Some(path)));
    let (own, mut all) = (own.transpose()?, Vec::new());
    for series in Carried::wanted(&host.repo)?.series() {
        let (source, origin) = linux(host, series, own.as_ref())?;
        all.push(Upstream {
            name: format!("linux-{series}"),
            origin,
            source,
            overlay: kernel::overlay(&host.repo, series)?,
            preamble: LINUX_PREAMBLE,
        });
    }
    all.push(server(host, "xserver", "xserver-xorg-core", |version| {
        source::xserver(host, Some(version))
    })?);
    let mut library = server(host, "wlroots", wlroots::PACKAGE, |version| {
        source::wlroots(host, version)
    })?;
    library.overlay = library.overlay.for_series(wlroots::SERIES);
    all.push(library);
    Ok(all)
}

fn linux(host: &Host, series: Series, own: Option<&Artifact>) -> Result<(Artifact, String)> {
    if let Some(own) = own {
        let release = Release::of_tree(&own.dir)?;
        if release.series == series {
            return Ok((own.clone(), format!("Linux {release}")));
        }
    }
    let (carried, served) = (Carried::read(&host.repo)?, source::served(host)?);
    let package = served.of(series).filter(|it| carried.takes(it.release));
    let package = package.with_context(|| {
        format!(
            "Debian serves no Linux {series} that HuC takes. Give one with --linux TARBALL, or \
             hold the release to another series with HUC_SERIES"
        )
    })?;
    let origin = format!("Debian's Linux {}", package.version);
    Ok((source::debian_linux(host, package)?, origin))
}

fn server(
    host: &Host,
    name: &str,
    package: &str,
    fetch: impl Fn(&str) -> Result<Artifact>,
) -> Result<Upstream> {
    let version = debian::latest_version(host, package)?;
    Ok(Upstream {
        name: name.into(),
        origin: format!("the source of Debian's {package} {version}"),
        source: fetch(&version)?,
        overlay: meson::reporter_overlay(host, name)?,
        preamble: SERVER_PREAMBLE,
    })
}
