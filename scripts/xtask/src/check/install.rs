// SPDX-License-Identifier: GPL-2.0

//! The packages on a stock Debian desktop, from installing them to removing them.
//! `tests/vm/install.py` has the steps.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use clap::ValueEnum;

use super::Suite;
use crate::build::disks::{self, Disks};
use crate::build::kconfig::Config;
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::{Boot, Guest, Start};
use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::{debian, Host};
use crate::package::kernel::{self, Wishes};
use crate::package::trim::usage::Usage;
use crate::package::{self, Part};

const PACKAGES: &str = "--include=linux-image-amd64,grub-pc,systemd-sysv,udev,dbus-user-session,\
    libpam-systemd,sddm,xserver-xorg,xserver-xorg-video-dummy,xserver-xorg-input-libinput,openbox,\
    sway,pipewire,wireplumber,mpv,xdotool,procps,python3,\
    plasma-desktop,kwin-wayland,qt6-wayland,gdm3,gnome-session";

/// Runs in the new system's tree, and takes the image and the files to add.
const MAKE_IMAGE: &str = r#"cp -rT "$1" .; echo desk > etc/hostname
chroot . sh -ec 'useradd --create-home user1; systemctl enable huc-agent
    echo /usr/bin/sddm > /etc/X11/default-display-manager
    ln -sf /usr/lib/systemd/system/sddm.service /etc/systemd/system/display-manager.service'
install -m 644 boot/vmlinuz-* "${0%/*}/vmlinuz"; install -m 644 boot/initrd.img-* "${0%/*}/initrd"
mke2fs -q -t ext4 -b 4096 -E offset=1048576 -d . "$0" 8191M; chmod 666 "$0""#;
/// The one partition, from 1 MiB to 8 GiB, in sectors.
const PARTITION: [u32; 2] = [2048, 8191 * 2048];

const STEP_TIMEOUT: Duration = Duration::from_secs(40 * 60);

/// A disk image with Debian's kernel beside it.
struct Desk<'a> {
    host: &'a Host,
    stock: &'a Path,
    disks: Disks,
}

impl Desk<'_> {
    /// Boots, takes one step and shuts down. Adds what the step prints to `printed`.
    fn visit(&self, step: &str, start: Start, printed: &mut String) -> Result<()> {
        // The film is timed, and the rest is sooner done on two cores.
        let machine = match step {
            "use_and_remove" => Machine::plain(1, true),
            _ => Machine::plain(2, false),
        };
        let name = format!("install-{step}");
        let kernel = self.stock.join("vmlinuz");
        let boot = Boot {
            start,
            ..Boot::headless(&name, &machine, &kernel, &self.disks)
        };
        let mut guest = Guest::boot(self.host, &boot)?;
        let outcome = guest.run(
            &Job::Install { step },
            Some(STEP_TIMEOUT),
            &mut |_, data| {
                printed.push_str(&String::from_utf8_lossy(data));
                Ok(())
            },
        )?;
        outcome.into_status()?;
        guest.power_off()
    }
}

fn write_partition_table(image: &Path) -> Result<()> {
    const ENTRY_AT: u64 = 446;
    const SIGNATURE_AT: u64 = 510;
    // Bootable and of Linux's type, with no cylinder addresses.
    let head = [0x80, 0xfe, 0xff, 0xff, 0x83, 0xfe, 0xff, 0xff];
    let entry = [&head[..], &PARTITION.map(u32::to_le_bytes).concat()].concat();
    let image = File::options().write(true).open(image)?;
    image.write_all_at(&entry, ENTRY_AT)?;
    Ok(image.write_all_at(&[0x55, 0xaa], SIGNATURE_AT)?)
}

/// Debian 13 on a disk that has yet to get its boot loader.
fn debian_image(host: &Host) -> Result<Artifact> {
    let settings = FileSet::of(&host.repo.join("scripts/stock-debian"))?;
    let key = settings.key().with(PACKAGES).with(MAKE_IMAGE);
    host.cache.artifact("debian-image", key, |out| {
        let step = Step::start(host, "debian-image", "Installing a stock Debian desktop")?;
        let (tree, added) = (host.cache.build_dir("debian-image"), out.join("added"));
        let remove_tree = || {
            step.run(
                host.as_root("rm")
                    .args(["-rf", "--one-file-system"])
                    .arg(&tree),
            )
        };
        remove_tree()?;
        debian::install_host_tools(&step)?;
        step.run(&mut debian::mmdebstrap(
            host,
            &["--variant=minbase", PACKAGES],
            &tree,
        ))?;
        settings.write_to(&added)?;
        let (image, added) = (out.join("disk"), host.inside(&added));
        let script = ["sh", "-ec", MAKE_IMAGE, &host.inside(&image), &added];
        step.run(&mut host.sandbox().privileged().dir(&tree).command(script))?;
        remove_tree()?;
        write_partition_table(&image)
    })
}

fn copy_image(from: &Path, to: &Path) -> Result<PathBuf> {
    let status = Command::new("cp")
        .arg("--sparse=always")
        .args([from, to])
        .status()?;
    anyhow::ensure!(status.success(), "cannot copy the disk to {}", to.display());
    Ok(to.to_owned())
}

/// The same after its first boot: with GRUB, and with a list of the `modules` that it loads.
fn stock_desktop(host: &Host, debian: &Artifact) -> Result<Artifact> {
    host.cache.artifact("stock-desktop", debian.key, |out| {
        eprintln!("Booting it, to install GRUB");
        let system = copy_image(&debian.dir.join("disk"), &out.join("disk"))?;
        let disks = Disks {
            system,
            local: disks::kit(host, FileSet::default())?,
        };
        let desk = Desk {
            host,
            stock: &debian.dir,
            disks,
        };
        let mut modules = String::new();
        desk.visit(
            "first_boot",
            Start::Initrd(&debian.dir.join("initrd")),
            &mut modules,
        )?;
        files::write(&out.join("modules"), modules)
    })
}

fn packages(suite: &Suite, stock: &Artifact) -> Result<FileSet> {
    let wishes = Wishes {
        base: None,
        on_top: Config::of_fragments(&suite.host.repo, &["install-test"])?,
        usage: Some(Usage::read(&stock.dir.join("modules"))?),
        own_source: suite.own_linux,
    };
    debian::follow_security_updates(suite.host)?;
    // The test's fragment takes drivers away on purpose, so its losses are no fault.
    let plan = kernel::plan(suite.host, &wishes)?;
    let mut packages = FileSet::default();
    for &part in Part::value_variants() {
        packages.add(
            &package::build(suite.host, part, Some(&plan))?.dir,
            "share/huc/packages",
        )?;
    }
    Ok(packages)
}

fn install_use_and_remove(suite: &Suite, notes: &mut String) -> Result<()> {
    let host = suite.host;
    let debian = debian_image(host)?;
    let stock = stock_desktop(host, &debian)?;
    let local = disks::kit(host, packages(suite, &stock)?)?;
    let scratch = tempfile::tempdir_in(host.cache.dir.join("build"))?;
    let system = copy_image(&stock.dir.join("disk"), &scratch.path().join("disk"))?;
    let desk = Desk {
        host,
        stock: &debian.dir,
        disks: Disks { system, local },
    };
    for step in [
        "install",
        "plasma_and_gnome",
        "use_and_remove",
        "stock_again",
    ] {
        eprintln!("Booting from the disk: {step}");
        desk.visit(step, Start::Bootloader, notes)?;
    }
    Ok(())
}

pub(super) fn run(suite: &Suite) {
    let name = "install/debians-full-config";
    if suite.select(name) {
        suite
            .tally
            .time(name, |_| kernel::compile_under_debians_config(&suite.linux));
    }
    let name = "install/desktop";
    if suite.select(name) {
        suite
            .tally
            .time(name, |notes| install_use_and_remove(suite, notes));
    }
}
