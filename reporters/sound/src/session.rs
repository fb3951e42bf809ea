// SPDX-License-Identifier: MIT

//! One connection to PipeWire. Callbacks only keep the graph up to date; the loop acts on it.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::rc::Rc;
use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{ensure, Context, Result};
use huc_report::Reporter;
use pipewire::context::ContextRc;
use pipewire::core::{CoreRc, PW_ID_CORE};
use pipewire::link::LinkState;
use pipewire::loop_::Timeout;
use pipewire::main_loop::MainLoopRc;
use pipewire::node::{NodeChangeMask, NodeState};
use pipewire::registry::{GlobalObject, Registry};
use pipewire::spa::param::ParamType;
use pipewire::spa::pod::{deserialize::PodDeserializer, Pod, Value, ValueArray};
use pipewire::spa::sys::{SPA_PROP_channelVolumes, SPA_PROP_mute};
use pipewire::spa::utils::dict::DictRef;
use pipewire::types::ObjectType;

use crate::graph::{Flow, Graph, Id, Kind, Link};
use crate::identity::{Claim, Client};
use crate::ledger::{self, Ledger};
use crate::silence::Detector;

pub const SOCKET: &str = "pipewire-0";

const TICK: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Mirror {
    graph: RefCell<Graph>,
    changed: Cell<bool>,
    lost: Cell<bool>,
    /// Each object's listener and proxy.
    watched: RefCell<BTreeMap<Id, Box<dyn Any>>>,
}

fn number<T: FromStr>(properties: &DictRef, key: &str) -> Option<T> {
    properties.get(key)?.parse().ok()
}

/// Whose a connection to `pipewire` is.
fn client_with(properties: &DictRef, pipewire: Option<i32>) -> Option<Client> {
    let connected = number(properties, "pipewire.sec.pid")?;
    let server = if properties.get("pipewire.access") == Some("portal") {
        // The portal connects, and hands the socket to an application.
        pipewire?
    } else if properties.get("client.api") == Some("pipewire-pulse") {
        connected
    } else {
        return Some(Client::Known(connected));
    };
    let app_id = properties.get("pipewire.access.portal.app_id");
    Some(Client::Claimed(Claim {
        server,
        connection: number(properties, "object.serial").unwrap_or_default(),
        pid: number(properties, "application.process.id").unwrap_or_default(),
        app_id: app_id.filter(|id| !id.is_empty()).map(String::from),
    }))
}

/// Whether a node's properties silence it, if they are the ones that have its volume.
fn is_muted(properties: &Pod) -> Option<bool> {
    let (_, Value::Object(object)) =
        PodDeserializer::deserialize_any_from(properties.as_bytes()).ok()?
    else {
        return None;
    };
    let verdicts = object
        .properties
        .iter()
        .filter_map(|property| match &property.value {
            Value::Bool(mute) if property.key == SPA_PROP_mute => Some(*mute),
            Value::ValueArray(ValueArray::Float(volumes))
                if property.key == SPA_PROP_channelVolumes =>
            {
                Some(!volumes.is_empty() && volumes.iter().all(|&volume| volume <= 0.0))
            }
            _ => None,
        });
    verdicts.reduce(|a, b| a || b)
}

impl Mirror {
    fn change(&self, edit: impl FnOnce(&mut Graph)) {
        edit(&mut self.graph.borrow_mut());
        self.changed.set(true);
    }

    fn watch(self: &Rc<Self>, registry: &Registry, object: &GlobalObject<&DictRef>) {
        let watching = match object.type_ {
            ObjectType::Client => registry.bind(object).map(|proxy| self.watch_client(proxy)),
            ObjectType::Link => registry.bind(object).map(|proxy| self.watch_link(proxy)),
            ObjectType::Node => registry
                .bind(object)
                .map(|proxy| self.watch_node(proxy, object.id)),
            _ => return,
        };
        if let Ok(watching) = watching {
            self.watched.borrow_mut().insert(object.id, watching);
        }
    }

    fn watch_client(self: &Rc<Self>, proxy: pipewire::client::Client) -> Box<dyn Any> {
        let mirror = self.clone();
        let listener = proxy.add_listener_local().info(move |info| {
            let Some(properties) = info.props().filter(|properties| !properties.is_empty()) else {
                return;
            };
            mirror.change(|graph| {
                let client = client_with(properties, graph.server);
                graph.clients.extend(client.map(|it| (info.id(), it)));
            });
        });
        Box::new((listener.register(), proxy))
    }

    fn watch_link(self: &Rc<Self>, proxy: pipewire::link::Link) -> Box<dyn Any> {
        let mirror = self.clone();
        let listener = proxy.add_listener_local().info(move |info| {
            let link = Link {
                from: info.output_node_id(),
                to: info.input_node_id(),
                active: matches!(info.state(), LinkState::Active),
            };
            mirror.change(|graph| graph.links.extend([(info.id(), link)]));
        });
        Box::new((listener.register(), proxy))
    }

    fn watch_node(self: &Rc<Self>, proxy: pipewire::node::Node, id: Id) -> Box<dyn Any> {
        let (for_info, for_volume) = (self.clone(), self.clone());
        let listener = proxy.add_listener_local().info(move |info| {
            for_info.change(|graph| {
                let node = graph.nodes.entry(id).or_default();
                node.running = matches!(info.state(), NodeState::Running);
                let has_properties = info.change_mask().contains(NodeChangeMask::PROPS);
                if let Some(properties) = info.props().filter(|_| has_properties) {
                    node.kind =
                        Kind::of(properties.get("media.class"), properties.get("media.type"));
                    node.client = number(properties, "client.id");
                    node.serial = number(properties, "object.serial").unwrap_or_default();
                    node.group = properties.get("node.link-group").map(String::from);
                    // A card's nodes may be grouped too, since they share a clock.
                    node.group
                        .take_if(|_| properties.get("device.id").is_some());
                    node.is_meter = properties.get("stream.monitor") == Some("true");
                }
            });
        });
        let listener = listener.param(move |_, _, _, _, properties| {
            if let Some(muted) = properties.and_then(is_muted) {
                for_volume.change(|graph| graph.nodes.entry(id).or_default().muted = muted);
            }
        });
        let listener = listener.register();
        proxy.subscribe_params(&[ParamType::Props]);
        Box::new((listener, proxy))
    }
}

/// Gives each stream that is playing a silence detector, and attends to those.
fn listen(
    core: &CoreRc,
    flows: &[Flow],
    detectors: &mut BTreeMap<u64, Detector>,
    is_tick: bool,
) -> Result<()> {
    let mut earlier = std::mem::take(detectors);
    for flow in flows.iter().filter(|flow| flow.kind == Kind::Playback) {
        let known = earlier.remove(&flow.serial);
        let mut detector = known.map_or_else(|| Detector::new(core, flow.serial), Ok)?;
        detector.attend(is_tick);
        detectors.insert(flow.serial, detector);
    }
    Ok(())
}

/// Reports until the connection fails.
pub fn run(reporter: &Reporter, on_connect: &mut dyn FnMut()) -> Result<Infallible> {
    let main_loop = MainLoopRc::new(None)?;
    let context = ContextRc::new(&main_loop, None)?;
    let core = context
        .connect_rc(None)
        .ok()
        .context("PipeWire is not running")?;
    let registry = core.get_registry_rc()?;
    eprintln!("huc-sound: connected to PipeWire");
    on_connect();

    let mirror = Rc::new(Mirror::default());
    let [for_info, for_error, for_new, for_gone] = [(); 4].map(|()| mirror.clone());
    let _core_listener = (core.add_listener_local())
        .info(move |info| {
            let pid = info
                .props()
                .and_then(|all| number(all, "application.process.id"));
            for_info.change(|graph| graph.server = pid.or(graph.server));
        })
        .error(move |id, _, error, _| {
            let is_hangup = error == -rustix::io::Errno::PIPE.raw_os_error();
            for_error
                .lost
                .set(for_error.lost.get() || (id == PW_ID_CORE && is_hangup));
        })
        .register();
    let binder = registry.clone();
    let _registry_listener = (registry.add_listener_local())
        .global(move |object| for_new.watch(&binder, object))
        .global_remove(move |id| {
            for_gone.watched.borrow_mut().remove(&id);
            for_gone.change(|graph| graph.remove(id));
        })
        .register();

    let result = follow(&main_loop, &core, &mirror, &mut Ledger::new(reporter));
    // The listeners hold the mirror, and the proxies must go before their connection.
    mirror.watched.take();
    result
}

fn follow(
    main_loop: &MainLoopRc,
    core: &CoreRc,
    mirror: &Mirror,
    ledger: &mut Ledger,
) -> Result<Infallible> {
    let (mut flows, mut detectors) = (Vec::new(), BTreeMap::new());
    let mut next_tick = Instant::now();
    loop {
        // With nothing playing there is no timer, so an idle machine stays asleep.
        main_loop.loop_().iterate(match flows.is_empty() {
            true => Timeout::Infinite,
            false => Timeout::Finite(next_tick.saturating_duration_since(Instant::now())),
        });
        ensure!(!mirror.lost.get(), "PipeWire has gone");
        // The loop's time-outs are rounded down to milliseconds.
        let is_tick = Instant::now() + Duration::from_millis(1) >= next_tick;
        if is_tick {
            next_tick = Instant::now() + TICK;
        }
        if mirror.changed.take() {
            flows = mirror.graph.borrow().flows();
        }
        listen(core, &flows, &mut detectors, is_tick)?;
        let is_heard = |flow: &&Flow| {
            detectors
                .get(&flow.serial)
                .is_none_or(Detector::hears_sound)
        };
        let parts = ledger::parts_in(&mirror.graph.borrow(), flows.iter().filter(is_heard));
        ledger.update(&parts, is_tick);
    }
}
