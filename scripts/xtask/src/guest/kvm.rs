// SPDX-License-Identifier: GPL-2.0

//! Finds out whether KVM works. Under some hypervisors `/dev/kvm` opens, yet guests hang.

use std::fs::File;
use std::path::Path;

use anyhow::Result;

use crate::host::key::Key;
use crate::host::{files, Host};

const PROBE: &str = "timeout -s KILL 5 qemu-system-x86_64 -accel kvm -cpu host -nodefaults \
    -display none -serial stdio -no-reboot -kernel";

/// Boots `kernel` without a disk, once for each boot of the host: a kernel that runs gets as
/// far as to miss its root.
pub fn works(host: &Host, kernel: &Path) -> Result<bool> {
    if File::options()
        .read(true)
        .write(true)
        .open("/dev/kvm")
        .is_err()
    {
        return Ok(false);
    }
    let boot_id = files::read(Path::new("/proc/sys/kernel/random/boot_id"))?;
    let verdict = host
        .cache
        .artifact("kvm", Key::default().with(boot_id), |out| {
            let mut probe = host.sandbox().command(PROBE.split_whitespace());
            probe
                .arg(host.inside(kernel))
                .args(["-append", "console=ttyS0 panic=-1"]);
            if String::from_utf8_lossy(&probe.output()?.stdout).contains("Unable to mount root") {
                return files::write(&out.join("works"), "");
            }
            eprintln!("KVM does not work on this machine: guests will be emulated");
            Ok(())
        })?;
    Ok(verdict.dir.join("works").exists())
}
