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
    rating::{Rating, Ratings},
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

impl Supply {
    /// Fewer messages a second are progress reports, not frames.
    pub const STEADY: u16 = 3;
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

#[derive(Clone, Copy, Debug, Default)]
struct Visit {
    reach: Reach,
    barrier: bool,
    /// In the search under way: the sources that have got here, and the one that this is.
    seen: u64,
    own: u64,
    /// The search's queue is a list through the nodes.
    queued: bool,
    next: Option<u32>,
}

/// The state of the searches.
struct Frontier<S: Store> {
    visits: S::Array<Visit>,
    head: Option<u32>,
    tail: Option<u32>,
}

impl<S: Store> Frontier<S> {
    #[inline]
    fn at(&mut self, node: u32) -> Option<&mut Visit> {
        self.visits.get_mut(node as usize)
    }

    #[inline]
    fn push(&mut self, node: u32) {
        let Some(visit) = self
            .at(node)
            .filter(|visit| !visit.queued && !visit.barrier)
        else {
            return;
        };
        visit.queued = true;
        match self.tail.replace(node).and_then(|last| self.at(last)) {
            Some(last) => last.next = Some(node),
            None => self.head = Some(node),
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<(u32, Visit)> {
        let node = self.head?;
        let visit = self.visits.get_mut(node as usize)?;
        visit.queued = false;
        self.head = visit.next.take();
        self.tail = self.head.and(self.tail);
        Some((node, *visit))
    }
}

/// Propagates ratings over a snapshot of the graph.
pub struct Propagation<S: Store> {
    graph: Adjacency<S>,
    frontier: Frontier<S>,
}

impl<S: Store> Propagation<S> {
    /// Makes room for a graph of this size.
    pub fn new(nodes: usize, edges: usize) -> Option<Self> {
        Some(Self {
            graph: Adjacency::new(nodes, edges)?,
            frontier: Frontier {
                visits: S::array(nodes)?,
                head: None,
                tail: None,
            },
        })
    }

    /// Takes a snapshot of `edges`, and returns how many of them found no room.
    pub fn load(&mut self, edges: &[Edge]) -> usize {
        self.graph.load(edges)
    }

    /// Propagates from `sources`. Only a barrier may be named twice.
    pub fn run(&mut self, sources: &[Source]) {
        self.visits().for_each(|visit| *visit = Visit::default());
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
        let visit = node.and_then(|node| self.frontier.visits.get(node as usize));
        visit.map(|visit| visit.reach).unwrap_or_default()
    }

    /// Every process that the last run gave something.
    pub fn reached(&self) -> impl Iterator<Item = (NodeId, Reach)> + '_ {
        let visits = (0..self.graph.len() as u32).zip(self.frontier.visits.iter());
        visits
            .filter(|(_, visit)| visit.reach.ratings != Ratings::ZERO)
            .map(|(node, visit)| (self.graph.id(node), visit.reach))
    }

    fn visits(&mut self) -> impl Iterator<Item = &mut Visit> {
        self.frontier.visits.iter_mut().take(self.graph.len())
    }

    fn search(&mut self, batch: &[Source], direction: Direction) {
        let mut worth = [Rating::ZERO; u64::BITS as usize];
        for ((bit, source), worth) in batch.iter().enumerate().zip(&mut worth) {
            *worth = match direction {
                Direction::In => source.ratings.input,
                Direction::Out => source.ratings.output,
            };
            let Some(node) = self.graph.find(source.id).filter(|_| *worth > Rating::ZERO) else {
                continue;
            };
            if let Some(visit) = self.frontier.at(node) {
                visit.own = 1 << bit;
                visit.seen = visit.own;
            }
            self.frontier.push(node);
        }
        if self.frontier.head.is_some() {
            self.spread(direction);
        }

        for visit in self.visits() {
            let mut others = core::mem::take(&mut visit.seen) & !core::mem::take(&mut visit.own);
            let sum = match direction {
                Direction::In => &mut visit.reach.ratings.input,
                Direction::Out => &mut visit.reach.ratings.output,
            };
            while let Some(&rating) = worth.get(others.trailing_zeros() as usize) {
                *sum = sum.plus(rating);
                others &= others - 1;
            }
        }
    }

    /// Ends because a node is queued again only when it has gained a bit.
    fn spread(&mut self, direction: Direction) {
        while let Some((node, here)) = self.frontier.pop() {
            let (id, answers) = (self.graph.id(node), self.graph.answers(node));
            for link in self.graph.links(node, direction) {
                let open = !answers || (direction == Direction::In && link.traits.handover);
                let carried = if open { here.seen } else { here.own };
                let Some(peer) = self.frontier.at(link.peer) else {
                    continue;
                };
                if carried & !peer.seen == 0 {
                    continue;
                }
                peer.seen |= carried;
                if peer.reach.through == NodeId::NONE {
                    peer.reach.through = id;
                }
                self.frontier.push(link.peer);
            }
        }
    }

    /// Follows steady streams of messages back from each source of output.
    fn find_suppliers(&mut self, sources: &[Source]) {
        let steady = |link: &&Link| link.traits.message && link.recent >= Supply::STEADY;
        // Here `own` is the position of the source that a node is, plus one.
        for (position, source) in (1..).zip(sources) {
            let shows = source.ratings.output > Rating::ZERO;
            let Some(node) = self.graph.find(source.id).filter(|_| shows) else {
                continue;
            };
            if let Some(visit) = self.frontier.at(node) {
                visit.own = position;
            }
            self.frontier.push(node);
        }
        while let Some((node, here)) = self.frontier.pop() {
            let source = match (here.own.checked_sub(1), here.reach.supply) {
                (Some(position), _) => position as u32,
                (None, Some(supply)) if !self.graph.answers(node) => supply.source,
                (None, _) => continue,
            };
            for link in self.graph.links(node, Direction::Out).iter().filter(steady) {
                let peer = self.frontier.at(link.peer);
                let Some(peer) = peer.filter(|peer| peer.own == 0 && peer.reach.supply.is_none())
                else {
                    continue;
                };
                peer.reach.through = self.graph.id(node);
                peer.reach.supply = Some(Supply {
                    source,
                    deliveries: link.recent,
                });
                self.frontier.push(link.peer);
            }
        }
    }
}
