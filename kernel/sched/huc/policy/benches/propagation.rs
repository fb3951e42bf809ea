// SPDX-License-Identifier: GPL-2.0

//! Times the once-a-second pass on random graphs, and prints readings for `cargo xtask bench`.

use huc_policy::{
    graph::{
        pdg::{Decay, Pdg},
        propagation::{Propagation, Source},
        wakeup::{Traits, Via, Wakeups},
    },
    rating::Ratings,
    units::NodeId,
};
use proptest::{prelude::RngCore, test_runner::TestRunner};
use std::{hint::black_box, time::Instant};

#[allow(dead_code)] // It needs only the heap.
#[path = "../tests/model/kernel/memory.rs"]
mod memory;
use memory::Heap;

const SOURCES: u32 = 32;
const EDGES_PER_PROCESS: usize = 5;
const PASSES: usize = 51;
/// Taken in turn, or the processor would learn every branch of a small one by heart.
const GRAPHS: usize = 8;
/// The kernel's limits.
const MOST_NODES: usize = 16_384;
const MOST_EDGES: usize = 65_536;
/// The graph stays as it is through all the passes.
const DECAY: Decay = Decay::Lifetime(u32::MAX);

fn process(number: u32) -> NodeId {
    NodeId::new(number.into(), number as i32 + 1)
}

fn random_graph(processes: u32, random: &mut impl RngCore) -> Option<Pdg<Heap>> {
    let mut pdg = Pdg::new(MOST_EDGES)?;
    while pdg.edges().len() < processes as usize * EDGES_PER_PROCESS {
        let [from, to] = [(); 2].map(|()| process(random.next_u32() % processes));
        let traits = Traits::of(Via::Message, true);
        let count = 1;
        pdg.add(
            Wakeups {
                from,
                to,
                count,
                traits,
            },
            DECAY,
        );
    }
    Some(pdg)
}

fn median_ms(mut work: impl FnMut(usize)) -> f64 {
    let mut times: [_; PASSES] = std::array::from_fn(|pass| {
        let start = Instant::now();
        work(pass % GRAPHS);
        start.elapsed()
    });
    times.sort();
    times[PASSES / 2].as_secs_f64() * 1000.0
}

fn measure(processes: u32) -> Option<()> {
    let mut random = TestRunner::deterministic().new_rng();
    let graphs = (0..GRAPHS).map(|_| random_graph(processes, &mut random));
    let mut graphs = graphs.collect::<Option<Vec<_>>>()?;
    let mut propagation = Propagation::<Heap>::new(MOST_NODES, MOST_EDGES)?;
    let source = |number| Source {
        id: process(number),
        ratings: Ratings::new(1000, 1000),
        barrier: false,
    };
    let sources: Vec<_> = (0..SOURCES).map(source).collect();
    let print = |measure: &str, value: f64| {
        println!(
            r#"{{"condition": "{processes} processes", "measure": "{measure}", "value": {value:.3}}}"#
        );
    };

    let mut reached = 0;
    let propagating = median_ms(|graph| {
        propagation.load(black_box(graphs[graph].edges()));
        propagation.run(&sources);
        reached = propagation.reached().count();
    });
    print("propagation_ms", propagating);
    print("ageing_ms", median_ms(|graph| graphs[graph].age(1, DECAY)));
    print(
        "reached_percent",
        100.0 * reached as f64 / f64::from(processes),
    );
    Some(())
}

fn main() {
    for processes in [1_000, 3_000, 10_000] {
        measure(processes).expect("no memory for the graph");
    }
}
