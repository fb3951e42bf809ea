// SPDX-License-Identifier: GPL-2.0

//! A guest with large and small cores and an energy model, which QEMU has only for arm64. `tests/arm64/` runs in it.

use std::path::Path;

use anyhow::{bail, ensure, Result};

use super::Suite;
use crate::guest::console;
use crate::host::files;
use crate::runner::item::{Attempt, Build, Item};

const SOURCES: &[&str] = &["tests/arm64", "tools/workloads"];

/// Takes the kernel, and the value of `kernel.huc`. Leaves the console in `/mnt`.
const BOOT: &str = r#"gcc="aarch64-linux-gnu-gcc -static -O2 -Wall -Wextra -Werror -D_GNU_SOURCE"
gcc="$gcc -Iinclude/uapi -Itools/workloads"
mkdir /mnt/root
$gcc -o /mnt/root/init tests/arm64/*.c -lm
$gcc -o /mnt/root/rate tools/workloads/rate.c
cp "${0%/*}/test_cpufreq.ko" /mnt/root
cd /mnt
ls root | cpio -D root -o -H newc > initrd
qemu="qemu-system-aarch64 -machine virt -cpu cortex-a53 -smp 4 -m 256 -nodefaults -display none"
$qemu -machine dumpdtb=dtb
for cpu in 0:400 1:400 2:1024 3:1024; do
    fdtput dtb "/cpus/cpu@${cpu%:*}" capacity-dmips-mhz "${cpu#*:}"
done
timeout 900 $qemu -icount shift=3 -no-reboot -serial file:console -dtb dtb -initrd initrd \
    -kernel "$0" -append "panic=-1 console_msg_format=syslog sysctl.kernel.huc=$1""#;

pub(super) fn item<'a>(suite: &'a Suite) -> Item<'a> {
    let seconds = suite.guess("kernel-arm64-guest", 400, 60);
    let build = || suite.linux.arm64_image();
    let kernel = Build::new("kernel-arm64", suite.kernel.clone(), seconds, build);
    let inputs = suite.kernel.and(&suite.checkout.under(SOURCES));
    let inputs = inputs.with([u8::from(suite.options.huc_off)]);
    let image = kernel.clone();
    let item = Item::new("arm64/large-and-small-cores", inputs, 60, move |attempt| {
        boot(suite, &image.get()?, attempt)
    });
    item.on_cores(1).needs(&kernel)
}

fn boot(suite: &Suite, image: &Path, attempt: &mut Attempt) -> Result<()> {
    let host = suite.host;
    let image = host.inside(image);
    let dir = tempfile::tempdir()?;
    let switch = if suite.options.huc_off { "0" } else { "1" };
    let sandbox = host.sandbox().bind(dir.path(), "/mnt");
    let mut script = sandbox.command(["sh", "-ec", BOOT, &image, switch]);
    let ran = attempt.step(host)?.run(&mut script);

    let log = files::read_text(&dir.path().join("console")).unwrap_or_default();
    let kept = host.results()?.join(attempt.label() + ".console");
    files::write(&kept, &log)?;
    let whole = || console::keep(&kept);
    let is_bad = |line: &&str| console::is_fault(line) || console::error(line).is_some();
    // The kernel announces its end as an emergency.
    let running = |line: &&str| !line.contains("reboot: Power down");
    if let Some(line) = log.lines().take_while(running).find(is_bad) {
        bail!("the kernel reported: {line}\n{}", whole());
    }
    ran?;
    for (_, result) in log.lines().filter_map(|line| line.split_once("result: ")) {
        attempt.notes += &format!("{}\n", result.trim_end());
    }
    ensure!(
        log.contains("verdict: passed"),
        "a core or a frequency was wrong\n{}",
        whole()
    );
    Ok(())
}
