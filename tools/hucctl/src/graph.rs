// SPDX-License-Identifier: GPL-2.0

//! `hucctl graph`: the process dependency graph, as of the last pass.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::{fmt, fs};

use anyhow::{anyhow, Result};
use layout::backends::svg::SVGWriter;
use layout::core::{base::Orientation, color::Color, style::StyleAttr};
use layout::std_shapes::render::get_shape_size;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde::Serialize;

use crate::kernel::needs_root;
use crate::name::Name;
use crate::process::{self, Pid};
use crate::standing::Standing;

const EDGES: &str = "/sys/kernel/debug/huc/edges";

#[derive(Serialize)]
struct Node {
    pid: Pid,
    name: Name,
    /// Absent if the process is gone.
    #[serde(flatten)]
    standing: Option<Standing>,
}

#[derive(Serialize)]
struct Edge {
    from: Pid,
    to: Pid,
    weight: u32,
    /// The waker handed its own work on.
    handover: bool,
}

#[derive(Serialize)]
pub struct Graph {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

fn parse(table: &str) -> Vec<Edge> {
    let mut lines = table.lines().map(str::split_whitespace);
    let names: Vec<_> = lines.next().into_iter().flatten().collect();
    let edges = lines.filter_map(|values| {
        let row: BTreeMap<_, _> = names.iter().copied().zip(values).collect();
        let number = |name| row.get(name)?.parse::<u32>().ok();
        Some(Edge {
            from: number("from")?,
            to: number("to")?,
            weight: number("weight")?,
            handover: number("handover")? != 0,
        })
    });
    edges.collect()
}

pub fn read() -> Result<Graph> {
    let table = fs::read_to_string(EDGES).map_err(|error| match error.kind() {
        ErrorKind::NotFound => anyhow!("{EDGES} is missing: mount debugfs on /sys/kernel/debug"),
        _ => needs_root(error, "read the graph"),
    })?;
    let mut edges = parse(&table);
    edges.sort_by_key(|edge| (edge.from, edge.to));
    let pids: BTreeSet<_> = edges.iter().flat_map(|edge| [edge.from, edge.to]).collect();
    let node = |pid| Node {
        pid,
        name: process::name(pid),
        standing: Standing::read(pid).ok(),
    };
    Ok(Graph {
        nodes: pids.into_iter().map(node).collect(),
        edges,
    })
}

impl Node {
    /// The second line of its label, and its colour.
    fn look(&self) -> (String, &'static str) {
        let class = self.standing.as_ref().map_or("", |it| &it.class);
        let colour = match class {
            "HUCIN" => "palegreen",
            "HUCOUT" => "lightblue",
            _ => "white",
        };
        (format!("{} {class}", self.pid), colour)
    }
}

impl Graph {
    pub fn to_svg(&self) -> String {
        let (mut graph, mut handles) =
            (VisualGraph::new(Orientation::LeftToRight), BTreeMap::new());
        for node in &self.nodes {
            let ((line, colour), mut style) = (node.look(), StyleAttr::simple());
            style.fill_color = Some(Color::fast(colour));
            let shape = ShapeKind::new_box(&format!("{}\n{line}", node.name));
            let size = get_shape_size(Orientation::TopToBottom, &shape, style.font_size, false);
            let element = Element::create(shape, style, Orientation::TopToBottom, size);
            handles.insert(node.pid, graph.add_node(element));
        }
        for edge in &self.edges {
            let mut arrow = Arrow::simple(&edge.weight.to_string());
            arrow.look.line_width = if edge.handover { 3 } else { 1 };
            graph.add_edge(arrow, handles[&edge.from], handles[&edge.to]);
        }
        let mut svg = SVGWriter::new();
        // The layout cannot do without a node.
        if !self.nodes.is_empty() {
            graph.do_it(false, false, false, &mut svg);
        }
        svg.finalize()
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "digraph huc {{\n  rankdir=LR;\n  node [shape=box, style=filled];"
        )?;
        for node in &self.nodes {
            let (pid, name, (line, colour)) = (node.pid, node.name.for_graphviz(), node.look());
            writeln!(
                f,
                r#"  {pid} [label="{name}\n{line}", fillcolor={colour}];"#
            )?;
        }
        for Edge {
            from,
            to,
            weight,
            handover,
        } in &self.edges
        {
            let style = if *handover { "bold" } else { "solid" };
            writeln!(f, "  {from} -> {to} [label={weight}, style={style}];")?;
        }
        writeln!(f, "}}")
    }
}
