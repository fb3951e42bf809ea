// SPDX-License-Identifier: GPL-2.0

//! What the user is told unasked, after apt and at login.

use std::fmt;
use std::process::Command;

use anyhow::Result;
use serde::Serialize;

use super::archive::Lack;
use super::kernels::{self, is_ours};
use super::origin::Origin;
use super::trial::Trial;
use super::updates::{Updates, GRACE_DAYS};
use super::{default, devices, program};

#[derive(Serialize)]
pub struct Notice {
    pub finding: String,
    pub fix: String,
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.\nWhat to do: {}", self.finding, self.fix)
    }
}

/// The kernel of ours that runs, or else the one that would.
fn in_use(updates: &Updates, default: Option<&str>) -> Result<Option<String>> {
    let retired = updates.outdated.iter().filter(|it| it.1.is_retired);
    let retired = retired.map(|it| it.0).next_back();
    let running = kernels::running()?;
    let candidates = [Some(&*running), default, retired.map(|it| &**it)];
    let mut candidates = candidates.into_iter().flatten();
    Ok(candidates.find(|it| is_ours(it)).map(String::from))
}

/// If the kernel in use lacks fixes.
pub fn outdated() -> Result<Option<Notice>> {
    let updates = Updates::load();
    if updates.outdated.is_empty() {
        return Ok(None);
    }
    let default = default::release()?;
    let release = in_use(&updates, default.as_deref())?.unwrap_or_default();
    let Some(outdated) = updates.outdated.get(&release) else {
        return Ok(None);
    };
    let why = match &outdated.lack {
        Lack::Newer(version) => format!("lacks the fixes of Debian's {version}"),
        Lack::SeriesEnded => "gets no more fixes, since Debian has ended its series".into(),
    };
    let then = match (kernels::debians()?, outdated.days_left()) {
        _ if default.is_some_and(|it| is_ours(&it) && !updates.outdated.contains_key(&it)) => {
            "It is no longer the default".into()
        }
        (None, _) => "No kernel of Debian's is installed to take its place".into(),
        (Some(debians), _) if outdated.is_retired => {
            format!("After {GRACE_DAYS} days of that, Debian's {debians} is the default again")
        }
        (Some(_), 0 | 1) => "Within a day Debian's own kernel becomes the default again".into(),
        (Some(_), days) => format!("In {days} days Debian's own kernel becomes the default again"),
    };
    let is_current = |it: &String| is_ours(it) && !updates.outdated.contains_key(it);
    let origin = Origin::of(&release);
    let fix = match kernels::installed()?.into_iter().find(is_current) {
        Some(current) => format!("boot Linux {current}, which is up to date: see hucctl boot"),
        None if origin.is_users_own() => "build HuC with a newer source for --linux".into(),
        None if outdated.lack == Lack::SeriesEnded => {
            format!("get the latest HuC; then {}", origin.rebuild(&[]))
        }
        None => origin.rebuild(&[]),
    };
    let finding = format!("HuC's Linux {release} {why}. {then}");
    Ok(Some(Notice { finding, fix }))
}

/// If the running kernel is on trial, and a device does not work with it.
pub fn lost_devices() -> Result<Option<Notice>> {
    let running = kernels::running()?;
    let lost = Trial::of(&running)?.map(|_| devices::lost());
    Ok(lost.filter(|it| !it.is_empty()).map(|lost| Notice {
        finding: format!("Linux {running} stays on trial: {}", lost.join("; ")),
        fix: "reboot to get your old kernel back. sudo dmesg tells whether firmware is missing, \
              and hucctl doctor whether a module is. To do without: sudo hucctl boot keep"
            .into(),
    }))
}

pub fn all() -> Result<Vec<Notice>> {
    Ok(outdated()?.into_iter().chain(lost_devices()?).collect())
}

/// Shows it on the desktop of whoever runs this, until they dismiss it.
pub fn show(notice: &Notice) -> Result<()> {
    let call = "--user call org.freedesktop.Notifications /org/freedesktop/Notifications \
                org.freedesktop.Notifications Notify susssasa{sv}i HuC 0 dialog-warning";
    let mut busctl = Command::new("busctl");
    busctl.args(call.split(' '));
    busctl.args(["HuC's kernel needs attention", &notice.to_string()]);
    // No actions, one hint, and no time limit.
    program::read(busctl.args(["0", "1", "urgency", "y", "2", "0"])).map(drop)
}
