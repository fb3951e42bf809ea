// SPDX-License-Identifier: GPL-2.0

//! The graph's edges, sorted by process so that they can be followed in either direction.

use super::{
    index::{hash, Index},
    pdg::Edge,
    wakeup::Traits,
};
use crate::policy::{units::NodeId, Store};

/// Which graph to walk.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Direction {
    /// PDG_in: from the waker to the woken.
    In,
    /// PDG_out: from the woken to the waker.
    Out,
}

/// An edge, as seen from one end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Link {
    /// The number of the node at the other end.
    pub(super) peer: u32,
    pub(super) recent: u16,
    pub(super) traits: Traits,
}

#[derive(Clone, Copy, Debug, Default)]
struct Talk {
    /// The node exchanges messages with some process, in both directions.
    answers: bool,
    /// While `answers` is worked out: the last node that sent this one a message, plus one.
    sender: u32,
}

/// Numbers the processes from zero, and lists the links of each.
///
/// What one step needs of all the nodes has an array to itself, so that it stays in the cache.
pub(super) struct Adjacency<S: Store> {
    /// The first `len` are in use, and in `index`.
    ids: S::Array<NodeId>,
    len: usize,
    index: Index<S>,
    /// Where each list begins in `links`. It ends where the next begins.
    starts: S::Array<u32>,
    links: S::Array<Link>,
    talks: S::Array<Talk>,
    /// The numbers of each edge's two ends, while loading.
    ends: S::Array<Option<(u32, u32)>>,
}

/// The number of a node's list of links in one direction.
#[inline]
fn list(node: u32, direction: Direction) -> usize {
    node as usize * 2 + direction as usize
}

#[inline]
fn links_in<'a>(links: &'a [Link], starts: &[u32], list: usize) -> &'a [Link] {
    match starts.get(list..list + 2) {
        Some(&[start, end]) => links.get(start as usize..end as usize).unwrap_or_default(),
        _ => &[],
    }
}

impl<S: Store> Adjacency<S> {
    pub(super) fn new(nodes: usize, edges: usize) -> Option<Self> {
        Some(Self {
            ids: S::array(nodes)?,
            len: 0,
            index: Index::new(nodes)?,
            starts: S::array(nodes.checked_mul(2)?.checked_add(1)?)?,
            links: S::array(edges.checked_mul(2)?)?,
            talks: S::array(nodes)?,
            ends: S::array(edges)?,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn id(&self, node: u32) -> NodeId {
        self.ids.get(node as usize).copied().unwrap_or(NodeId::NONE)
    }

    #[inline]
    pub(super) fn answers(&self, node: u32) -> bool {
        self.talks
            .get(node as usize)
            .is_some_and(|talk| talk.answers)
    }

    #[inline]
    pub(super) fn links(&self, node: u32, direction: Direction) -> &[Link] {
        links_in(&self.links, &self.starts, list(node, direction))
    }

    pub(super) fn find(&self, id: NodeId) -> Option<u32> {
        let is_it = |at| at < self.len && self.id(at as u32) == id;
        let found = self.index.find(hash(id, NodeId::NONE), is_it);
        found.ok().map(|node| node as u32)
    }

    #[inline]
    fn number(&mut self, id: NodeId) -> Option<u32> {
        match self
            .index
            .find(hash(id, NodeId::NONE), |at| self.id(at as u32) == id)
        {
            Ok(node) => Some(node as u32),
            Err(vacancy) => {
                let (vacancy, node) = (vacancy?, self.len);
                *self.ids.get_mut(node)? = id;
                self.index.fill(vacancy, node);
                self.len += 1;
                Some(node as u32)
            }
        }
    }

    /// Replaces the contents with `edges`, and returns how many of them found no room.
    pub(super) fn load(&mut self, edges: &[Edge]) -> usize {
        self.len = 0;
        self.index.reset(edges.len().saturating_mul(2));
        let mut loaded = 0;
        for (position, edge) in edges.iter().take(self.ends.len()).enumerate() {
            let ends = self.number(edge.from).zip(self.number(edge.to));
            if let Some(slot) = self.ends.get_mut(position) {
                *slot = ends;
            }
            loaded += usize::from(ends.is_some());
        }
        self.sort(edges);
        self.find_conversations();
        edges.len() - loaded
    }

    /// A counting sort, in which each list is filled from its end.
    fn sort(&mut self, edges: &[Edge]) {
        let (links, ends) = (&mut *self.links, self.ends.iter().take(edges.len()));
        let starts = self.starts.get_mut(..=self.len * 2).unwrap_or_default();
        starts.fill(0);
        for &(from, to) in ends.clone().flatten() {
            for list in [list(from, Direction::In), list(to, Direction::Out)] {
                if let Some(length) = starts.get_mut(list) {
                    *length += 1;
                }
            }
        }
        let mut total = 0;
        for length in starts.iter_mut() {
            total += *length;
            *length = total;
        }
        let mut place = |list, peer, edge: &Edge| {
            let start: &mut u32 = starts.get_mut(list)?;
            *start = start.checked_sub(1)?;
            let (recent, traits) = (edge.recent, edge.traits);
            *links.get_mut(*start as usize)? = Link {
                peer,
                recent,
                traits,
            };
            Some(())
        };
        for (edge, ends) in edges.iter().zip(ends).rev() {
            if let Some((from, to)) = *ends {
                place(list(from, Direction::In), to, edge);
                place(list(to, Direction::Out), from, edge);
            }
        }
    }

    fn find_conversations(&mut self) {
        let talks = self.talks.get_mut(..self.len).unwrap_or_default();
        talks.fill(Talk::default());
        for node in 0..self.len as u32 {
            let messages = |direction| {
                let links = links_in(&self.links, &self.starts, list(node, direction));
                links.iter().filter(|link| link.traits.message)
            };
            for link in messages(Direction::In) {
                if let Some(peer) = talks.get_mut(link.peer as usize) {
                    peer.sender = node + 1;
                }
            }
            let has_heard = |link: &Link| {
                talks
                    .get(link.peer as usize)
                    .is_some_and(|peer| peer.sender == node + 1)
            };
            let answers = messages(Direction::Out).any(has_heard);
            if let Some(talk) = talks.get_mut(node as usize) {
                talk.answers = answers;
            }
        }
    }
}
