// SPDX-License-Identifier: MIT

//! PipeWire's graph as plain data, and which of its streams reach a device.

use std::collections::{BTreeMap, BTreeSet};

use crate::identity::Client;

/// Names an object on the server.
pub type Id = u32;

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Kind {
    Playback,
    Capture,
    /// It may play, record or filter, as a JACK client does.
    Duplex,
    Sink,
    Source,
    VideoCapture,
    /// A camera, or the screen.
    VideoSource,
    #[default]
    Other,
}

impl Kind {
    pub fn of(media_class: Option<&str>, media_type: Option<&str>) -> Self {
        match media_class.unwrap_or_default() {
            "" if media_type == Some("Audio") => Self::Duplex,
            "Stream/Input/Video" => Self::VideoCapture,
            "Stream/Output/Video" | "Video/Source" => Self::VideoSource,
            "Stream/Output/Audio" => Self::Playback,
            "Stream/Input/Audio" => Self::Capture,
            class if class.starts_with("Audio/Sink") => Self::Sink,
            class if class.starts_with("Audio/Source") => Self::Source,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub kind: Kind,
    pub client: Option<Id>,
    /// Unlike its ID, this is never reused.
    pub serial: u64,
    /// The nodes of one group are the two ends of a filter.
    pub group: Option<String>,
    /// It only shows a level.
    pub is_meter: bool,
    pub running: bool,
    pub muted: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: Id,
    pub to: Id,
    pub active: bool,
}

/// An application's stream that is connected with a device, with nothing muted on the way.
#[derive(Debug, Eq, PartialEq)]
pub struct Flow {
    pub serial: u64,
    pub kind: Kind,
    pub client: Id,
    /// The clients that own the filters and the devices on the way.
    pub carriers: BTreeSet<Id>,
}

#[derive(Default)]
pub struct Graph {
    pub server: Option<i32>,
    pub clients: BTreeMap<Id, Client>,
    pub nodes: BTreeMap<Id, Node>,
    pub links: BTreeMap<Id, Link>,
}

impl Graph {
    pub fn remove(&mut self, id: Id) {
        self.clients.remove(&id);
        self.nodes.remove(&id);
        self.links.remove(&id);
    }

    pub fn flows(&self) -> Vec<Flow> {
        // A filter is rated for the streams that it carries.
        let is_stream = |node: &Node| node.running && !node.muted && node.group.is_none();
        let streams = self.nodes.iter().filter(|(_, node)| is_stream(node));
        let flow_of = |(&id, stream): (&Id, &Node)| match stream.kind {
            Kind::Playback => self.flow(id, stream, Kind::Sink),
            Kind::Capture if !stream.is_meter => self.flow(id, stream, Kind::Source),
            Kind::Duplex => {
                (self.flow(id, stream, Kind::Sink)).or_else(|| self.flow(id, stream, Kind::Source))
            }
            Kind::VideoCapture => self.flow(id, stream, Kind::VideoSource),
            _ => None,
        };
        streams.filter_map(flow_of).collect()
    }

    fn flow(&self, id: Id, stream: &Node, device: Kind) -> Option<Flow> {
        let (mut seen, mut waiting) = (BTreeSet::from([id]), vec![id]);
        let (mut carriers, mut arrives) = (BTreeSet::new(), false);
        while let Some(here) = waiting.pop() {
            for (next, node) in self.beyond(here, device) {
                let is_device = node.kind == device && node.group.is_none();
                // Whatever else listens, such as a meter, leads nowhere.
                let leads_on = node.group.is_some()
                    || (matches!(node.kind, Kind::Duplex | Kind::Other) && !node.is_meter);
                if node.muted || !(is_device || leads_on) || !seen.insert(next) {
                    continue;
                }
                carriers.extend(node.client);
                arrives |= is_device;
                waiting.extend(leads_on.then_some(next));
            }
        }
        arrives.then_some(Flow {
            serial: stream.serial,
            kind: stream.kind,
            client: stream.client?,
            carriers,
        })
    }

    /// The nodes that are one step from `id` towards a kind of `device`.
    fn beyond(&self, id: Id, device: Kind) -> impl Iterator<Item = (Id, &Node)> {
        let active = self.links.values().filter(|link| link.active);
        let linked = active.filter_map(move |link| match device {
            Kind::Sink => (link.from == id).then_some(link.to),
            _ => (link.to == id).then_some(link.from),
        });
        let group = self.nodes.get(&id).and_then(|node| node.group.as_ref());
        let grouped = (self.nodes.iter())
            .filter(move |(_, node)| group.is_some() && node.group.as_ref() == group)
            .map(|(&other, _)| other);
        linked
            .chain(grouped)
            .filter_map(|id| Some((id, self.nodes.get(&id)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::{Kind::*, *};

    /// Node N belongs to client 100 + N.
    fn graph(nodes: &[(Kind, Option<&str>)], links: &[(Id, Id)]) -> Graph {
        let node = |(id, &(kind, group)): (Id, &(Kind, Option<&str>))| {
            let (client, group) = (Some(100 + id), group.map(String::from));
            (
                id,
                Node {
                    kind,
                    client,
                    group,
                    running: true,
                    ..Node::default()
                },
            )
        };
        let link = |&(from, to): &(Id, Id)| Link {
            from,
            to,
            active: true,
        };
        Graph {
            nodes: (0..).zip(nodes).map(node).collect(),
            links: (50..).zip(links.iter().map(link)).collect(),
            ..Graph::default()
        }
    }

    fn clients(graph: &Graph) -> Vec<Id> {
        graph.flows().iter().map(|flow| flow.client).collect()
    }

    #[test]
    fn sound_is_followed_through_a_filter_until_something_is_muted() {
        let nodes = [
            (Playback, None),
            (Sink, Some("eq")),
            (Playback, Some("eq")),
            (Sink, None),
        ];
        let mut graph = graph(&nodes, &[(0, 1), (2, 3)]);
        assert_eq!(clients(&graph), [100]);
        assert_eq!(graph.flows()[0].carriers, BTreeSet::from([101, 102, 103]));
        for id in 0..4 {
            graph.nodes.entry(id).or_default().muted = true;
            assert_eq!(clients(&graph), [0; 0], "node {id}");
            graph.nodes.entry(id).or_default().muted = false;
        }
    }

    #[test]
    fn a_jack_client_counts_once_it_is_joined_to_a_device() {
        let jack = Kind::of(None, Some("Audio"));
        let nodes = [(jack, None), (jack, None), (Sink, None), (Source, None)];
        assert_eq!(clients(&graph(&nodes, &[(0, 1)])), [0; 0]);
        assert_eq!(clients(&graph(&nodes, &[(0, 2), (3, 1)])), [100, 101]);
    }

    #[test]
    fn a_loop_of_filters_reaches_nobody() {
        let nodes = [
            (Playback, None),
            (Sink, Some("loop")),
            (Playback, Some("loop")),
        ];
        assert_eq!(clients(&graph(&nodes, &[(0, 1), (2, 1)])), [0; 0]);
    }

    #[test]
    fn recording_counts_from_a_microphone_and_not_from_a_sink() {
        let nodes = [
            (Source, None),
            (Capture, None),
            (Sink, None),
            (Capture, None),
        ];
        assert_eq!(clients(&graph(&nodes, &[(0, 1), (2, 3)])), [101]);
    }
}
