//! Walks an SVG document, and adds each shape that is drawn as an object.

use std::collections::HashMap;
use std::path::Path;

use kurbo::{Affine, Size};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use roxmltree::{Document, Node, ParsingOptions};

use super::element::{StyledElement, style};
use super::{fill, markup, trace};
use crate::collector::{Collector, Properties};
use crate::parse::Locate;

const SVG: &str = "http://www.w3.org/2000/svg";
const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";

type Ids<'a> = HashMap<&'a str, Node<'a, 'a>>;

fn label<'a>(node: Node<'a, 'a>) -> Option<&'a str> {
    node.attribute((INKSCAPE, "label")).or(node.attribute("id"))
}

fn add_shape(element: &StyledElement, out: &mut Collector) -> Result<()> {
    fill::add(element, trace::flatten(element, &out.budget)?, out)?;
    let mut properties = Properties::new();
    for attribute in element.use_node.iter().chain([&element.node]).flat_map(Node::attributes) {
        if attribute.name() == "class" || attribute.name().starts_with("data-") {
            properties
                .entry(attribute.name().trim_start_matches("data-"))
                .or_insert(attribute.value().into());
        }
    }
    if let Some(group) = element.group {
        properties.entry("group").or_insert(group.into());
    }
    let title = || element.node.children().find(|child| child.has_tag_name("title"))?.text();
    let name =
        element.use_node.and_then(label).or(label(element.node)).or_else(title).or(element.group);
    out.end_object(name.unwrap_or_default().trim(), properties)
}

/// Adds an element if it is a shape, and returns the elements that it shows.
fn visit<'a>(
    element: &mut StyledElement<'a>,
    ids: &Ids<'a>,
    out: &mut Collector,
) -> Result<Vec<Node<'a, 'a>>> {
    let (node, name) = (element.node, element.node.tag_name().name());
    let attributes = element.use_node.iter().chain([&node]).flat_map(Node::attributes);
    // A style is searched once for each property.
    let cost = |name: &str, value: &str| 8 + value.len() * if name == "style" { 8 } else { 1 };
    let bytes: usize = attributes.map(|attribute| cost(attribute.name(), attribute.value())).sum();
    out.budget.spend(64 + bytes + 2 * node.children().count(), "its uses multiply")?;
    if node.tag_name().namespace().is_some_and(|space| space != SVG)
        || style(node, "display") == Some("none")
    {
        return Ok(Vec::new());
    }
    let children =
        node.children().filter(|child| child.is_element() && !child.has_tag_name("symbol"));
    match name {
        "svg" | "symbol" | "g" | "a" | "switch" => {
            element.enter()?;
            if matches!(name, "svg" | "symbol") {
                element.enter_viewport()?;
            }
            element.group = label(node).filter(|_| element.depth > 0).or(element.group);
            let is_chosen = |child: &Node| {
                let is_note = matches!(child.tag_name().name(), "title" | "desc" | "metadata");
                name != "switch" || !is_note && !child.has_attribute("requiredExtensions")
            };
            return Ok(children
                .filter(is_chosen)
                .take(if name == "switch" { 1 } else { usize::MAX })
                .collect());
        }
        "use" => {
            element.enter()?;
            element.transform *= Affine::translate(element.pair("x", "y")?);
            element.use_node = Some(node);
            let link = node
                .attributes()
                .find(|attribute| attribute.name() == "href")
                .map_or("", |link| link.value());
            let target = link.strip_prefix('#').and_then(|id| ids.get(id));
            return Ok(vec![*target.ok_or_else(|| {
                Error::input(format!("{} is no element of this file", quoted(link)))
            })?]);
        }
        "path" | "rect" | "circle" | "ellipse" | "line" | "polyline" | "polygon" => {
            element.enter()?;
            if !matches!(element.visibility, Some("hidden" | "collapse")) {
                add_shape(element, out)?;
            }
        }
        "text" => out.warn("text is left out; convert it to paths"),
        "image" => out.warn("images are left out"),
        _ => {}
    }
    Ok(Vec::new())
}

fn walk<'a>(mut element: StyledElement<'a>, ids: &Ids<'a>, out: &mut Collector) -> Result<()> {
    let node = element.node;
    let children = visit(&mut element, ids, out).or_else(|error| {
        let line = node.document().text_pos_at(node.range().start).row;
        Err(error).at("line", format_args!("{line}, <{}>", node.tag_name().name()))
    })?;
    let (depth, is_use_target) = (element.depth + 1, node.has_tag_name("use"));
    children.into_iter().try_for_each(|node| {
        walk(StyledElement { node, depth, is_use_target, ..element }, ids, out)
    })
}

pub(crate) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    out.charge_transient(160 * text.bytes().filter(|byte| matches!(byte, b'<' | b'=')).count())?;
    out.charge_transient(markup::validate(&text)?)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_start(), options)
        .map_err(|error| Error::input(format!("this is not well-formed XML: {error}")))?;
    let sheets = document.descendants().filter(|node| node.has_tag_name("style"));
    if sheets
        .filter_map(|sheet| sheet.text())
        .any(|rules| ["display", "visibility", "transform"].iter().any(|word| rules.contains(word)))
    {
        out.warn("style sheets are not applied, and this one may hide or move shapes");
    }
    let ids =
        document.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect();
    let root = StyledElement {
        node: document.root_element(),
        transform: Affine::FLIP_Y,
        viewport: Size::new(300.0, 150.0),
        fill: None,
        stroke: None,
        fill_rule: None,
        visibility: None,
        group: None,
        use_node: None,
        is_use_target: false,
        depth: 0,
    };
    walk(root, &ids, out)
}
