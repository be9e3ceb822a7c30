//! Walks an SVG document, and adds each shape that is drawn as an object.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use kurbo::{Affine, Size};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_geometry::Ring;
use roxmltree::{Document, Node, ParsingOptions};

use super::cascade::{StyleSheet, sheet_text};
use super::element::StyledElement;
use super::{fill, markup, trace};
use crate::collector::{Collector, Properties};
use crate::parse::Locate;

const SVG: &str = "http://www.w3.org/2000/svg";
const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";

fn label<'a>(node: Node<'a, 'a>) -> Option<&'a str> {
    node.attribute((INKSCAPE, "label")).or(node.attribute("id"))
}

/// Ends the object of a shape, with its name and properties.
fn end_object(element: &StyledElement, out: &mut Collector) -> Result<()> {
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

struct Walk<'a, 'o, 'c> {
    ids: HashMap<&'a str, Node<'a, 'a>>,
    sheet: StyleSheet<'a>,
    /// The regions of the clip paths that are in force, the innermost last.
    clips: Vec<Vec<Ring>>,
    /// The rings of the clip path that is being traced.
    traced: Vec<Ring>,
    /// The ways in which shapes differ from what a renderer paints.
    unlike: BTreeSet<&'static str>,
    out: &'o mut Collector<'c>,
}

impl<'a> Walk<'a, '_, '_> {
    fn add_shape(&mut self, element: &StyledElement) -> Result<()> {
        if matches!(element.inherited("visibility"), Some("hidden" | "collapse")) {
            return Ok(());
        }
        if element.own.get(super::cascade::GEOMETRY).is_some() {
            self.out.warn("positions and sizes in styles are left out; give them as attributes");
        }
        let mut chains = fill::paint(
            element,
            trace::flatten(element, &self.out.budget)?,
            &mut self.unlike,
            self.out,
        )?;
        if let Some(clip) = element.clip {
            chains = fill::clip(chains, &self.clips[clip], self.out)?;
            if chains.is_empty() {
                self.out.warn("shapes that lie outside their clip path are left out");
                return Ok(());
            }
        }
        if element.is_in_clip {
            self.traced.extend(fill::oriented_rings(&chains));
            return self.out.budget.validate(
                64 * self.traced.len()
                    + 32 * chains.iter().map(|chain| chain.0.len()).sum::<usize>(),
            );
        }
        chains.iter().try_for_each(|(points, role)| self.out.add_chain(points, *role))?;
        end_object(element, self.out)
    }

    /// Narrows an element's clip to its own `clip-path`, and warns of the effects that are not applied.
    fn enter_effects(&mut self, element: &mut StyledElement<'a>) -> Result<()> {
        let value = |property| element.own.get(property).filter(|value| *value != "none");
        if value("mask").is_some() {
            self.out.warn("masks are not applied");
        }
        if ["marker", "marker-start", "marker-mid", "marker-end"]
            .into_iter()
            .any(|marker| value(marker).is_some())
        {
            self.out.warn("markers, such as arrowheads, are left out");
        }
        let Some(link) = value("clip-path") else { return Ok(()) };
        let id = link.strip_prefix("url(").map(|rest| rest.trim_matches([')', '"', '\'', ' ']));
        let node = id
            .and_then(|id| self.ids.get(id.strip_prefix('#')?))
            .copied()
            .filter(|node| node.has_tag_name("clipPath"));
        let Some(node) =
            node.filter(|node| node.attribute("clipPathUnits") != Some("objectBoundingBox"))
        else {
            self.out.warn(
                "a clip-path is not applied, since it is no clipPath of this file in user units",
            );
            return Ok(());
        };
        // Its shapes are clipped to the region so far, so their union is the new region.
        let mut path = StyledElement::new(node, element.transform, element.viewport);
        (path.clip, path.is_in_clip, path.depth) = (element.clip, true, element.depth + 1);
        let outer = std::mem::take(&mut self.traced);
        self.walk(path)?;
        element.clip = Some(self.clips.len());
        self.clips.push(std::mem::replace(&mut self.traced, outer));
        Ok(())
    }

    /// Adds an element if it is a shape, and returns the elements that it shows.
    fn visit(&mut self, element: &mut StyledElement<'a>) -> Result<Vec<Node<'a, 'a>>> {
        let (node, name) = (element.node, element.node.tag_name().name());
        let attributes = element.use_node.iter().chain([&node]).flat_map(Node::attributes);
        let bytes: usize = attributes.map(|attribute| 8 + 2 * attribute.value().len()).sum();
        self.out.budget.spend(128 + bytes + 2 * node.children().count(), "its uses multiply")?;
        element.own = self.sheet.style(node, &mut self.out.budget)?;
        if node.tag_name().namespace().is_some_and(|space| space != SVG) || element.is_hidden() {
            return Ok(Vec::new());
        }
        match name {
            "svg" | "symbol" | "g" | "a" | "switch" | "clipPath" => {
                element.enter()?;
                self.enter_effects(element)?;
                if matches!(name, "svg" | "symbol") {
                    element.enter_viewport()?;
                }
                element.group = label(node).filter(|_| element.depth > 0).or(element.group);
                let is_chosen = |child: &Node| match child.tag_name().name() {
                    // These are drawn only where they are referred to.
                    "symbol" | "clipPath" => false,
                    "title" | "desc" | "metadata" => false,
                    _ => {
                        child.is_element()
                            && (name != "switch" || !child.has_attribute("requiredExtensions"))
                    }
                };
                return Ok(node
                    .children()
                    .filter(is_chosen)
                    .take(if name == "switch" { 1 } else { usize::MAX })
                    .collect());
            }
            "use" => {
                element.enter()?;
                element.transform *= Affine::translate(element.pair("x", "y")?);
                self.enter_effects(element)?;
                element.use_node = Some(node);
                let link = node
                    .attributes()
                    .find(|attribute| attribute.name() == "href")
                    .map_or("", |link| link.value());
                let target = link.strip_prefix('#').and_then(|id| self.ids.get(id));
                return Ok(vec![*target.ok_or_else(|| {
                    Error::input(format!("{} is no element of this file", quoted(link)))
                })?]);
            }
            "path" | "rect" | "circle" | "ellipse" | "line" | "polyline" | "polygon" => {
                element.enter()?;
                self.enter_effects(element)?;
                self.add_shape(element)?;
            }
            "text" | "flowRoot" => self.out.warn("text is left out; convert it to paths"),
            "image" => self.out.warn("images are left out"),
            "foreignObject" => self.out.warn("foreign objects, such as HTML text, are left out"),
            _ => {}
        }
        Ok(Vec::new())
    }

    fn walk(&mut self, mut element: StyledElement<'a>) -> Result<()> {
        let (node, clips) = (element.node, self.clips.len());
        let children = self.visit(&mut element).or_else(|error| {
            // An error within a clip path has its line already.
            let line = node.document().text_pos_at(node.range().start).row;
            if error.to_string().starts_with("line ") {
                Err(error)
            } else {
                Err(error).at("line", format_args!("{line}, <{}>", node.tag_name().name()))
            }
        })?;
        (element.depth, element.is_use_target) = (element.depth + 1, node.has_tag_name("use"));
        for child in children {
            element.node = child;
            self.walk(element)?;
        }
        self.clips.truncate(clips);
        Ok(())
    }
}

pub(crate) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    out.charge_transient(160 * text.bytes().filter(|byte| matches!(byte, b'<' | b'=')).count())?;
    out.charge_transient(markup::validate(&text)?)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_start(), options)
        .map_err(|error| Error::input(format!("this is not well-formed XML: {error}")))?;
    let rules = sheet_text(&document);
    out.charge_transient(2 * rules.len() + 256 * rules.matches(['{', ',', '.', '>', ' ']).count())?;
    let sheet = StyleSheet::parse(&rules);
    if let Some(rule) = &sheet.left_out {
        out.warn(format!(
            "the style rule {rule} is not applied, and it may hide, move or fill shapes"
        ));
    }
    if document
        .root()
        .children()
        .filter_map(|node| node.pi())
        .any(|note| note.target == "xml-stylesheet")
    {
        out.warn("a style sheet in another file is not applied");
    }
    let ids =
        document.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect();
    let root = StyledElement::new(document.root_element(), Affine::FLIP_Y, Size::new(300.0, 150.0));
    let mut walk =
        Walk { ids, sheet, clips: Vec::new(), traced: Vec::new(), unlike: BTreeSet::new(), out };
    walk.walk(root)?;
    walk.unlike.iter().for_each(|warning| walk.out.warn(warning));
    Ok(())
}
