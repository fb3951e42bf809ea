// SPDX-License-Identifier: GPL-2.0

//! Propagating ratings through the graph (§4.3).
//!
//! A process gets the sum of the ratings of the sources that reach it. The paper searches once from
//! each source; here 64 sources travel together, as the bits of a word, which gives the same sums.
//!
//! Nothing passes through a barrier, such as the X server. A process that answers requests may
//! answer anybody's, so others' ratings pass through it only where it handed their work on.

use super::{
    adjacency::{Adjacency, Direction, Link},
    pdg::Edge,
};
use crate::policy::{
    rating::{Rating, Ratings},
    tuning::STEADY_MESSAGES,
    units::NodeId,
    Store,
};

/// A process that a reporter has rated, or the reporter itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Source {
    /// Which.
    pub id: NodeId,
    /// Its own P_tin and P_tout.
    pub ratings: Ratings,
    /// It passes no rating on, not even its own.
    pub barrier: bool,
}

/// A steady stream of messages that ends on the screen.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Supply {
    /// The position, among the sources, of the process that shows it.
    pub source: u32,
    /// The messages in the last second.
    pub deliveries: u16,
}

/// What one process gets from sources other than itself.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Reach {
    /// The sums of their ratings.
    pub ratings: Ratings,
    /// The neighbour through which it was reached.
    pub through: NodeId,
    /// Whether it is a supplier.
    pub supply: Option<Supply>,
}

/// What a search needs of a node at every step.
#[derive(Clone, Copy, Debug, Default)]
struct Visit {
    /// The sources that have got here.
    seen: u64,
    /// The first neighbour that reached it in this run, plus one.
    through: u32,
    barrier: bool,
    /// Which of the batch's sources it is, plus one.
    own: u8,
}

impl Visit {
    #[inline]
    fn own_bit(self) -> u64 {
        self.own.checked_sub(1).map_or(0, |bit| 1 << (bit % 64))
    }
}

/// What a run has found for a node.
#[derive(Clone, Copy, Debug, Default)]
struct Gain {
    ratings: Ratings,
    supply: Option<Supply>,
    /// Its position among the sources, if it is one and has output.
    shows: Option<u32>,
}

/// The state of the searches.
struct Frontier<S: Store> {
    visits: S::Array<Visit>,
    /// A bit for each node that has something to pass on. They are taken in sweeps, by number, so
    /// that the links are read in the order in which they lie.
    pending: S::Array<u64>,
    /// How many words of `pending` the graph needs.
    words: usize,
    /// The word that the sweep has got to, and the bits that it took from there and has yet to use.
    sweep: (usize, u64),
}

impl<S: Store> Frontier<S> {
    #[inline]
    fn at(&mut self, node: u32) -> Option<&mut Visit> {
        self.visits.get_mut(node as usize)
    }

    /// Adds a node if that is `wanted`. No branch depends on it, since none could be predicted.
    #[inline]
    fn push_if(&mut self, wanted: bool, node: u32) {
        let is_open = self.at(node).is_some_and(|visit| !visit.barrier);
        if let Some(word) = self.pending.get_mut((node / u64::BITS) as usize) {
            *word |= u64::from(wanted & is_open) << (node % u64::BITS);
        }
    }

    #[inline]
    fn push(&mut self, node: u32) {
        self.push_if(true, node);
    }

    #[inline]
    fn pop(&mut self) -> Option<(u32, Visit)> {
        if self.sweep.1 == 0 {
            let next = self.words.min(self.sweep.0 + 1);
            self.sweep = (next..self.words).chain(0..next).find_map(|word| {
                let bits = core::mem::take(self.pending.get_mut(word)?);
                (bits != 0).then_some((word, bits))
            })?;
        }
        let (word, bits) = self.sweep;
        self.sweep.1 &= bits - 1;
        let node = word as u32 * u64::BITS + bits.trailing_zeros();
        Some((node, *self.at(node)?))
    }
}

/// Propagates ratings over a snapshot of the graph.
pub struct Propagation<S: Store> {
    graph: Adjacency<S>,
    frontier: Frontier<S>,
    gains: S::Array<Gain>,
}

impl<S: Store> Propagation<S> {
    /// Makes room for a graph of this size.
    pub fn new(nodes: usize, edges: usize) -> Option<Self> {
        Some(Self {
            graph: Adjacency::new(nodes, edges)?,
            frontier: Frontier {
                visits: S::array(nodes)?,
                pending: S::array(nodes.div_ceil(u64::BITS as usize))?,
                words: 0,
                sweep: (0, 0),
            },
            gains: S::array(nodes)?,
        })
    }

    /// Takes a snapshot of `edges`, and returns how many of them found no room.
    pub fn load(&mut self, edges: &[Edge]) -> usize {
        self.graph.load(edges)
    }

    /// Propagates from `sources`. Only a barrier may be named twice.
    pub fn run(&mut self, sources: &[Source]) {
        self.frontier.words = self.graph.len().div_ceil(u64::BITS as usize);
        self.nodes()
            .for_each(|(visit, gain)| (*visit, *gain) = Default::default());
        for source in sources.iter().filter(|source| source.barrier) {
            if let Some(visit) = self.graph.find(source.id).and_then(|n| self.frontier.at(n)) {
                visit.barrier = true;
            }
        }
        for batch in sources.chunks(u64::BITS as usize) {
            self.search(batch, Direction::In);
            self.search(batch, Direction::Out);
        }
        self.find_suppliers(sources);
    }

    /// What the last run gave `id`.
    pub fn reach(&self, id: NodeId) -> Reach {
        let node = self.graph.find(id);
        node.and_then(|node| self.reach_of(node))
            .unwrap_or_default()
    }

    /// Every process that the last run gave something.
    pub fn reached(&self) -> impl Iterator<Item = (NodeId, Reach)> + '_ {
        (0..self.graph.len() as u32)
            .filter_map(|node| Some((self.graph.id(node), self.reach_of(node)?)))
            .filter(|(_, reach)| reach.ratings != Ratings::ZERO)
    }

    fn reach_of(&self, node: u32) -> Option<Reach> {
        let Gain {
            ratings, supply, ..
        } = *self.gains.get(node as usize)?;
        let through = self
            .frontier
            .visits
            .get(node as usize)?
            .through
            .checked_sub(1);
        let through = through.map_or(NodeId::NONE, |node| self.graph.id(node));
        Some(Reach {
            ratings,
            through,
            supply,
        })
    }

    fn nodes(&mut self) -> impl Iterator<Item = (&mut Visit, &mut Gain)> {
        let visits = self.frontier.visits.iter_mut();
        visits.zip(self.gains.iter_mut()).take(self.graph.len())
    }

    fn search(&mut self, batch: &[Source], direction: Direction) {
        let mut worth = [Rating::ZERO; u64::BITS as usize];
        for ((own, source), worth) in (1..).zip(batch).zip(&mut worth) {
            *worth = match direction {
                Direction::In => source.ratings.input,
                Direction::Out => source.ratings.output,
            };
            let Some(node) = self.graph.find(source.id).filter(|_| *worth > Rating::ZERO) else {
                continue;
            };
            if let Some(visit) = self.frontier.at(node) {
                visit.own = own;
                visit.seen = visit.own_bit();
            }
            self.frontier.push(node);
        }
        self.spread(direction);

        // Where many sources reach many nodes, most of those have the same sum.
        let mut last = (0, Rating::ZERO);
        for (visit, gain) in self.nodes() {
            let mut others = visit.seen & !visit.own_bit();
            (visit.seen, visit.own) = (0, 0);
            if others != last.0 {
                last = (others, Rating::ZERO);
                while let Some(&rating) = worth.get(others.trailing_zeros() as usize) {
                    last.1 = last.1.plus(rating);
                    others &= others - 1;
                }
            }
            let sum = match direction {
                Direction::In => &mut gain.ratings.input,
                Direction::Out => &mut gain.ratings.output,
            };
            *sum = sum.plus(last.1);
        }
    }

    /// Ends because a node is added again only when it has gained a bit.
    fn spread(&mut self, direction: Direction) {
        while let Some((node, here)) = self.frontier.pop() {
            let answers = self.graph.answers(node);
            for link in self.graph.links(node, direction) {
                let open = !answers | ((direction == Direction::In) & link.traits.handover);
                let carried = if open { here.seen } else { here.own_bit() };
                let Some(peer) = self.frontier.at(link.peer) else {
                    continue;
                };
                let gains = carried & !peer.seen != 0;
                peer.seen |= carried;
                peer.through |= u32::from(gains & (peer.through == 0)) * (node + 1);
                self.frontier.push_if(gains, link.peer);
            }
        }
    }

    /// Follows steady streams of messages back from each source of output.
    fn find_suppliers(&mut self, sources: &[Source]) {
        let steady = |link: &&Link| link.traits.message && link.recent >= STEADY_MESSAGES;
        for (position, source) in (0..).zip(sources) {
            let shows = source.ratings.output > Rating::ZERO;
            let Some(node) = self.graph.find(source.id).filter(|_| shows) else {
                continue;
            };
            if let Some(gain) = self.gains.get_mut(node as usize) {
                gain.shows = Some(position);
            }
            self.frontier.push(node);
        }
        while let Some((node, _)) = self.frontier.pop() {
            let here = self.gains.get(node as usize).copied().unwrap_or_default();
            let source = match (here.shows, here.supply) {
                (Some(position), _) => position,
                (None, Some(supply)) if !self.graph.answers(node) => supply.source,
                (None, _) => continue,
            };
            for link in self.graph.links(node, Direction::Out).iter().filter(steady) {
                let peer = self.gains.get_mut(link.peer as usize);
                let Some(peer) = peer.filter(|peer| peer.shows.is_none() && peer.supply.is_none())
                else {
                    continue;
                };
                peer.supply = Some(Supply {
                    source,
                    deliveries: link.recent,
                });
                if let Some(visit) = self.frontier.at(link.peer) {
                    visit.through = node + 1;
                }
                self.frontier.push(link.peer);
            }
        }
    }
}
