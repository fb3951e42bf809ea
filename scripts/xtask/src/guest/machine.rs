// SPDX-License-Identifier: GPL-2.0

//! The hardware and kernel of a guest, as chosen on the command line or by a scenario.

use std::fmt;

use anyhow::{ensure, Result};
use clap::{value_parser, Args};
use serde::Deserialize;

use crate::build::kernel::Flavour;

/// CONFIG_NR_CPUS of the guest's kernel.
pub const MAX_CPUS: i64 = 64;
const MEMORY_MB: u32 = 2048;

#[derive(Args, Clone, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd)]
pub struct Machine {
    /// Number of virtual CPUs
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    pub cpus: u32,
    /// Derive guest time from the instruction count (125 MIPS), so that host noise drops out
    #[arg(long)]
    pub icount: bool,
    /// SMT threads in each core
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    pub threads: u32,
    /// NUMA nodes, each a socket
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=MAX_CPUS))]
    pub nodes: u32,
    /// The kernel's configuration
    #[arg(long, value_name = "FLAVOUR", value_enum, default_value_t)]
    pub kernel: Flavour,
    /// An extra argument for the kernel; may be repeated
    #[arg(long = "append", value_name = "ARG")]
    pub kernel_args: Vec<String>,
    /// Under icount, how often the 125 MIPS are doubled: 0 to 3.
    #[arg(skip)]
    #[serde(default)]
    pub doublings: u32,
}

impl Machine {
    pub fn plain(cpus: u32, icount: bool) -> Self {
        Self {
            cpus,
            icount,
            threads: 1,
            nodes: 1,
            kernel: Flavour::Guest,
            kernel_args: Vec::new(),
            doublings: 0,
        }
    }

    /// How many of the host's cores the guest can keep busy.
    pub fn host_cores(&self) -> usize {
        if self.icount {
            1
        } else {
            self.cpus as usize
        }
    }

    /// QEMU's arguments for processors and memory.
    pub fn topology(&self) -> Result<String> {
        let Self {
            cpus,
            threads,
            nodes,
            ..
        } = *self;
        ensure!(
            cpus.checked_rem(threads * nodes) == Some(0),
            "{cpus} CPUs cannot be divided into {nodes} node(s) of cores with {threads} thread(s)"
        );
        let (per_node, memory) = (cpus / nodes, MEMORY_MB / nodes);
        let cores = per_node / threads;
        let mut args = format!(
            "-m {} -smp {cpus},sockets={nodes},cores={cores},threads={threads}",
            memory * nodes
        );
        for node in (0..nodes).filter(|_| nodes > 1) {
            let (first, last) = (node * per_node, (node + 1) * per_node - 1);
            args += &format!(" -object memory-backend-ram,id=ram{node},size={memory}M");
            args += &format!(" -numa node,memdev=ram{node},cpus={first}-{last}");
        }
        Ok(args)
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            Some(format!("{}cpu", self.cpus)),
            self.icount.then(|| "icount".into()),
            (self.threads > 1).then(|| format!("smt{}", self.threads)),
            (self.nodes > 1).then(|| format!("numa{}", self.nodes)),
            (self.kernel != Flavour::Guest).then(|| self.kernel.to_string()),
        ];
        let parts: Vec<_> = parts
            .into_iter()
            .flatten()
            .chain(self.kernel_args.clone())
            .collect();
        f.write_str(&parts.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cpus_are_divided_among_nodes() -> Result<()> {
        let args = Machine {
            threads: 2,
            nodes: 2,
            ..Machine::plain(8, false)
        }
        .topology()?;
        assert!(args.contains("8,sockets=2,cores=2,threads=2") && args.contains("ram1,cpus=4-7"));
        assert!(Machine {
            threads: 2,
            ..Machine::plain(3, false)
        }
        .topology()
        .is_err());
        Ok(())
    }
}
