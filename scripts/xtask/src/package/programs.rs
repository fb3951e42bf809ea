// SPDX-License-Identifier: GPL-2.0

//! What goes into each of the packages for user space.

use std::path::Path;

use anyhow::Result;

use super::deb::{Deb, VERSION};
use crate::build::plugins::{self, Plugin};
use crate::build::{source, tools, wlroots, xserver};
use crate::host::files::{self, FileSet};
use crate::host::{debian, Host};

pub const PACKAGING: &str = "scripts/packaging";

const FINISH_TOOLS: &str = "cd usr/share; chmod +x ../bin/hucctl
mkdir -p man/man1 bash-completion/completions zsh/vendor-completions fish/vendor_completions.d
../bin/hucctl manual man/man1
../bin/hucctl completions bash > bash-completion/completions/hucctl
../bin/hucctl completions zsh > zsh/vendor-completions/_hucctl
../bin/hucctl completions fish > fish/vendor_completions.d/hucctl.fish
cd ../..
enable() { mkdir usr/lib/systemd/$1.target.wants; ln -s ../$2 usr/lib/systemd/$1.target.wants/; }
enable system/multi-user huc-trial.service
enable system/timers huc-review.timer
enable user/timers huc-notice.timer
for script in preinst postrm; do mv DEBIAN/tools-$script DEBIAN/$script; done
find etc -type f -printf '/%p\\n' > DEBIAN/conffiles";

const FINISH_SOUND: &str = "for server in pipewire pulseaudio; do
    mkdir usr/lib/systemd/user/$server.service.wants
    ln -s ../huc-sound.service usr/lib/systemd/user/$server.service.wants/
done";

const FINISH_LEDGER: &str = "ln -sf libhuc-ledger.so.1 usr/lib/x86_64-linux-gnu/libhuc-ledger.so
echo 'activate-noawait ldconfig' > DEBIAN/triggers";

fn gather(places: &[(&Path, &str, &str)]) -> Result<FileSet> {
    let mut files = FileSet::default();
    for (dir, name, to) in places {
        files.add(&dir.join(name), &format!("{to}/{name}"))?;
    }
    Ok(files)
}

pub fn tools(host: &Host) -> Result<Deb> {
    let (bin, packaging) = (
        tools::build(host)?.dir.join("usr/local/bin"),
        host.repo.join(PACKAGING),
    );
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
        files: gather(&[
            (&bin, "hucctl", "usr/bin"),
            (&packaging, "70-huc.rules", "usr/lib/udev/rules.d"),
            (&packaging, "00-huc.conf", "usr/lib/sysctl.d"),
            (&packaging, "huc-trial.service", "usr/lib/systemd/system"),
            (&packaging, "huc-review.service", "usr/lib/systemd/system"),
            (&packaging, "huc-review.timer", "usr/lib/systemd/system"),
            (&packaging, "huc-notice.service", "usr/lib/systemd/user"),
            (&packaging, "huc-notice.timer", "usr/lib/systemd/user"),
            (&packaging, "huc-grub.cfg", "etc/default/grub.d"),
            (&packaging, "zzz-huc", "etc/kernel/postinst.d"),
            (&packaging, "zzz-huc", "etc/kernel/postrm.d"),
            (&packaging, "huc-initramfs", "etc/initramfs/post-update.d"),
            (&packaging, "huc-dkms.conf", "etc/dkms/framework.conf.d"),
            (&packaging, "80huc", "etc/apt/apt.conf.d"),
            (&packaging, "80-huc-notice", "etc/update-motd.d"),
            (&packaging, "tools-preinst", "DEBIAN"),
            (&packaging, "tools-postrm", "DEBIAN"),
            (
                &host.repo.join("include/uapi"),
                "linux/huc.h",
                "usr/include/huc",
            ),
            (&host.repo, "Documentation", "usr/share/doc/huc-tools"),
        ])?,
        finish: FINISH_TOOLS,
    })
}

pub fn sound(host: &Host) -> Result<Deb> {
    let (bin, packaging) = (
        tools::build(host)?.dir.join("usr/local/bin"),
        host.repo.join(PACKAGING),
    );
    Ok(Deb {
        name: "huc-sound",
        version: VERSION.into(),
        depends: vec!["huc-tools".into()],
        description: [
            "Sound reporter for the HuC scheduler",
            "A user service that has HuC promote the processes which play or record sound.",
        ],
        licences: &["MIT"],
        files: gather(&[
            (&bin, "huc-sound", "usr/bin"),
            (&packaging, "huc-sound.service", "usr/lib/systemd/user"),
            (&packaging, "huc-sound.1", "usr/share/man/man1"),
        ])?,
        finish: FINISH_SOUND,
    })
}

pub fn ledger(host: &Host) -> Result<Deb> {
    let built = plugins::ledger(host, "/usr", "lib/x86_64-linux-gnu")?;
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
        files: FileSet::of(&built.dir)?,
        finish: FINISH_LEDGER,
    })
}

/// It does not depend on its desktop, so that installing every package brings in none.
fn plugin(
    host: &Host,
    plugin: &Plugin,
    name: &'static str,
    description: [&'static str; 2],
) -> Result<Deb> {
    Ok(Deb {
        name,
        version: VERSION.into(),
        depends: vec!["huc-tools".into()],
        description,
        licences: &["MIT"],
        files: FileSet::of(&plugin.build(host)?.dir.join(plugins::PACKAGED))?,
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
        "It serves GNOME 48 on Wayland, and enables itself at the next login.",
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
