// SPDX-License-Identifier: GPL-2.0

//! Edges, their decay, and propagation over them.

use super::{node, prelude::*};
use crate::policy::{
    graph::{
        pdg::{Decay, Pdg},
        propagation::{Propagation, Source, Supply},
        wakeup::{Traits, Via, WakeLog, Wakeups},
    },
    rating::{Rating, Ratings},
};

fn wakeups(from: char, to: char, count: u32, via: Via) -> Wakeups {
    Wakeups {
        from: node(from),
        to: node(to),
        count,
        traits: Traits::of(via, false),
    }
}

/// For how many seconds an edge outlives a burst of eight wake-ups.
fn lifetime_of_burst(decay: Decay) -> Result<u32> {
    let mut pdg = Pdg::<Heap>::new(4).ok_or(ENOMEM)?;
    pdg.add(wakeups('x', 'v', 8, Via::Keys), decay);
    let mut seconds = 0;
    while !pdg.edges().is_empty() && seconds < 100 {
        pdg.age(1, decay);
        seconds += 1;
    }
    Ok(seconds)
}

/// Propagates over `edges`, each of which is a waker and a woken with 25 wake-ups `via` a channel.
fn propagate(edges: &[(char, char, Via)], sources: &[Source]) -> Result<Propagation<Heap>> {
    let mut pdg = Pdg::<Heap>::new(32).ok_or(ENOMEM)?;
    for &(from, to, via) in edges {
        pdg.add(wakeups(from, to, 25, via), Decay::Exponential);
    }
    let mut propagation = Propagation::new(32, 32).ok_or(ENOMEM)?;
    propagation.load(pdg.edges());
    propagation.run(sources);
    Ok(propagation)
}

fn source(name: char, input: u32, output: u32) -> Source {
    Source {
        id: node(name),
        ratings: Ratings::new(input, output),
        barrier: name == 'X',
    }
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_edges))]
mod edges {
    use super::*;

    #[test]
    fn wakeups_add_up_on_a_directed_edge() -> Result {
        let mut log = WakeLog::<Heap>::new(16).ok_or(ENOMEM)?;
        let mut pdg = Pdg::<Heap>::new(4).ok_or(ENOMEM)?;
        for (from, to) in [('a', 'b'), ('a', 'b'), ('b', 'a'), ('a', 'b')] {
            log.record(node(from), node(to), Traits::default(), false);
        }
        assert_eq!(log.drain(|w| _ = pdg.add(w, Decay::Exponential)), 0);
        let weight = |from| {
            pdg.edges()
                .iter()
                .find(|e| e.from == node(from))
                .map(|e| e.weight)
        };
        assert_eq!((weight('a'), weight('b')), (Some(3), Some(1)));
        Ok(())
    }

    #[test]
    fn each_policy_forgets_a_burst_in_its_own_time() -> Result {
        // 8, 4, 2, 1: the paper's three seconds, after the one in which the keys were typed.
        assert_eq!(lifetime_of_burst(Decay::Exponential)?, 4);
        assert_eq!(lifetime_of_burst(Decay::Linear)?, 8);
        assert_eq!(lifetime_of_burst(Decay::Lifetime(6))?, 6);
        Ok(())
    }

    #[test]
    fn a_full_graph_refuses_only_new_edges() -> Result {
        let mut pdg = Pdg::<Heap>::new(2).ok_or(ENOMEM)?;
        let mut add = |to| pdg.add(wakeups('a', to, 1, Via::Message), Decay::Exponential);
        assert_eq!(
            ['b', 'c', 'd', 'b'].map(&mut add),
            [true, true, false, true]
        );
        Ok(())
    }

    #[test]
    fn a_full_log_keeps_the_rated_pair_and_counts_the_rest() -> Result {
        let mut log = WakeLog::<Heap>::new(2).ok_or(ENOMEM)?;
        for to in 'b'..='f' {
            log.record(node('a'), node(to), Traits::default(), to == 'f');
        }
        let mut kept = false;
        assert_eq!(log.drain(|wakeups| kept |= wakeups.to == node('f')), 3);
        assert!(kept);
        Ok(())
    }
}

#[cfg_attr(CONFIG_KUNIT, kunit_tests(huc_propagation))]
mod propagation {
    use super::*;
    use Via::{Drain, Keys, Message, Print};

    #[test]
    fn figure_6_sums_over_cycles_and_stops_at_x() -> Result {
        let (d, e, f) = (100, 30, 7);
        #[rustfmt::skip]
        let edges = [
            ('X', 'D'), ('X', 'E'), ('X', 'F'), ('D', 'X'), ('E', 'X'), ('F', 'X'), ('X', 'Z'),
            ('D', 'G'), ('E', 'G'), ('F', 'I'), ('G', 'J'), ('I', 'J'),
            ('J', 'K'), ('K', 'L'), ('L', 'J'),
        ];
        let edges = edges.map(|(from, to)| (from, to, Message));
        let sources = [
            source('D', d, 0),
            source('E', e, 0),
            source('F', f, 0),
            source('X', 0, 0),
        ];
        let result = propagate(&edges, &sources)?;
        let input = |name| result.reach(node(name)).ratings.input.0;
        assert_eq!(
            ['G', 'I', 'J', 'L'].map(input),
            [d + e, f, d + e + f, d + e + f]
        );
        assert_eq!(['D', 'E', 'F', 'Z'].map(input), [0; 4]);
        Ok(())
    }

    #[test]
    fn input_follows_wakeups_and_output_goes_against_them() -> Result {
        let edges = [('t', 'v', Keys), ('p', 't', Print)];
        let result = propagate(&edges, &[source('t', 800, 300)])?;
        assert_eq!(result.reach(node('v')).ratings, Ratings::new(800, 0));
        assert_eq!(result.reach(node('p')).ratings, Ratings::new(0, 300));
        assert_eq!(result.reach(node('v')).through, node('t'));
        assert_eq!(result.reach(node('p')).supply, None);
        Ok(())
    }

    #[test]
    fn a_shared_server_is_rated_and_its_other_client_is_not() -> Result {
        let edges = [('a', 's'), ('s', 'a'), ('b', 's'), ('s', 'b')].map(|(a, b)| (a, b, Message));
        let result = propagate(&edges, &[source('a', 500, 500)])?;
        assert_eq!(result.reach(node('s')).ratings, Ratings::new(500, 500));
        assert_eq!(result.reach(node('b')), Default::default());
        Ok(())
    }

    #[test]
    fn every_stage_of_a_pipeline_supplies_the_player() -> Result {
        let edges = [
            ('d', 'f', Message),
            ('f', 'd', Drain),
            ('f', 'p', Message),
            ('p', 'f', Drain),
        ];
        let result = propagate(&edges, &[source('X', 0, 0), source('p', 0, 1000)])?;
        let supply = Some(Supply {
            source: 1,
            deliveries: 25,
        });
        assert_eq!(
            ['d', 'f'].map(|name| result.reach(node(name)).supply),
            [supply; 2]
        );
        Ok(())
    }

    #[test]
    fn ratings_average_and_then_reach_zero() {
        assert_eq!(Rating(200).smoothed(Rating(1000)), Rating(600));
        let mut rating = Rating::FULL;
        let fading = [(); 4].map(|()| {
            rating = rating.smoothed(Rating::ZERO);
            rating.0
        });
        assert_eq!(fading, [500, 250, 125, 0]);
    }

    #[test]
    fn output_has_the_range_of_input() {
        assert_eq!(Rating::of_output(4_000_000, 4_000_000), Rating::of_input(5));
        assert_eq!(Rating::of_output(800_000, 4_000_000), Rating::of_input(1));
        assert_eq!(Rating::of_output(1, 1_000_000_000), Rating(1));
    }
}
