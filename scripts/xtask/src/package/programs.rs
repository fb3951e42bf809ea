// SPDX-License-Identifier: GPL-2.0

//! What goes into each of the packages for user space. The top Makefile has the layout that all
//! distributions share, and only what Debian adds to it is here.

use std::path::Path;

use anyhow::Result;

use super::deb::{Deb, VERSION};
use crate::build::plugins::{self, Plugin};
use crate::build::{source, tools, wlroots, xserver};
use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::{debian, Host};

pub const PACKAGING: &str = "scripts/packaging";

/// What the top Makefile reads to install the programs and the ledger.
const INSTALLED_FROM: [&str; 5] = [
    "Documentation",
    "Makefile",
    "include/uapi",
    "reporters/ledger",
    PACKAGING,
];

/// Where Debian differs from the Makefile's defaults.
const DIRECTORIES: &str = "PREFIX=/usr LIBDIR=/usr/lib/x86_64-linux-gnu \
    DOCDIR=/usr/share/doc/huc-tools ZSHDIR=/usr/share/zsh/vendor-completions";

/// The files of `scripts/packaging/` that serve the boot trial and the updates, and so only Debian.
const FOR_DEBIAN: [(&str, &str); 14] = [
    ("huc-trial.service", "usr/lib/systemd/system"),
    ("huc-review.service", "usr/lib/systemd/system"),
    ("huc-review.timer", "usr/lib/systemd/system"),
    ("huc-notice.service", "usr/lib/systemd/user"),
    ("huc-notice.timer", "usr/lib/systemd/user"),
    ("huc-grub.cfg", "etc/default/grub.d"),
    ("zzz-huc", "etc/kernel/postinst.d"),
    ("zzz-huc", "etc/kernel/postrm.d"),
    ("huc-initramfs", "etc/initramfs/post-update.d"),
    ("huc-dkms.conf", "etc/dkms/framework.conf.d"),
    ("80huc", "etc/apt/apt.conf.d"),
    ("80-huc-notice", "etc/update-motd.d"),
    ("tools-preinst", "DEBIAN"),
    ("tools-postrm", "DEBIAN"),
];

const FINISH_TOOLS: &str = "\
enable() { mkdir -p usr/lib/systemd/$1.target.wants; ln -s ../$2 usr/lib/systemd/$1.target.wants/; }
enable system/multi-user huc-trial.service
enable system/timers huc-review.timer
enable user/timers huc-notice.timer
for script in preinst postrm; do mv DEBIAN/tools-$script DEBIAN/$script; done
find etc -type f -printf '/%p\\n' > DEBIAN/conffiles";

/// Returns a directory that holds what `make install-PART` installs, given `variables`.
fn install(host: &Host, part: &str, variables: &[String]) -> Result<Artifact> {
    let mut sources = FileSet::default();
    for path in INSTALLED_FROM {
        sources.add(&host.repo.join(path), path)?;
    }
    let kind = format!("install-{part}");
    let key = debian::toolchain_key(host)?.with(sources.key());
    let key = key.with(DIRECTORIES).with(variables.join(" "));
    host.cache.artifact(&kind, key, |out| {
        let step = Step::start(host, &kind, &format!("Laying out huc-{part}"))?;
        let tree = host.cache.scratch()?;
        sources.write_to(tree.path())?;
        let mut make = host.sandbox().dir(tree.path()).command(["make", &kind]);
        make.arg(format!("DESTDIR={}", host.inside(out)));
        step.run(make.args(DIRECTORIES.split(' ')).args(variables))?;
        Ok(())
    })
}

pub fn tools(host: &Host) -> Result<Deb> {
    let mut files = FileSet::default();
    for (name, to) in FOR_DEBIAN {
        let from = host.repo.join(PACKAGING).join(name);
        files.add(&from, &format!("{to}/{name}"))?;
    }
    Ok(Deb {
        name: "huc-tools",
        version: VERSION.into(),
        depends: vec!["linux-base".into(), "udev".into()],
        description: [
            "control and set-up of the HuC scheduler",
            "hucctl shows what HuC is doing. This package also switches HuC on at boot,\n\
             lets the user at the seat report to it, and puts a new kernel on trial.",
        ],
        licences: &["GPL-2.0"],
        installed: Some(install(host, "tools", &tools::for_make(host)?)?),
        files,
        finish: FINISH_TOOLS,
    })
}

pub fn sound(host: &Host) -> Result<Deb> {
    Ok(Deb {
        name: "huc-sound",
        version: VERSION.into(),
        depends: vec!["huc-tools".into()],
        description: [
            "Sound reporter for the HuC scheduler",
            "A user service that has HuC promote the processes which play or record sound.",
        ],
        licences: &["MIT"],
        installed: Some(install(host, "sound", &tools::for_make(host)?)?),
        files: FileSet::default(),
        finish: "",
    })
}

pub fn ledger(host: &Host) -> Result<Deb> {
    Ok(Deb {
        name: "huc-ledger",
        version: VERSION.into(),
        depends: vec![],
        description: [
            "library for display servers that report to the HuC scheduler",
            "libhuc-ledger, its header and its pkg-config file. HuC's own reporters\n\
             have it built in.",
        ],
        licences: &["MIT"],
        installed: Some(install(host, "ledger", &[])?),
        files: FileSet::default(),
        finish: "echo 'activate-noawait ldconfig' > DEBIAN/triggers",
    })
}

/// It does not depend on its desktop, so that installing every package brings in none.
fn plugin(
    host: &Host,
    plugin: &Plugin,
    name: &'static str,
    description: [&'static str; 2],
) -> Result<Deb> {
    let mut built = plugin.build(host)?;
    built.dir.push(plugins::PACKAGED);
    Ok(Deb {
        name,
        version: VERSION.into(),
        depends: vec!["huc-tools".into()],
        description,
        licences: &["MIT"],
        installed: Some(built),
        files: FileSet::default(),
        finish: "libraries='libc6, libxcb-res0'",
    })
}

pub fn kwin(host: &Host) -> Result<Deb> {
    let description = [
        "KWin plugin that reports to the HuC scheduler",
        "It serves Plasma on Wayland, with the version of KWin that it was built for.",
    ];
    plugin(host, &plugins::KWIN, "huc-kwin", description)
}

pub fn gnome(host: &Host) -> Result<Deb> {
    let description = [
        "GNOME Shell extension that reports to the HuC scheduler",
        "It serves GNOME 48 and 50 on Wayland, and enables itself at the next login.",
    ];
    plugin(host, &plugins::GNOME, "huc-gnome", description)
}

/// One of Debian's packages, and the version that apt would install now.
struct Stock {
    package: &'static str,
    version: String,
}

impl Stock {
    /// A package, so far without binaries, whose files under `/usr/lib/huc/NAME` take the place of
    /// this one's. See `scripts/packaging/stand-in`.
    fn stand_in(
        &self,
        host: &Host,
        name: &'static str,
        licence: &Path,
        description: [&'static str; 2],
    ) -> Result<Deb> {
        let Self { package, version } = self;
        let script = files::read_text(&host.repo.join(PACKAGING).join("stand-in"))?
            .replace("@PACKAGE@", name)
            .replace("@STOCK@", package)
            .replace("@BUILT_FROM@", version);
        let triggers = format!("interest-noawait /usr/share/doc/{package}\n");
        let control = [
            ("postinst", &script),
            ("prerm", &script),
            ("triggers", &triggers),
        ];
        let control =
            control.map(|(file, text)| (Path::new("DEBIAN").join(file), text.clone().into()));
        let mut files = FileSet(control.into());
        files.add(licence, &format!("usr/share/doc/{name}/copyright"))?;
        let upstream = version.split('-').next().unwrap_or(version);
        Ok(Deb {
            name,
            version: format!(
                "{VERSION}+{}",
                version.rsplit(':').next().unwrap_or(version)
            ),
            depends: vec![format!("{package} (>= {upstream})"), "huc-tools".into()],
            description,
            licences: &["MIT"],
            installed: None,
            files,
            finish: "",
        })
    }
}

fn latest(host: &Host, package: &'static str) -> Result<Stock> {
    let version = debian::latest_version(host, package)?;
    Ok(Stock { package, version })
}

pub fn xserver(host: &Host) -> Result<Deb> {
    let stock = latest(host, "xserver-xorg-core")?;
    let description = [
        "X server that reports to the HuC scheduler",
        "Debian's Xorg with HuC's patches. It takes the place of the files of\n\
         xserver-xorg-core until it is removed, or Debian updates that.",
    ];
    let licence = source::xserver(host, Some(&stock.version))?
        .dir
        .join("COPYING");
    let mut deb = stock.stand_in(host, "huc-xserver", &licence, description)?;
    deb.files.add(
        &xserver::for_debian(host, &stock.version)?.dir,
        "usr/lib/huc/huc-xserver",
    )?;
    Ok(deb)
}

pub fn wlroots(host: &Host) -> Result<Deb> {
    let stock = latest(host, wlroots::PACKAGE)?;
    let description = [
        "wlroots that reports to the HuC scheduler",
        "Debian's wlroots with HuC's patches, for sway and others. It takes the place\n\
         of the library of libwlroots-0.18 until it is removed, or Debian updates that.",
    ];
    let licence = source::wlroots(host, &stock.version)?.dir.join("LICENSE");
    let mut deb = stock.stand_in(host, "huc-wlroots", &licence, description)?;
    deb.files.add(
        &wlroots::build(host, Some(&stock.version))?
            .dir
            .join(wlroots::LIBRARY),
        "usr/lib/huc/huc-wlroots/usr/lib/x86_64-linux-gnu/libwlroots-0.18.so",
    )?;
    Ok(deb)
}
