// SPDX-License-Identifier: GPL-2.0

//! Packs files into a binary package.

use std::process::Command;

use anyhow::Result;

use crate::host::cache::Artifact;
use crate::host::files::{self, FileSet};
use crate::host::step::Step;
use crate::host::Host;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
pub const MAINTAINER: (&str, &str) = ("HuC, built locally", "root@localhost");

/// Runs in the package's tree, whose control file lacks what has to be worked out. The version
/// ends in the time, since apt skips a package with the version and size of the one it has.
const PACK: &str = r#"
binaries=$(find . -type f -exec sh -c 'head -c4 "$0" | grep -qa ^.ELF' {} \; -print)
chmod 755 $binaries; strip --strip-unneeded $binaries
find . -path './usr/share/man/*' -type f -exec gzip -9n {} +
mkdir ../debian; echo 'Source: huc' > ../debian/control
[ "$libraries" ] ||
    libraries=$(cd ..; dpkg-shlibdeps -O $(printf 'tree/%s ' $binaries) | sed 's/^shlibs:Depends=//')
sed -i "s/@LIBRARIES@/$libraries/; s/@SIZE@/$(du -sk . | cut -f1)/" DEBIAN/control
sed -i "/^Version:/s/$/+$(date -u +%Y%m%d.%H%M%S)/" DEBIAN/control
find . -type f ! -path './DEBIAN/*' -printf '%P\0' | sort -z | xargs -0 md5sum > DEBIAN/md5sums
chmod -R u=rwX,go=rX .
dpkg-deb --root-owner-group --build . ..
cd ..; rm -r tree debian"#;

pub struct Deb {
    pub name: &'static str,
    pub version: String,
    /// Besides the libraries that its binaries need.
    pub depends: Vec<String>,
    /// A line, and then a paragraph.
    pub description: [&'static str; 2],
    pub licences: &'static [&'static str],
    /// The tree that `make install` has made, with its links and empty directories.
    pub installed: Option<Artifact>,
    /// They go on top of that.
    pub files: FileSet,
    /// Shell commands that make what else goes into the tree. They may set `libraries`, which is
    /// otherwise worked out from the binaries.
    pub finish: &'static str,
}

impl Deb {
    pub fn build(mut self, host: &Host) -> Result<Artifact> {
        let (name, version, [summary, paragraph]) = (self.name, &self.version, self.description);
        let depends: String = self
            .depends
            .iter()
            .map(|other| format!(", {other}"))
            .collect();
        let (maintainer, address) = MAINTAINER;
        let control = format!(
            "Package: {name}\nVersion: {version}\nArchitecture: amd64\n\
             Maintainer: {maintainer} <{address}>\nInstalled-Size: @SIZE@\n\
             Depends: @LIBRARIES@{depends}\nSection: admin\nPriority: optional\n\
             Description: {summary}\n {}\n",
            paragraph.replace('\n', "\n ")
        );
        self.files.0.insert("DEBIAN/control".into(), control.into());
        let copyright = format!("usr/share/doc/{name}/copyright").into();
        let copyright = self.files.0.entry(copyright).or_default();
        for licence in self.licences {
            copyright.extend(files::read(&host.repo.join("LICENSES").join(licence))?);
        }

        let script = [self.finish, PACK].concat();
        let kind = format!("package-{name}");
        let key = self.files.key().with(&script);
        let key = self.installed.iter().fold(key, |key, it| key.with(it.key));
        host.cache.artifact(&kind, key, |out| {
            let step = Step::start(host, &kind, &format!("Packing {name}"))?;
            let tree = out.join("tree");
            if let Some(installed) = &self.installed {
                step.run(Command::new("cp").arg("-a").args([&installed.dir, &tree]))?;
            }
            self.files.write_to(&tree)?;
            step.run(&mut host.sandbox().dir(&tree).command(["sh", "-ec", &script]))?;
            Ok(())
        })
    }
}
