// SPDX-License-Identifier: GPL-2.0

//! Finds the smallest desktop that still has a fault.

use super::plan::{applications::NEVER, Application, Kind, Plan, Step};
use crate::ms;
use huc_policy::class::grade::Stock;

fn changed(plan: &Plan, change: impl FnOnce(&mut Plan)) -> Plan {
    let mut plan = plan.clone();
    change(&mut plan);
    plan
}

/// With `scale`, the threads become fewer in step.
fn on_cpus(plan: &Plan, cpus: usize, scale: bool) -> Plan {
    changed(plan, |smaller| {
        smaller.cpus = cpus;
        for application in &mut smaller.applications {
            let scale = scale || application.kind == Kind::Kernel;
            for part in application.parts.iter_mut().filter(|_| scale) {
                part.threads = (part.threads * cpus).div_ceil(plan.cpus);
            }
        }
    })
}

/// If the input went from one application to the one that is taken out, neither has any.
fn without(plan: &Plan, index: usize) -> Plan {
    changed(plan, |smaller| {
        let gone = smaller.applications.remove(index);
        if matches!(gone.kind, Kind::Reported(shown) if shown.input.end == Plan::END) {
            for application in &mut smaller.applications {
                if let Kind::Reported(shown) = &mut application.kind {
                    shown.input = NEVER;
                }
            }
        }
    })
}

fn plainer(application: &Application) -> Vec<Application> {
    let mut all = Vec::new();
    let mut add = |change: &dyn Fn(&mut Application)| {
        all.push(application.clone());
        change(all.last_mut().unwrap());
    };
    for (index, part) in application.parts.iter().enumerate() {
        // A stage of a pipeline is needed by the others, and the first thread is the one reported.
        let is_needed = index == 0 || part.script.last() == Some(&Step::Send(index + 1));
        let is_needed = is_needed || part.script.first() == Some(&Step::Receive);
        for threads in [0, 1, part.threads / 2, part.threads * 3 / 4] {
            if (usize::from(is_needed)..part.threads).contains(&threads) {
                add(&|it| it.parts[index].threads = threads);
            }
        }
    }
    if (application.weight, application.nice) != (Stock::EQUAL, 0) {
        add(&|it| (it.weight, it.nice) = (Stock::EQUAL, 0));
    }
    all
}

/// The desktops that are one step smaller, from the boldest step.
fn smaller(plan: &Plan) -> Vec<Plan> {
    let mut all = Vec::new();
    let mut fewer = vec![1, 2, plan.cpus / 2, plan.cpus - 1];
    fewer.retain(|cpus| (1..plan.cpus).contains(cpus));
    fewer.dedup();
    for cpus in fewer {
        all.extend([true, false].map(|scale| on_cpus(plan, cpus, scale)));
    }
    let applications = || plan.applications.iter().enumerate();
    for (index, _) in applications() {
        all.push(without(plan, index));
    }
    for (index, application) in applications() {
        let plainer = plainer(application).into_iter();
        all.extend(plainer.map(|plainer| changed(plan, |it| it.applications[index] = plainer)));
        if plan.leader(application) != index {
            let unused = applications().map(|it| it.1.session + 1).max().unwrap();
            all.push(changed(plan, |it| it.applications[index].session = unused));
        }
    }
    if plan.tick != ms(1) {
        all.push(changed(plan, |it| it.tick = ms(1)));
    }
    all
}

/// Takes CPUs, applications, threads and settings out of `plan`, for as long as it `fails`.
pub fn shrink<T>(mut plan: Plan, mut fault: T, fails: impl Fn(&Plan) -> Option<T>) -> (Plan, T) {
    let step = |plan: &Plan| {
        let mut smaller = smaller(plan).into_iter();
        smaller.find_map(|it| fails(&it).map(|fault| (it, fault)))
    };
    while let Some(next) = step(&plan) {
        (plan, fault) = next;
    }
    (plan, fault)
}
