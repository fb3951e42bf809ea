// SPDX-License-Identifier: GPL-2.0

//! The process dependency graph (§4.2.2) and its ageing (§4.2.3).
//!
//! These edges are PDG_in. PDG_out is the same edges, followed backwards.

use super::{
    index::{hash, Index},
    wakeup::{Traits, Wakeups},
};
use crate::policy::{tuning::MOST_LINEAR_WEIGHT, units::NodeId, Store};

/// How an edge is forgotten.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Decay {
    /// A wake-up adds one, and the weight halves each second.
    Exponential,
    /// A wake-up adds one, and the weight falls by one each second.
    Linear,
    /// The edge lasts for this many seconds after the last wake-up.
    Lifetime(u32),
}

impl Decay {
    fn added(self, weight: u32, wakeups: u32) -> u32 {
        match self {
            Self::Exponential => weight.saturating_add(wakeups),
            Self::Linear => weight.saturating_add(wakeups).min(MOST_LINEAR_WEIGHT),
            Self::Lifetime(seconds) => seconds,
        }
    }

    /// The limits apply here too, since the weight may date from another policy.
    fn aged(self, weight: u32, seconds: u32) -> u32 {
        match self {
            Self::Exponential => weight.checked_shr(seconds).unwrap_or(0),
            Self::Linear => weight.min(MOST_LINEAR_WEIGHT).saturating_sub(seconds),
            Self::Lifetime(lifetime) => weight.min(lifetime).saturating_sub(seconds),
        }
    }
}

/// One process has recently woken another.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Edge {
    /// The waker.
    pub from: NodeId,
    /// The woken.
    pub to: NodeId,
    /// Never zero.
    pub weight: u32,
    /// The wake-ups since the graph last aged.
    pub recent: u16,
    /// Those of the last second that had any wake-ups.
    pub traits: Traits,
}

/// The graph, in fixed memory.
pub struct Pdg<S: Store> {
    /// The first `len` are in use, and in `index`.
    edges: S::Array<Edge>,
    len: usize,
    index: Index<S>,
}

impl<S: Store> Pdg<S> {
    /// Makes an empty graph with room for `capacity` edges.
    pub fn new(capacity: usize) -> Option<Self> {
        Some(Self {
            edges: S::array(capacity)?,
            len: 0,
            index: Index::new(capacity)?,
        })
    }

    /// The edges, in no particular order.
    pub fn edges(&self) -> &[Edge] {
        self.edges.get(..self.len).unwrap_or_default()
    }

    /// Adds wake-ups to their edge. Returns false if that is new and the graph is full.
    pub fn add(&mut self, wakeups: Wakeups, decay: Decay) -> bool {
        let Some(edge) = self.edge(wakeups.from, wakeups.to) else {
            return false;
        };
        edge.weight = decay.added(edge.weight, wakeups.count).max(1);
        edge.traits = match edge.recent {
            0 => wakeups.traits,
            _ => edge.traits.union(wakeups.traits),
        };
        let count = u16::try_from(wakeups.count).unwrap_or(u16::MAX);
        edge.recent = edge.recent.saturating_add(count);
        true
    }

    fn edge(&mut self, from: NodeId, to: NodeId) -> Option<&mut Edge> {
        if self.len >= self.index.room() && self.len < self.edges.len() {
            self.reindex();
        }
        let is_it = |at| (self.edges.get(at)).is_some_and(|e: &Edge| e.from == from && e.to == to);
        match self.index.find(hash(from, to), is_it) {
            Ok(position) => self.edges.get_mut(position),
            Err(vacancy) => {
                let (vacancy, edge) = (vacancy?, self.edges.get_mut(self.len)?);
                *edge = Edge {
                    from,
                    to,
                    ..Edge::default()
                };
                self.index.fill(vacancy, self.len);
                self.len += 1;
                Some(edge)
            }
        }
    }

    /// Lets `seconds` pass.
    pub fn age(&mut self, seconds: u32, decay: Decay) {
        let mut position = 0;
        while let Some(edge) = self.edges.iter_mut().take(self.len).nth(position) {
            edge.weight = decay.aged(edge.weight, seconds);
            edge.recent = 0;
            if edge.weight > 0 {
                position += 1;
            } else {
                self.len -= 1;
                self.edges.swap(position, self.len);
            }
        }
        self.reindex();
    }

    /// Leaves room for the graph to double.
    fn reindex(&mut self) {
        self.index.reset(self.len.max(32) * 2);
        for (position, edge) in self.edges.iter().take(self.len).enumerate() {
            if let Err(Some(vacancy)) = self.index.find(hash(edge.from, edge.to), |_| false) {
                self.index.fill(vacancy, position);
            }
        }
    }
}
