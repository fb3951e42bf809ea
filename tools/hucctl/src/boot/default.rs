// SPDX-License-Identifier: GPL-2.0

//! Which kernel is the default. Every boot loader is told the same.

use anyhow::Result;

use super::kernels::{self, is_ours};
use super::record;
use super::trial::Trial;
use super::updates::Updates;

/// The release that was kept last.
const KEPT: &str = "kept.json";

/// The better comes first.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Fitness {
    Fit,
    /// It has lacked fixes for too long, but is known to boot.
    Retired,
    /// It is on trial, or the boot loader cannot start it.
    Unfit,
}

pub struct Choice {
    pub release: String,
    /// No kernel is held back and this has the highest version, so a boot loader takes it unasked.
    pub is_obvious: bool,
}

/// The highest of the fittest, except that among ours the one that was kept last leads.
fn pick(kernels: &[(String, Fitness)], kept: Option<&str>) -> Option<Choice> {
    let (highest, fitness) = kernels.iter().min_by_key(|(_, fitness)| fitness)?;
    let is_as_fit = |kept: &&str| kernels.contains(&(kept.to_string(), *fitness));
    let release = kept.filter(is_as_fit).filter(|_| is_ours(highest));
    let release = release.unwrap_or(highest);
    (*fitness != Fitness::Unfit).then(|| Choice {
        release: release.into(),
        is_obvious: release == kernels[0].0 && kernels.iter().all(|it| it.1 == Fitness::Fit),
    })
}

/// There is none if every kernel is on trial, or missing from the boot loader's menu.
pub fn choose(is_in_menu: impl Fn(&str) -> bool) -> Result<Option<Choice>> {
    let updates = Updates::load();
    let mut kernels = Vec::new();
    for release in kernels::installed()? {
        let fitness = match Trial::of(&release)? {
            Some(_) => Fitness::Unfit,
            None if !is_in_menu(&release) => Fitness::Unfit,
            None if updates.is_retired(&release) => Fitness::Retired,
            None => Fitness::Fit,
        };
        kernels.push((release, fitness));
    }
    let kept: Option<String> = record::load(KEPT);
    Ok(pick(&kernels, kept.as_deref()))
}

pub fn release() -> Result<Option<String>> {
    Ok(choose(|_| true)?.map(|it| it.release))
}

pub fn prefer(release: &str) -> Result<()> {
    record::save(KEPT, &release)
}

#[cfg(test)]
mod tests {
    use super::Fitness::{self, *};

    fn pick(fitness: [Fitness; 3], kept: &str) -> Option<(String, bool)> {
        let names = ["7.3-huc", "7.2-huc", "6.12"].map(String::from);
        let kernels = Vec::from_iter(names.into_iter().zip(fitness));
        super::pick(&kernels, Some(kept)).map(|it| (it.release, it.is_obvious))
    }

    #[test]
    fn the_default_is_the_fittest_and_never_on_trial() {
        for (fitness, kept, wanted, is_obvious) in [
            ([Fit, Fit, Fit], "removed-huc", "7.3-huc", true),
            ([Fit, Fit, Fit], "7.2-huc", "7.2-huc", false),
            ([Unfit, Fit, Fit], "7.3-huc", "7.2-huc", false),
            ([Unfit, Retired, Fit], "7.2-huc", "6.12", false),
            ([Unfit, Retired, Unfit], "7.3-huc", "7.2-huc", false),
        ] {
            assert_eq!(pick(fitness, kept), Some((wanted.into(), is_obvious)));
        }
        assert_eq!(pick([Unfit; 3], "7.3-huc"), None);
    }
}
