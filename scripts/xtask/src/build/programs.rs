// SPDX-License-Identifier: GPL-2.0

//! What the benchmark and the tests give Debian's own Java and Wine to run. An emulated guest would take many
//! minutes to compile it, and to make Wine's prefix.

use anyhow::Result;

use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::purpose::{Purpose, FULL_GUEST};
use crate::host::step::Step;
use crate::host::{debian, Host};

const SOURCES: &str = "tools/workloads/programs";
/// Debian's Wine aborts if `TMPDIR` is set. The prefix has a copy of each of its libraries, for which
/// a link will do.
const BUILD: &str = r#"javac -Xlint:all -Werror -d "$0" Allocating.java
x86_64-w64-mingw32-gcc -O2 -Wall -Wextra -Werror -mwindows -o "$0/working.exe" working.c
x86_64-w64-mingw32-gcc -O2 -Wall -Wextra -Werror -mwindows -o "$0/steered.exe" steered.c -lxinput
unset TMPDIR
export WINEPREFIX="$0/prefix" WINEDLLOVERRIDES=mscoree,mshtml=
wineboot --init; wineserver --wait
for own in /usr/lib/x86_64-linux-gnu/wine/x86_64-windows/*; do
    copy=$WINEPREFIX/drive_c/windows/system32/${own##*/}
    if [ -f "$copy" ]; then ln -sf "$own" "$copy"; fi
done
rm "$WINEPREFIX/wineserver"
echo disable > "$WINEPREFIX/.update-timestamp""#;

/// The host whose root has those programs.
pub fn root(host: &Host) -> Result<Host> {
    host.with_desktops(&[FULL_GUEST, &[Purpose::Programs]].concat())
}

/// Returns a directory that holds the result under `usr/local`.
pub fn build(root: &Host) -> Result<Artifact> {
    let mut sources = FileSet::default();
    for name in ["Allocating.java", "steered.c", "working.c"] {
        sources.add(&root.repo.join(SOURCES).join(name), name)?;
    }
    let key = debian::root_key(root)?.with(sources.key()).with(BUILD);
    root.cache.artifact("programs", key, |out| {
        let step = Step::start(root, "programs", "Building for Java and Wine")?;
        let (tree, dir) = (out.join("src"), out.join("usr/local/share/huc/programs"));
        sources.write_to(&tree)?;
        files::make_dir(&dir)?;
        let script = ["sh", "-ec", BUILD, &root.inside(&dir)];
        step.run(&mut root.sandbox().dir(&tree).command(script))?;
        files::remove(&tree)
    })
}
