// SPDX-License-Identifier: GPL-2.0

//! The QEMU process: its command line and its sockets.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use anyhow::{bail, Context, Result};
use tempfile::TempDir;

use super::kvm;
use super::machine::Machine;
use super::{spans, tsc};
use crate::build::disks::Disks;
use crate::build::kernel::Flavour;
use crate::host::{files, Host};

/// The guest's directory of sockets, as QEMU sees it.
const RUN_DIR: &str = "/mnt";

/// A PC with a screen, a PS/2 keyboard and a tablet, and no network.
const DEVICES: &str = "-nodefaults -no-reboot -device VGA,xres=1024,yres=768 \
    -device virtio-tablet-pci -device virtio-serial-pci \
    -serial chardev:console -mon chardev=qmp,mode=control \
    -device virtserialport,chardev=agent,nr=1";

const SOUND_CARD: &str = "-audiodev none,id=silence -device ES1370,audiodev=silence";

/// Secure Boot's firmware, HDA sound, USB input, and a network card with no cable.
const LAPTOP: &str = "-machine q35,smm=on -global driver=cfi.pflash01,property=secure,value=on \
    -drive if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE_4M.secboot.fd \
    -audiodev none,id=silence -device intel-hda -device hda-duplex,audiodev=silence \
    -device qemu-xhci -device usb-kbd -device usb-mouse -device e1000e,romfile= \
    -device nvme,drive=system,serial=system,bootindex=0";

/// Emulated timers can be late enough to fail the kernel's checks of them.
const KERNEL_ARGS: &str = "console=ttyS0 panic=-1 printk.devkmsg=on no_timer_check tsc=reliable";
const OWN_INIT: &str = "root=/dev/vda rw kunit.enable=0 console_msg_format=syslog";
/// Comes last, since the kernel leaves all that follows `--` to init.
const INIT: &str =
    r#"init=/bin/sh -- -c "mount -r /dev/vdb /usr/local && exec /usr/local/sbin/init""#;

/// How a guest gets from power-on to its agent.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// The kernel runs our own init, and writes to the disk are discarded.
    OwnInit,
    /// The kernel and this initrd start the system on the disk's first partition.
    Initrd(&'a Path),
    /// The disk has a boot loader, and the kernel serves only to try KVM.
    Bootloader,
    /// The same on a laptop's hardware, whose firmware keeps its variables in this file.
    Laptop(&'a Path),
}

/// What to boot, and how it is connected to the host.
pub struct Boot<'a> {
    /// Names the console's log.
    pub name: &'a str,
    pub machine: &'a Machine,
    pub kernel: &'a Path,
    pub disks: &'a Disks,
    pub start: Start<'a>,
    pub share: Option<&'a Path>,
    /// Our terminal becomes the guest's `/dev/hvc0`.
    pub terminal: bool,
    /// The screen is shown in a window.
    pub gui: bool,
    /// The instructions of wake-ups, ticks and sleeps are counted.
    pub counts: bool,
}

impl<'a> Boot<'a> {
    /// A guest with no connection to the host but its agent.
    pub fn headless(
        name: &'a str,
        machine: &'a Machine,
        kernel: &'a Path,
        disks: &'a Disks,
    ) -> Self {
        Self {
            name,
            machine,
            kernel,
            disks,
            start: Start::OwnInit,
            share: None,
            terminal: false,
            gui: false,
            counts: false,
        }
    }
}

pub struct Sockets {
    pub console: UnixStream,
    pub qmp: UnixStream,
    pub agent: UnixStream,
}

pub struct Qemu {
    child: Child,
    dir: TempDir,
}

impl Qemu {
    pub fn start(host: &Host, boot: &Boot) -> Result<(Self, Sockets)> {
        let dir = tempfile::Builder::new().prefix("huc-").tempdir()?;
        let mut command = command(host, boot, dir.path())?;
        let mut listen = |name| {
            command.args([
                "-chardev",
                &format!("socket,id={name},path={RUN_DIR}/{name}"),
            ]);
            UnixListener::bind(dir.path().join(name))
        };
        let (console, qmp, agent) = (listen("console")?, listen("qmp")?, listen("agent")?);
        if !boot.terminal {
            command.stdin(Stdio::null());
        }
        command.stderr(File::create(dir.path().join("stderr"))?);
        let mut qemu = Self {
            child: command.spawn().context("cannot start QEMU")?,
            dir,
        };
        let sockets = Sockets {
            console: qemu.accept(&console)?,
            qmp: qemu.accept(&qmp)?,
            agent: qemu.accept(&agent)?,
        };
        Ok((qemu, sockets))
    }

    fn accept(&mut self, listener: &UnixListener) -> Result<UnixStream> {
        listener.set_nonblocking(true)?;
        loop {
            match listener.accept() {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                connection => return Ok(connection?.0),
            }
            if self.child.try_wait()?.is_some() {
                bail!("QEMU did not start: {}", self.complaints());
            }
            thread::sleep(Duration::from_millis(10));
        }
    }

    /// What QEMU has written to its standard error.
    pub fn complaints(&self) -> String {
        files::read_text(&self.dir.path().join("stderr")).unwrap_or_default()
    }

    /// A file that both can reach: QEMU's name for it, and ours.
    pub fn scratch_file(&self, name: &str) -> (String, PathBuf) {
        (format!("{RUN_DIR}/{name}"), self.dir.path().join(name))
    }

    pub fn wait(&mut self) {
        let _ = self.child.wait();
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            self.wait();
        }
    }
}

fn command(host: &Host, boot: &Boot, run_dir: &Path) -> Result<Command> {
    let machine = boot.machine;
    let mut sandbox = host.sandbox().bind(run_dir, RUN_DIR);
    let mut args = vec![DEVICES.to_owned(), machine.topology()?];

    let mut kernel_args = machine.kernel_args.clone();
    // An Intel model, because QEMU's AMD models hide SMT from the guest under emulation.
    let icount = format!(
        "-accel tcg -cpu Nehalem -icount shift={}",
        3 - machine.doublings
    );
    args.push(
        if machine.icount {
            &icount
        } else if !boot.counts && kvm::works(host, boot.kernel)? {
            "-accel kvm -cpu host"
        } else {
            kernel_args.push(format!("tsc_early_khz={}", tsc::host_khz()));
            "-accel tcg,thread=multi -cpu Nehalem"
        }
        .into(),
    );
    if boot.counts {
        File::create(run_dir.join(spans::FILE))?;
        let out = format!("{RUN_DIR}/{}", spans::FILE);
        args.push(spans::arguments(host, boot.kernel, &out)?);
    }
    let drive = |file, how| format!("-drive file={},format=raw,{how}", host.inside(file));
    let system = &boot.disks.system;
    args.extend(match boot.start {
        Start::OwnInit => vec![drive(system, "if=virtio,snapshot=on"), SOUND_CARD.into()],
        Start::Initrd(_) | Start::Bootloader => vec![drive(system, "if=virtio,cache=unsafe")],
        Start::Laptop(variables) => vec![
            drive(system, "if=none,id=system,cache=unsafe"),
            LAPTOP.into(),
            drive(variables, "if=pflash"),
        ],
    });
    args.push(drive(&boot.disks.local, "if=virtio,readonly=on"));
    if let Some(dir) = boot.share {
        sandbox = sandbox.bind(dir, "/share");
        args.push(
            "-virtfs local,path=/share,mount_tag=share,security_model=none,multidevs=remap".into(),
        );
    }
    if boot.terminal {
        args.push(
            "-chardev stdio,id=terminal,signal=off -device virtconsole,chardev=terminal,nr=0"
                .into(),
        );
    }
    if boot.gui {
        sandbox = sandbox
            .bind("/tmp/.X11-unix", "/tmp/.X11-unix")
            .env("DISPLAY", &display()?);
        let home = || Some(Path::new(&env::var_os("HOME")?).join(".Xauthority"));
        let cookies = env::var_os("XAUTHORITY").map(PathBuf::from).or_else(home);
        if let Some(cookies) = cookies.filter(|path| path.exists()) {
            fs::copy(cookies, run_dir.join("cookies"))?;
            sandbox = sandbox.env("XAUTHORITY", &format!("{RUN_DIR}/cookies"));
        }
    }
    args.push(format!(
        "-display {}",
        if boot.gui { "gtk" } else { "none" }
    ));

    let mut command = sandbox.command(["qemu-system-x86_64"]);
    command.args(args.iter().flat_map(|group| group.split_whitespace()));
    let (kernel, extra) = (host.inside(boot.kernel), kernel_args.join(" "));
    let line = match boot.start {
        Start::OwnInit => {
            // A kernel without HuC reports that setting as an error.
            let huc = match boot.machine.kernel {
                Flavour::Stock => "",
                _ => "sysctl.kernel.huc=1",
            };
            format!("{KERNEL_ARGS} {OWN_INIT} {huc} {extra} {INIT}")
        }
        Start::Initrd(initrd) => {
            command.args(["-initrd", &host.inside(initrd)]);
            format!("{KERNEL_ARGS} root=/dev/vda1 {extra}")
        }
        Start::Bootloader | Start::Laptop(_) => return Ok(command),
    };
    command.args(["-kernel", &kernel, "-append", &line]);
    Ok(command)
}

/// The host's X display, for a guest's window.
pub fn display() -> Result<String> {
    env::var("DISPLAY")
        .ok()
        .context("--gui needs an X display or Xwayland, and DISPLAY is not set")
}
