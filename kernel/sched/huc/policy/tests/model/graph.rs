// SPDX-License-Identifier: GPL-2.0

use crate::{seeded, Heap};
use huc_policy::{
    graph::{
        pdg::{Decay, Edge, Pdg},
        propagation::{Propagation, Source},
        wakeup::{Traits, WakeLog, Wakeups},
    },
    rating::Ratings,
    tuning::{MOST_LINEAR_WEIGHT, STEADY_MESSAGES},
    units::NodeId,
};
use proptest::{collection, prelude::*};
use std::collections::{BTreeMap, BTreeSet};

fn node(number: u8) -> NodeId {
    NodeId::new(u64::from(number) + 1, number.into())
}

fn decays() -> impl Strategy<Value = Decay> {
    prop_oneof![
        Just(Decay::Exponential),
        Just(Decay::Linear),
        (1..6u32).prop_map(Decay::Lifetime)
    ]
}

fn edges(nodes: u8) -> impl Strategy<Value = Vec<Edge>> {
    let about = (0..8u16, any::<bool>(), any::<bool>());
    collection::btree_map((0..nodes, 0..nodes), about, 0..usize::from(nodes) * 2).prop_map(|all| {
        let edges = all.into_iter().filter(|((from, to), _)| from != to);
        let edges = edges.map(|((from, to), (recent, message, handover))| Edge {
            from: node(from),
            to: node(to),
            weight: 1,
            recent,
            traits: Traits { message, handover },
        });
        edges.collect()
    })
}

/// More than 64 at times, so that they travel in several batches.
fn sources(nodes: u8) -> impl Strategy<Value = Vec<Source>> {
    let rating = || prop_oneof![Just(0), 1..1000u32];
    let about = (rating(), rating(), prop::bool::weighted(0.1));
    collection::btree_map(0..nodes, about, 0..usize::from(nodes)).prop_map(|all| {
        let sources = all
            .into_iter()
            .map(|(id, (input, output, barrier))| Source {
                id: node(id),
                ratings: Ratings::new(input, output),
                barrier,
            });
        sources.collect()
    })
}

fn desktops() -> impl Strategy<Value = (Vec<Edge>, Vec<Source>)> {
    prop_oneof![3 => 3..16u8, 1 => Just(150)].prop_flat_map(|nodes| (edges(nodes), sources(nodes)))
}

fn answers(edges: &[Edge], id: NodeId) -> bool {
    let messages = || edges.iter().filter(|edge| edge.traits.message);
    messages().any(|a| a.from == id && messages().any(|b| b.from == a.to && b.to == id))
}

/// The paper's search from one source: everything that `steps` lead to, but not through a barrier.
fn search(
    from: NodeId,
    sources: &[Source],
    steps: impl Fn(NodeId) -> Vec<NodeId>,
) -> BTreeSet<NodeId> {
    let (mut seen, mut queue) = (BTreeSet::from([from]), vec![from]);
    while let Some(id) = queue.pop() {
        if !sources
            .iter()
            .any(|source| source.id == id && source.barrier)
        {
            queue.extend(steps(id).into_iter().filter(|&next| seen.insert(next)));
        }
    }
    seen.remove(&from);
    seen
}

fn propagated(edges: &[Edge], sources: &[Source]) -> Propagation<Heap> {
    let mut propagation = Propagation::new(256, 512).unwrap();
    assert_eq!(propagation.load(edges), 0);
    // Nothing of an earlier run may show.
    propagation.run(&sources[..sources.len() / 2]);
    propagation.run(sources);
    propagation
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_graph_ages_like_a_map(
        decay in decays(),
        capacity in 1..200usize,
        seconds in collection::vec(collection::vec((0..16u8, 0..16u8, 1..40u32), 0..120), 1..10),
    ) {
        let mut pdg = Pdg::<Heap>::new(capacity).unwrap();
        let mut model = BTreeMap::new();
        for wakeups in seconds {
            for (from, to, count) in wakeups {
                let (from, to) = (node(from), node(to));
                let fits = model.len() < capacity || model.contains_key(&(from, to));
                let added = pdg.add(Wakeups { from, to, count, ..Default::default() }, decay);
                prop_assert_eq!(added, fits);
                if fits {
                    let weight = model.entry((from, to)).or_insert(0);
                    *weight = match decay {
                        Decay::Exponential => *weight + count,
                        Decay::Linear => (*weight + count).min(MOST_LINEAR_WEIGHT),
                        Decay::Lifetime(seconds) => seconds,
                    };
                }
            }
            pdg.age(1, decay);
            model.retain(|_, weight| {
                *weight = if decay == Decay::Exponential { *weight / 2 } else { *weight - 1 };
                *weight > 0
            });
            let actual: BTreeMap<_, _> = pdg.edges().iter().map(|e| ((e.from, e.to), e.weight)).collect();
            prop_assert_eq!((&actual, pdg.edges().len()), (&model, model.len()));
        }
    }

    #[test]
    fn a_wakeup_is_kept_or_counted_as_dropped(
        wakeups in collection::vec((0..8u8, 0..8u8, any::<bool>()), 0..300),
    ) {
        let mut log = WakeLog::<Heap>::new(16).unwrap();
        for &(from, to, rated) in &wakeups {
            log.record(node(from), node(to), Traits::default(), rated);
        }
        let mut kept = Vec::new();
        let dropped = log.drain(|pair| kept.push(pair));
        let total: u64 = kept.iter().map(|pair| u64::from(pair.count)).sum();
        prop_assert_eq!(total + dropped, wakeups.len() as u64);
        for pair in kept {
            let real = wakeups.iter().filter(|w| (node(w.0), node(w.1)) == (pair.from, pair.to));
            prop_assert!(pair.count as usize <= real.count());
        }
        prop_assert_eq!(log.drain(|_| panic!("the log was just emptied")), 0);
    }

    #[test]
    fn propagation_equals_one_search_from_each_source((edges, sources) in desktops()) {
        let servers: BTreeSet<_> = edges.iter().map(|e| e.from).filter(|&id| answers(&edges, id)).collect();
        let mut model: BTreeMap<NodeId, Ratings> = BTreeMap::new();
        for source in &sources {
            let open = |id| id == source.id || !servers.contains(&id);
            let forwards = |id| edges.iter()
                .filter(|e| e.from == id && (open(id) || e.traits.handover)).map(|e| e.to).collect();
            let backwards = |id| edges.iter()
                .filter(|e| e.to == id && open(id)).map(|e| e.from).collect();
            for id in search(source.id, &sources, forwards) {
                model.entry(id).or_default().input.0 += source.ratings.input.0;
            }
            for id in search(source.id, &sources, backwards) {
                model.entry(id).or_default().output.0 += source.ratings.output.0;
            }
        }
        model.retain(|_, ratings| *ratings != Ratings::ZERO);
        let propagation = propagated(&edges, &sources);
        let actual: BTreeMap<_, _> = propagation.reached().map(|(id, r)| (id, r.ratings)).collect();
        prop_assert_eq!(actual, model);
    }

    #[test]
    fn suppliers_are_those_with_a_steady_stream_to_the_screen((edges, sources) in desktops()) {
        let shows = |id| sources.iter().any(|s| s.id == id && s.ratings.output.0 > 0);
        let upstream = |id| edges.iter()
            .filter(|e| e.to == id && e.traits.message && e.recent >= STEADY_MESSAGES)
            .filter(|_| shows(id) || !answers(&edges, id))
            .map(|e| e.from).collect();
        let model: BTreeSet<_> = sources.iter().filter(|source| shows(source.id))
            .flat_map(|source| search(source.id, &sources, upstream))
            .filter(|&id| !shows(id)).collect();
        let propagation = propagated(&edges, &sources);
        let actual = propagation.reached().filter(|(_, reach)| reach.supply.is_some());
        prop_assert_eq!(actual.map(|(id, _)| id).collect::<BTreeSet<_>>(), model);
    }

    #[test]
    fn a_graph_too_large_for_its_tables_loses_edges_and_no_more((edges, sources) in desktops()) {
        let mut small = Propagation::<Heap>::new(6, 8).unwrap();
        prop_assert!(small.load(&edges) >= edges.len().saturating_sub(8));
        small.run(&sources);
        prop_assert!(small.reached().count() <= 6);
    }
}
