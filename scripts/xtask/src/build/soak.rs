// SPDX-License-Identifier: GPL-2.0

//! Programs that only the long scenarios need: the kernel's selftests and a sched_ext scheduler.

use anyhow::Result;

use crate::host::cache::Artifact;
use crate::host::files;
use crate::host::purpose::Purpose;
use crate::host::step::Step;
use crate::host::{debian, Host};

const SCHEDULER: &str = "tools/workloads/bpf/null-scheduler.c";

/// Takes the Linux source and the scheduler's.
const BUILD: &str = r#"out=$PWD/usr/local/libexec/huc tests=$0/tools/testing/selftests
mkdir -p "$out/futex" "$out/cgroup/lib"
make -C "$0" O="$PWD/obj" headers
headers="KHDR_INCLUDES=-isystem $PWD/obj/usr/include"
make -C "$tests/futex/functional" OUTPUT="$out/futex" "$headers"
make -C "$tests/cgroup" OUTPUT="$out/cgroup" "$headers" "$out/cgroup/test_cpu"
clang-19 -target bpf -O2 -g -Wall -c "$1" -o "$out/null-scheduler.o"
rm -r obj "$out/cgroup/lib""#;

pub fn programs(host: &Host, linux: &Artifact) -> Result<Artifact> {
    host.need(&[Purpose::Bpf])?;
    let scheduler = files::read(&host.repo.join(SCHEDULER))?;
    let key = debian::toolchain_key(host)?
        .with(linux.key)
        .with(BUILD)
        .with(&scheduler);
    host.cache.artifact("soak-programs", key, |out| {
        let step = Step::start(host, "soak-programs", "Building the kernel's selftests")?;
        files::write(&out.join("scheduler.c"), &scheduler)?;
        let source = host.inside(&linux.dir);
        let script = ["sh", "-ec", BUILD, &source, "scheduler.c"];
        step.run(&mut host.sandbox().dir(out).command(script))?;
        Ok(())
    })
}
