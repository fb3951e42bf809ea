// SPDX-License-Identifier: GPL-2.0

//! Stock Debian 13 on a disk, as `scripts/stock-debian/` sets it up.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{ensure, Result};

use crate::build::disks::{self, Disks};
use crate::guest::machine::Machine;
use crate::guest::protocol::Job;
use crate::guest::{Boot, Guest, Start};
use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::{debian, Host};

const STEP_TIMEOUT: Duration = Duration::from_secs(40 * 60);

/// Runs in the new system's tree. Takes the directory for the disk, which has the files to add.
const MAKE_IMAGE: &str = r#"cp -rT "$0/added" .; echo guest > etc/hostname
chroot . sh -ec 'useradd --create-home user1; systemctl enable huc-agent'
mv make-disk "$0"; "$0/make-disk" "$0"; chmod a+r "$0"/*"#;

/// Who the firmware takes for the owner of a machine owner's key: shim.
const SHIM: &str = "605dab50-e046-4300-abb6-3dd810dd8b23";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A BIOS, and display managers that log a user in.
    Desktop,
    /// UEFI with Secure Boot, an encrypted root on NVMe, DKMS, and no desktop.
    Laptop,
    /// The same hardware with the least that has GRUB, systemd-boot and DKMS. Copies of Debian's
    /// kernel stand in for ours.
    Small,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Desktop => "desktop",
            Self::Laptop => "laptop",
            Self::Small => "small",
        }
    }

    fn packages(self) -> String {
        let own = match self {
            Self::Desktop => {
                "linux-image-amd64,grub-pc,dbus-user-session,libpam-systemd,sddm,xserver-xorg,\
                 xserver-xorg-video-dummy,xserver-xorg-input-libinput,openbox,sway,pipewire,\
                 wireplumber,mpv,xdotool,plasma-desktop,kwin-wayland,qt6-wayland,gdm3,gnome-session"
            }
            Self::Laptop => {
                "grub-efi-amd64,grub-efi-amd64-signed,shim-signed,efibootmgr,cryptsetup-initramfs,\
                 dbus,dkms,gcc,libelf1t64,mokutil,openssl,sbsigntool,zstd,linux-image-amd64"
            }
            Self::Small => {
                "linux-image-cloud-amd64,grub-efi-amd64-bin,grub2-common,systemd-boot,btrfs-progs,\
                 dkms,gcc,zstd,dbus,dbus-user-session,libpam-systemd,login,python3-jeepney"
            }
        };
        format!("--include=systemd-sysv,udev,procps,python3,{own}")
    }

    /// The system before its first boot.
    fn image(self, host: &Host) -> Result<Artifact> {
        let (from, name) = (host.repo.join("scripts/stock-debian"), self.name());
        let mut added = FileSet::of(&from.join("common"))?;
        added.0.extend(FileSet::of(&from.join(name))?.0);
        added.add(&from.join(format!("make-{name}")), "make-disk")?;
        let (kind, packages) = (format!("{name}-image"), self.packages());
        let key = added.key().with(&packages).with(MAKE_IMAGE);
        host.cache.artifact(&kind, key, |out| {
            let step = Step::start(host, &kind, &format!("Installing a stock Debian {name}"))?;
            let tree = host.cache.build_dir(&kind);
            let remove_tree = || {
                let mut remove = host.as_root("rm");
                step.run(remove.args(["-rf", "--one-file-system"]).arg(&tree))
            };
            remove_tree()?;
            debian::install_host_tools(&step)?;
            let options = ["--variant=minbase", &packages];
            step.run(&mut debian::mmdebstrap(host, &options, &tree))?;
            added.write_to(&out.join("added"))?;
            let script = ["sh", "-ec", MAKE_IMAGE, &host.inside(out)];
            step.run(&mut host.sandbox().privileged().dir(&tree).command(script))?;
            remove_tree().map(drop)
        })
    }
}

/// Copies what a boot changes.
fn copy_state(from: &Path, to: &Path) -> Result<()> {
    let state = ["disk", "variables"].map(|name| from.join(name));
    let status = Command::new("cp")
        .arg("--sparse=always")
        .args(state.iter().filter(|file| file.exists()))
        .arg(to)
        .status()?;
    ensure!(status.success(), "cannot copy the disk to {}", to.display());
    Ok(())
}

/// A system after its first boot, which has installed GRUB and listed what is in use.
pub struct Stock<'a> {
    host: &'a Host,
    kind: Kind,
    pub image: Artifact,
    pub booted: Artifact,
}

impl<'a> Stock<'a> {
    pub fn of(host: &'a Host, kind: Kind) -> Result<Self> {
        let image = kind.image(host)?;
        let name = format!("stock-{}", kind.name());
        let booted = host.cache.artifact(&name, image.key, |out| {
            copy_state(&image.dir, out)?;
            let system = System {
                host,
                kind,
                steps: kind.name(),
                image: image.dir.clone(),
                state: out.into(),
                kit: disks::kit(host, FileSet::default())?,
            };
            let mut usage = String::new();
            system.visit("first_boot", &mut usage)?;
            files::write(&out.join("usage"), usage)
        })?;
        Ok(Self {
            host,
            kind,
            image,
            booted,
        })
    }

    /// Its modules and devices, as `--trim=FILE` reads them.
    pub fn usage(&self) -> Result<String> {
        files::read_text(&self.booted.dir.join("usage"))
    }

    /// Puts in `state` a copy of `from` that may be changed by `steps`, and has `kit` for its
    /// second disk.
    pub fn copy(
        &self,
        from: &Path,
        state: &Path,
        steps: &'a str,
        kit: &Path,
    ) -> Result<System<'a>> {
        copy_state(from, state)?;
        Ok(System {
            host: self.host,
            kind: self.kind,
            steps,
            image: self.image.dir.clone(),
            state: state.into(),
            kit: kit.into(),
        })
    }
}

pub struct System<'a> {
    host: &'a Host,
    kind: Kind,
    /// A module in `tests/vm/install/`.
    steps: &'a str,
    /// Has Debian's kernel.
    image: PathBuf,
    /// Has the disk and the firmware's variables.
    state: PathBuf,
    kit: PathBuf,
}

impl System<'_> {
    /// Boots, takes one step and shuts down. Adds what the step prints to `printed`, except that a
    /// certificate at its end is enrolled.
    pub fn visit(&self, step: &str, printed: &mut String) -> Result<()> {
        let (system, start) = (self.steps, printed.len());
        eprintln!("Booting the {}: {step}", self.kind.name());
        // The film is timed, and the rest is sooner done on two cores.
        let machine = match step {
            "use_and_remove" => Machine::plain(1, true),
            _ if self.kind == Kind::Small => Machine::plain(1, false),
            _ => Machine::plain(2, false),
        };
        let name = format!("install-{system}-{step}");
        let (kernel, initrd) = (self.image.join("vmlinuz"), self.image.join("initrd"));
        let variables = self.state.join("variables");
        let disks = Disks {
            system: self.state.join("disk"),
            local: self.kit.clone(),
        };
        let boot = Boot {
            start: match (self.kind, step) {
                (Kind::Laptop | Kind::Small, _) => Start::Laptop(&variables),
                (Kind::Desktop, "first_boot") => Start::Initrd(&initrd),
                (Kind::Desktop, _) => Start::Bootloader,
            },
            ..Boot::headless(&name, &machine, &kernel, &disks)
        };
        let mut guest = Guest::boot(self.host, &boot)?;
        let job = Job::Install { system, step };
        let outcome = guest.run(&job, Some(STEP_TIMEOUT), &mut |_, data| {
            printed.push_str(&String::from_utf8_lossy(data));
            Ok(())
        })?;
        outcome.into_status()?;
        if step != "lose_power" {
            guest.power_off()?;
        }
        match printed[start..].find("-----BEGIN CERTIFICATE") {
            Some(place) => self.enrol(&printed.split_off(start + place)),
            None => Ok(()),
        }
    }

    /// Does what the user does on the firmware's screen.
    fn enrol(&self, certificate: &str) -> Result<()> {
        files::write(&self.state.join("mok.pem"), certificate)?;
        let step = Step::start(self.host, "enrol", "Enrolling the laptop's key")?;
        let words = format!("virt-fw-vars --inplace variables --add-mok {SHIM} mok.pem");
        let sandbox = self.host.sandbox().dir(&self.state);
        step.run(&mut sandbox.command(words.split(' '))).map(drop)
    }
}
