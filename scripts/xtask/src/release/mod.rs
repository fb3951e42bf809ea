// SPDX-License-Identifier: GPL-2.0

//! `cargo xtask release`: the files from which another distribution packages HuC.

pub mod archive;
pub mod upstream;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use sha2::{Digest, Sha256};

use crate::apply;
use crate::host::files::{self, FileSet};
use crate::host::Host;
use crate::package::deb::VERSION;

pub const FRAGMENT: &str = "huc.config";
/// Each has a template in `scripts/recipes/`.
const RECIPES: [&str; 2] = ["PKGBUILD", "huc.spec"];

#[derive(Args)]
pub struct Options {
    /// Where to put the files [default: target/huc/release]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(options: Options, linux: Option<&Path>) -> Result<u8> {
    let out = match options.out {
        Some(out) => out,
        None => Host::checkout()?.join("target/huc/release"),
    };
    files::make_dir(&out)?;
    let release = gather(&Host::prepare(&[])?, linux)?;
    release.write_to(&out)?;
    println!("The release is in {}:", out.display());
    (release.paths()).for_each(|name| println!("  {}", name.display()));
    println!("Documentation/packaging.rst says how to use them.");
    Ok(0)
}

fn checksum(content: &[u8]) -> String {
    format!("{:x}", Sha256::digest(content))
}

fn gather(host: &Host, linux: Option<&Path>) -> Result<FileSet> {
    let mut release = FileSet::default();
    let mut add = |name: &str, content: Vec<u8>| release.0.insert(name.into(), content);

    let name = format!("huc-{VERSION}");
    let source = archive::of_checkout(host, &name)?;
    for recipe in RECIPES {
        let template = host.repo.join(format!("scripts/recipes/{recipe}.in"));
        let text = files::read_text(&template)?.replace("@VERSION@", VERSION);
        add(recipe, text.replace("@SHA256@", &checksum(&source)).into());
    }
    add(&format!("{name}.tar.gz"), source);

    let fragment = host.repo.join("scripts/config").join(FRAGMENT);
    add(FRAGMENT, files::read(&fragment)?);
    for upstream in upstream::all(host, linux)? {
        let preamble = format!("{}Made against {}.\n\n", upstream.preamble, upstream.origin);
        let patch = apply::one_patch(&upstream.overlay, &upstream.source.dir, &preamble)
            .with_context(|| format!("cannot make the patch for {}", upstream.origin))?;
        add(&upstream.patch_name(), patch);
    }

    let line = |(name, content): (&PathBuf, &Vec<u8>)| {
        format!("{}  {}\n", checksum(content), name.display())
    };
    let sums: String = release.0.iter().map(line).collect();
    release.0.insert("SHA256SUMS".into(), sums.into());
    Ok(release)
}
