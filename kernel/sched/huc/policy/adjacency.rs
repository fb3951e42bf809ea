// SPDX-License-Identifier: GPL-2.0

//! The graph's edges, sorted by process so that they can be followed in either direction.

use super::{
    index::{hash, Index},
    pdg::Edge,
    units::NodeId,
    wakeup::Traits,
    Store,
};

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
struct Span {
    start: u32,
    len: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    id: NodeId,
    /// Its links in PDG_in and in PDG_out.
    spans: [Span; 2],
    /// It exchanges messages with some process, in both directions.
    answers: bool,
    /// While `answers` is worked out: the last node that sent this one a message, plus one.
    sender: u32,
}

impl Node {
    fn span(&mut self, direction: Direction) -> &mut Span {
        let [forward, backward] = &mut self.spans;
        match direction {
            Direction::In => forward,
            Direction::Out => backward,
        }
    }
}

/// Numbers the processes from zero, and lists the links of each.
pub(super) struct Adjacency<S: Store> {
    /// The first `len` are in use, and in `index`.
    nodes: S::Array<Node>,
    len: usize,
    index: Index<S>,
    links: S::Array<Link>,
    /// The numbers of each edge's two ends, while loading.
    ends: S::Array<Option<(u32, u32)>>,
}

impl<S: Store> Adjacency<S> {
    pub(super) fn new(nodes: usize, edges: usize) -> Option<Self> {
        Some(Self {
            nodes: S::array(nodes)?,
            len: 0,
            index: Index::new(nodes)?,
            links: S::array(edges.checked_mul(2)?)?,
            ends: S::array(edges)?,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn id(&self, node: u32) -> NodeId {
        self.nodes
            .get(node as usize)
            .map_or(NodeId::NONE, |node| node.id)
    }

    pub(super) fn answers(&self, node: u32) -> bool {
        self.nodes
            .get(node as usize)
            .is_some_and(|node| node.answers)
    }

    pub(super) fn links(&self, node: u32, direction: Direction) -> &[Link] {
        let mut node = self.nodes.get(node as usize).copied().unwrap_or_default();
        let Span { start, len } = *node.span(direction);
        let range = start as usize..start as usize + len as usize;
        self.links.get(range).unwrap_or_default()
    }

    pub(super) fn find(&self, id: NodeId) -> Option<u32> {
        let is_it = |at| at < self.len && self.id(at as u32) == id;
        let found = self.index.find(hash(id, NodeId::NONE), is_it);
        found.ok().map(|node| node as u32)
    }

    fn number(&mut self, id: NodeId) -> Option<u32> {
        match self
            .index
            .find(hash(id, NodeId::NONE), |at| self.id(at as u32) == id)
        {
            Ok(node) => Some(node as u32),
            Err(vacancy) => {
                let (vacancy, node) = (vacancy?, self.len);
                *self.nodes.get_mut(node)? = Node {
                    id,
                    ..Node::default()
                };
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
            for (node, direction, _) in ends.into_iter().flat_map(Self::views) {
                if let Some(node) = self.nodes.get_mut(node as usize) {
                    node.span(direction).len += 1;
                }
            }
            loaded += usize::from(ends.is_some());
        }
        self.sort(edges);
        self.find_conversations();
        edges.len() - loaded
    }

    /// An edge from each of its ends: that end, the graph, and the other end.
    fn views((from, to): (u32, u32)) -> [(u32, Direction, u32); 2] {
        [(from, Direction::In, to), (to, Direction::Out, from)]
    }

    /// A counting sort: the spans' lengths are known.
    fn sort(&mut self, edges: &[Edge]) {
        let mut start = 0;
        for node in self.nodes.iter_mut().take(self.len) {
            for span in &mut node.spans {
                span.start = start;
                start += core::mem::take(&mut span.len);
            }
        }
        for (edge, ends) in edges.iter().zip(self.ends.iter()) {
            for (node, direction, peer) in ends.iter().copied().flat_map(Self::views) {
                let Some(node) = self.nodes.get_mut(node as usize) else {
                    continue;
                };
                let span = node.span(direction);
                if let Some(link) = self.links.get_mut((span.start + span.len) as usize) {
                    *link = Link {
                        peer,
                        recent: edge.recent,
                        traits: edge.traits,
                    };
                    span.len += 1;
                }
            }
        }
    }

    fn find_conversations(&mut self) {
        for node in 0..self.len as u32 {
            for position in 0..self.links(node, Direction::In).len() {
                let link = self.links(node, Direction::In).get(position).copied();
                let sent = link.filter(|link| link.traits.message);
                if let Some(peer) = sent.and_then(|link| self.nodes.get_mut(link.peer as usize)) {
                    peer.sender = node + 1;
                }
            }
            let answers = self.links(node, Direction::Out).iter().any(|link| {
                let peer = self.nodes.get(link.peer as usize);
                link.traits.message && peer.is_some_and(|peer| peer.sender == node + 1)
            });
            if let Some(node) = self.nodes.get_mut(node as usize) {
                node.answers = answers;
            }
        }
    }
}
