// SPDX-License-Identifier: GPL-2.0

//! What a kernel of ours was built from, as its package says in `huc-build`.

use std::fs;

use crate::name::Name;

pub struct Origin {
    /// Such as 7.3.8.
    pub upstream: String,
    /// That of Debian's source package.
    pub version: Option<String>,
    checkout: Option<String>,
    pub may_be_trimmed: bool,
}

impl Origin {
    pub fn of(release: &str) -> Self {
        let text = fs::read(format!("/usr/lib/modules/{release}/huc-build"));
        Self::parse(release, &String::from_utf8_lossy(&text.unwrap_or_default()))
    }

    pub fn parse(release: &str, text: &str) -> Self {
        let value = |key: &str| {
            let mut lines = text.lines().filter_map(|line| line.split_once('='));
            lines.find(|it| it.0 == key).map(|it| it.1.to_owned())
        };
        let numbers = release.split(|c: char| !c.is_ascii_digit()).take(3);
        Self {
            upstream: Vec::from_iter(numbers).join("."),
            version: value("version"),
            checkout: value("checkout"),
            may_be_trimmed: value("trimmed").is_none_or(|it| it != "no"),
        }
    }

    /// It was built with `--linux`.
    pub fn is_users_own(&self) -> bool {
        self.checkout.is_some() && self.version.is_none()
    }

    /// How to build and install it again, with `modules` too.
    pub fn rebuild(&self, modules: &[&str]) -> String {
        let list = modules.join(" ");
        match (&self.checkout, modules) {
            (Some(dir), []) => format!("in {}, run cargo xtask update", Name::new(dir.as_bytes())),
            (Some(_), _) => format!("{} --add {list}", self.rebuild(&[])),
            (None, []) => "in HuC's latest checkout, run cargo xtask package --trim, and install \
                           the packages"
                .into(),
            (None, _) => format!(
                "boot Debian's kernel and load {list}; {}",
                self.rebuild(&[])
            ),
        }
    }
}
