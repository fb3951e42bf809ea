// SPDX-License-Identifier: GPL-2.0

//! The guest's disks: a large one with Debian, which seldom changes, and a small one with all
//! that comes from the checkout, which the guest mounts on `/usr/local`.

use std::path::PathBuf;

use anyhow::Result;

use super::desktop::Desktop;
use super::{plugins, programs, tools, wlroots, xserver};
use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::key::Key;
use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::root::Root;
use crate::host::step::Step;
use crate::host::{debian, Host};

/// Where the checkout's files go on the small disk.
const PLACES: [(&str, &str); 10] = [
    ("scripts/guest/init", "sbin/init"),
    ("scripts/guest/etc", "etc"),
    (
        "scripts/guest/xorg.conf",
        "share/X11/xorg.conf.d/10-guest.conf",
    ),
    (
        "scripts/packaging/70-huc.rules",
        "lib/udev/rules.d/70-huc.rules",
    ),
    ("scripts/packaging/00-huc.conf", "lib/sysctl.d/00-huc.conf"),
    (
        "scripts/guest/tell-class.desktop",
        "share/applications/tell-class.desktop",
    ),
    (
        "scripts/guest/tell-class.desktop",
        "share/kglobalaccel/tell-class.desktop",
    ),
    ("tests/vm", "lib/huc"),
    ("tools/workloads", "src/tools/workloads"),
    ("include/uapi", "src/include/uapi"),
];

/// Takes the image, the directory to put in it, and the megabytes to leave free.
const MAKE_DISK: &str = r#"size=$(du -sm "$1" | cut -f1)
mke2fs -q -t ext4 -O ^has_journal -b 4096 -E root_owner=0:0 -d "$1" "$0" $((size * 11 / 10 + $2))M
chmod 644 "$0""#;

/// The bulk of what a guest needs only to compile.
const BUILD_TOOLS: &str = "usr/include usr/lib/gcc usr/libexec/gcc usr/lib/rustlib usr/src \
    usr/share/qemu var/cache/apt var/lib/apt";

/// Two minutes of MPEG-2 at 25 frames a second, in the sizes that `harness/player.py` plays.
const MAKE_FILM: &str =
    "for size in 272x152 208x116 176x100; do ffmpeg -nostdin -v error -f lavfi \
    -i testsrc2=size=$size:rate=25 -t 120 -c:v mpeg2video -b:v 400k film-$size.mkv; done";
/// A minute of noise, which is costly to decode and has no silence.
const MAKE_MUSIC: &str = "ffmpeg -nostdin -v error -f lavfi \
    -i anoisesrc=color=pink:seed=1:amplitude=0.5 -t 60 -ac 2 -c:a libvorbis music.ogg";

/// The host whose root has the packages of `desktops`: the second, unless they need none.
pub fn root_for(host: &Host, desktops: &[Desktop]) -> Result<Host> {
    let purposes: Vec<_> = desktops.iter().flat_map(|it| it.purposes()).collect();
    match purposes.is_empty() {
        true => Ok(host.clone()),
        false => host.with_desktops(&[FULL_GUEST, &purposes].concat()),
    }
}

/// The host whose root has the next versions of `desktops`.
pub fn next_root(host: &Host, desktops: &[Desktop]) -> Result<Host> {
    let purposes = Vec::from_iter(desktops.iter().flat_map(|it| it.purposes()));
    let root = host.with_root(Root::Next, &purposes)?;
    if desktops.iter().any(|it| it.is_on_wlroots()) {
        root.need(&[Purpose::Wlroots])?;
    }
    Ok(root)
}

/// The reporters that `desktops` load, built for the suite of `host`.
fn plugins_for(host: &Host, desktops: &[Desktop]) -> Result<Vec<Artifact>> {
    let plugins = desktops.iter().filter_map(|desktop| match desktop {
        Desktop::Kde => Some(plugins::KWIN.build(host)),
        Desktop::Gnome => Some(plugins::GNOME.build(host)),
        _ => None,
    });
    plugins.collect()
}

#[derive(Clone)]
pub struct Disks {
    pub system: PathBuf,
    pub local: PathBuf,
}

impl Disks {
    /// Only what it takes to play a film under X, with `hucctl` if asked.
    pub fn for_film(host: &Host, with_tools: bool) -> Result<Self> {
        let mut parts = vec![xserver::for_guest(host)?, film(host)?];
        parts.extend(with_tools.then(|| tools::build(host)).transpose()?);
        Ok(Self {
            local: local(host, &parts)?,
            system: system(host, "film-disk", BUILD_TOOLS)?,
        })
    }

    /// All that scenarios use, with `desktops` and with what `extra` has under `usr/local`.
    pub fn full(host: &Host, desktops: &[Desktop], extra: Option<Artifact>) -> Result<Self> {
        let (root, mut parts) = (root_for(host, desktops)?, Vec::from_iter(extra));
        parts.extend(plugins_for(host, desktops)?);
        if desktops.contains(&Desktop::Programs) {
            parts.push(programs::build(&root)?);
        }
        Self::of(host, &root, parts)
    }

    /// The same with no further desktop, but with the programs that the benchmark types into.
    pub fn with_programs(host: &Host, extra: Option<Artifact>) -> Result<Self> {
        let root = programs::root(host)?;
        let parts = extra.into_iter().chain([programs::build(&root)?]);
        Self::of(host, &root, parts.collect())
    }

    /// The next versions of `desktops`, and no X server. Only their reporters are built for that
    /// suite: our other programs run there as Debian 13 built them.
    pub fn next(host: &Host, desktops: &[Desktop]) -> Result<Self> {
        let root = &next_root(host, desktops)?;
        let mut parts = plugins_for(root, desktops)?;
        if desktops.iter().any(|it| it.is_on_wlroots()) {
            parts.push(wlroots::build(root, None)?);
        }
        parts.extend([tools::build(host)?, workloads(host)?, film(host)?]);
        Ok(Self {
            local: local(root, &parts)?,
            system: system(root, "next-disk", "usr/lib/rustlib var/lib/apt")?,
        })
    }

    fn of(host: &Host, root: &Host, extra: Vec<Artifact>) -> Result<Self> {
        let mut parts = vec![
            xserver::for_guest(host)?,
            wlroots::build(host, None)?,
            tools::build(host)?,
            plugins::ledger(host, "/usr/local", "lib")?,
            workloads(host)?,
            film(host)?,
        ];
        parts.extend(extra);
        let kind = match root.root() == host.root() {
            true => "system-disk",
            false => "desktops-disk",
        };
        Ok(Self {
            local: local(host, &parts)?,
            system: system(root, kind, "")?,
        })
    }
}

/// The root, without the contents of the directories `left_out`.
fn system(host: &Host, kind: &str, left_out: &str) -> Result<PathBuf> {
    let script = format!(
        r#"for dir in {left_out}; do mount -t tmpfs none "$1/$dir"; done
        {MAKE_DISK}"#
    );
    let key = debian::root_key(host)?.with(&script);
    let built = host.cache.artifact(kind, key, |out| {
        let _no_installs = host.lock_root()?;
        let step = Step::start(host, kind, "Making the guest's system disk")?;
        let (image, root) = (host.inside(&out.join("disk")), host.inside(&host.root()));
        let script = ["sh", "-ec", &script, &image, &root, "1024"];
        step.run(&mut host.sandbox().privileged().command(script))?;
        Ok(())
    })?;
    Ok(built.dir.join("disk"))
}

fn local(host: &Host, parts: &[Artifact]) -> Result<PathBuf> {
    let mut own = FileSet::default();
    for (from, to) in PLACES {
        own.add(&host.repo.join(from), to)?;
    }
    let kind = host.in_use.own("local-disk");
    Ok(pack(host, &kind, &own, parts)?.dir.join("disk"))
}

/// A small disk for a system that is not our root: the harness, the film and `files`.
pub fn kit(host: &Host, mut files: FileSet) -> Result<PathBuf> {
    files.add(&host.repo.join("tests/vm"), "lib/huc")?;
    Ok(pack(host, "kit-disk", &files, &[film(host)?])?
        .dir
        .join("disk"))
}

/// A disk with `own` and with what each of `parts` has under `usr/local`.
fn pack(host: &Host, kind: &str, own: &FileSet, parts: &[Artifact]) -> Result<Artifact> {
    let key = parts
        .iter()
        .fold(own.key().with(MAKE_DISK), |key, part| key.with(part.key));
    host.cache.artifact(kind, key, |out| {
        let step = Step::start(host, kind, "Packing the guest's programs and tests")?;
        let tree = out.join("tree");
        own.write_to(&tree)?;
        let run = |words: &[&str]| step.run(&mut host.sandbox().dir(&tree).command(words));
        for part in parts {
            run(&["cp", "-aT", &host.inside(&part.dir.join("usr/local")), "."])?;
        }
        // Compiling Python in an emulated guest would add seconds to every boot.
        run(&[
            "python3",
            "-m",
            "compileall",
            "-q",
            "-d",
            "/usr/local/lib/huc",
            "lib/huc",
        ])?;
        run(&["sh", "-ec", MAKE_DISK, "../disk", ".", "16"])?;
        files::remove(&tree)
    })
}

fn workloads(host: &Host) -> Result<Artifact> {
    let mut sources = FileSet::default();
    for dir in [
        "tools/workloads",
        "include/uapi",
        "Documentation/example-reporter.c",
    ] {
        sources.add(&host.repo.join(dir), dir)?;
    }
    sources.retain(|path| !path.starts_with("tools/workloads/build"));
    let key = debian::toolchain_key(host)?.with(sources.key());
    host.cache.artifact("workloads", key, |out| {
        let step = Step::start(host, "workloads", "Building the workloads")?;
        let tree = out.join("src");
        sources.write_to(&tree)?;
        let bin = format!("O={}", host.inside(&out.join("usr/local/bin")));
        step.run(
            &mut host
                .sandbox()
                .dir(&tree)
                .command(["make", "-C", "tools/workloads", &bin]),
        )?;
        files::remove(&tree)
    })
}

fn film(host: &Host) -> Result<Artifact> {
    host.cache.artifact(
        "film",
        Key::default().with(MAKE_FILM).with(MAKE_MUSIC),
        |out| {
            let step = Step::start(host, "film", "Making the test film and music")?;
            let dir = out.join("usr/local/share/huc");
            files::make_dir(&dir)?;
            for script in [MAKE_FILM, MAKE_MUSIC] {
                step.run(&mut host.sandbox().dir(&dir).command(["sh", "-ec", script]))?;
            }
            Ok(())
        },
    )
}
