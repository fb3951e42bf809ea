// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask`: builds HuC's kernel, X server and guest, and boots and tests them.

mod apply;
mod bench;
mod build;
mod check;
mod demo;
mod guest;
mod host;
mod package;
mod release;
mod runner;
mod vm;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Builds, boots and tests HuC. Builds are cached in ~/.cache/huc, or in $HUC_CACHE.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
struct Cli {
    /// Build from your own Linux, which is copied and never changed
    #[arg(long, global = true, value_name = "DIR|TARBALL")]
    linux: Option<PathBuf>,
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Patch your own Linux tree, or write HuC as one patch
    Apply(apply::Options),
    /// Measure HuC and its peers side by side
    Bench(bench::Options),
    /// Play a film under load, with HuC off and on
    Demo(demo::Options),
    /// Build packages for Debian 13
    Package(package::Options),
    /// Write the patches, the source archive and the recipes that another distribution needs
    Release(release::Options),
    /// Run lints, host tests, KUnit and guest scenarios
    Test(check::Options),
    /// Build the packages again from the latest source, with the last options, and install them
    Update(package::update::Options),
    /// Boot the patched kernel and run a command or a shell
    Vm(vm::Options),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let linux = cli.linux.as_deref();
    let status = match cli.task {
        Task::Apply(options) => apply::run(options, linux),
        Task::Package(options) => package::run(options, linux),
        Task::Bench(options) => bench::run(options, linux),
        Task::Demo(options) => demo::run(options, linux),
        Task::Release(options) => release::run(options, linux),
        Task::Test(options) => check::run(options, linux),
        Task::Update(options) => package::update::run(options, linux),
        Task::Vm(options) => vm::run(options, linux),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        1
    }))
}
