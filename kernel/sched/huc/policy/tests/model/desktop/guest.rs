// SPDX-License-Identifier: GPL-2.0

//! The host's half of `cargo xtask test --law`, which plays the same random desktops in the guest.
//!
//! That command runs these two tests, with the number of a desktop and the name of a file.

use super::{
    law::{self, Breach},
    plan::{applications::server, everyday, Kind, Plan},
    session::{measure, Huc, Outcome, Outcomes},
    setting,
};
use crate::{ms, us};
use fastrand::Rng;
use huc_policy::level::Level;
use std::{env, fs};

/// By how many CPUs, and by what part of itself, a rate on stock may differ from the model's. The
/// guest's switches and system calls take time.
const MODEL_ERROR: (f64, f64) = (0.03, 0.15);

/// The desktops that have one CPU, since under icount several would take turns.
fn plan() -> (u64, Plan) {
    let all = (1..).map(|seed| (seed, everyday::desktop(&mut Rng::with_seed(seed))));
    let number = setting("HUC_GUEST_DESKTOP").unwrap() as usize;
    let (seed, mut plan) = all.filter(|it| it.1.cpus == 1).nth(number - 1).unwrap();
    // The guest has a tick and kernel threads of its own, and only a server shows it who draws.
    plan.tick = ms(1);
    if !plan.applications.iter().any(|it| it.kind == Kind::Server) {
        plan.add(server(&mut Rng::with_seed(seed), us(60)));
    }
    plan.applications.retain(|it| it.kind != Kind::Kernel);
    (seed, plan)
}

fn file() -> String {
    env::var("HUC_GUEST_FILE").unwrap()
}

fn outcome(line: &str) -> Outcome {
    let mut times = line.split(' ').map(|word| us(word.parse().unwrap()));
    let mut outcome = Outcome::default();
    // The guest does not say in which queue.
    outcome.ran_at[Level::Other] = times.next().unwrap();
    outcome.responses.extend(times);
    outcome
}

/// For each run, the outcomes on stock and then those with HuC.
fn measured(plan: &Plan) -> Vec<Outcomes> {
    let text = fs::read_to_string(file()).unwrap();
    let lines = text.lines().filter_map(|line| line.strip_prefix("part "));
    let (mut parts, mut all) = (lines.map(outcome).peekable(), Vec::new());
    while parts.peek().is_some() {
        let counts = plan.applications.iter().map(|it| it.parts.len());
        all.push(
            counts
                .map(|count| parts.by_ref().take(count).collect())
                .collect(),
        );
    }
    all
}

#[test]
#[ignore = "for cargo xtask test --law"]
fn write_plan() {
    fs::write(file(), plan().1.to_string()).unwrap();
}

/// Fails for a breach, or an error of the model of stock, that every run so far has shown.
#[test]
#[ignore = "for cargo xtask test --law"]
fn judge() {
    let (seed, plan) = plan();
    let measured = measured(&plan);
    let runs: Vec<_> = measured.chunks(2).collect();
    let [model_off, model_on] = [Huc::Off, Huc::On].map(|huc| measure(&plan, huc));
    println!("seed {seed}\n{plan}\nCPUs with HuC / on stock, in the guest and in the model:");
    let mut faults = Vec::new();
    for (index, application) in plan.applications.iter().enumerate() {
        for (number, part) in application.parts.iter().enumerate() {
            let cpus = |of: &Outcomes| of[index][number].cpus();
            let [on, off] = [&model_on, &model_off].map(|it| it.as_ref().map_or(f64::NAN, cpus));
            let name = format!("{} {}", application.name, part.name);
            let (guest_on, guest_off) = (cpus(&runs[0][1]), cpus(&runs[0][0]));
            println!("{name}: {guest_on:.3} / {guest_off:.3}, {on:.3} / {off:.3}");
            let most = MODEL_ERROR.0 + MODEL_ERROR.1 * off;
            if runs.iter().all(|run| (cpus(&run[0]) - off).abs() > most) {
                faults.push(format!("The model of stock is wrong about {name}"));
            }
        }
    }
    let breaches = |run: &&[Outcomes]| law::breaches(&plan, &run[1], &run[0]);
    let breaches: Vec<_> = runs.iter().map(breaches).collect();
    let lasts =
        |it: &&Breach| (breaches.iter()).all(|run| run.iter().any(|other| other.what == it.what));
    faults.extend(breaches[0].iter().filter(lasts).map(Breach::to_string));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
