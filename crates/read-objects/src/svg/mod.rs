//! SVG. Each path or basic shape that is drawn is an object, in the root's user units with y negated.

mod fill;
mod markup;
mod trace;

use std::collections::HashMap;
use std::path::Path;

use kurbo::{Affine, Size, Vec2};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use roxmltree::{Document, Node, ParsingOptions};
use svgtypes::{Align, AspectRatio, Length, LengthUnit, Transform, TransformOrigin, ViewBox};

use crate::collector::{Collector, Properties};
use crate::parse::At;

const SVG: &str = "http://www.w3.org/2000/svg";
const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";

/// An element, and what it inherits.
#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    node: Node<'a, 'a>,
    transform: Affine,
    /// What percentages refer to.
    viewport: Size,
    fill: Option<&'a str>,
    stroke: Option<&'a str>,
    fill_rule: Option<&'a str>,
    visibility: Option<&'a str>,
    /// The nearest element around it that has a name, and the `use` that shows it.
    group: Option<&'a str>,
    user: Option<Node<'a, 'a>>,
    /// Whether that `use` names this very element.
    is_target: bool,
    depth: usize,
}

pub(crate) fn malformed(name: &str, text: &str) -> Error {
    Error::input(format!("its {name} {} is malformed or not supported", quoted(text)))
}

/// A presentation attribute, or what `style` says in its place.
fn style<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    let rules = node.attribute("style").unwrap_or_default().rsplit(';');
    let styled = rules.filter_map(|rule| rule.split_once(':')).find(|(key, _)| key.trim() == name);
    styled
        .map(|(_, value)| value)
        .or(node.attribute(name))
        .map(str::trim)
        .filter(|value| *value != "inherit")
}

fn label<'a>(node: Node<'a, 'a>) -> Option<&'a str> {
    node.attribute((INKSCAPE, "label")).or(node.attribute("id"))
}

impl<'a> Element<'a> {
    /// An attribute's length in user units.
    fn length(&self, name: &str) -> Result<Option<f64>> {
        let Some(text) = self.node.attribute(name).filter(|text| *text != "auto") else {
            return Ok(None);
        };
        let length = text.trim().parse().ok().and_then(|length| self.in_user_units(name, length));
        length.map(Some).ok_or_else(|| malformed(name, text))
    }

    /// There are 96 to the inch. The name says what a percentage refers to. Fonts have no size.
    fn in_user_units(&self, name: &str, length: Length) -> Option<f64> {
        let Size { width, height } = self.viewport;
        let unit = match length.unit {
            LengthUnit::None | LengthUnit::Px => 1.0,
            LengthUnit::In => 96.0,
            LengthUnit::Cm => 96.0 / 2.54,
            LengthUnit::Mm => 96.0 / 25.4,
            LengthUnit::Pt => 96.0 / 72.0,
            LengthUnit::Pc => 16.0,
            LengthUnit::Percent if name == "r" => width.hypot(height) / 2f64.sqrt() / 100.0,
            LengthUnit::Percent if name == "width" || name.contains('x') => width / 100.0,
            LengthUnit::Percent => height / 100.0,
            LengthUnit::Em | LengthUnit::Ex => return None,
        };
        Some(length.number * unit)
    }

    /// Two lengths, each 0 unless given.
    fn pair(&self, x: &str, y: &str) -> Result<(f64, f64)> {
        Ok((self.length(x)?.unwrap_or(0.0), self.length(y)?.unwrap_or(0.0)))
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let text = style(self.node, name).filter(|text| name != "transform" || *text != "none");
        text.map(|text| text.parse().map_err(|_| malformed(name, text))).transpose()
    }

    /// The point that its transform turns and scales about.
    fn pivot(&self) -> Result<Vec2> {
        if let Some(text) = style(self.node, "transform-box").filter(|text| *text != "view-box") {
            return Err(malformed("transform-box", text));
        }
        let Some(text) = style(self.node, "transform-origin") else { return Ok(Vec2::ZERO) };
        let point = text.parse().ok().and_then(|TransformOrigin { x_offset, y_offset, .. }| {
            Some(Vec2::new(self.in_user_units("x", x_offset)?, self.in_user_units("y", y_offset)?))
        });
        point.ok_or_else(|| malformed("transform-origin", text))
    }

    /// Takes in the element's own transform and style.
    fn enter(&mut self) -> Result<()> {
        if self.depth > 200 {
            return Err(Error::input("elements are nested too deeply, or one uses itself"));
        }
        if let Some(Transform { a, b, c, d, e, f }) = self.parsed("transform")? {
            let pivot =
                if [a, b, c, d] == [1.0, 0.0, 0.0, 1.0] { Vec2::ZERO } else { self.pivot()? };
            self.transform *=
                Affine::new([a, b, c, d, e, f]).then_translate(pivot).pre_translate(-pivot);
        }
        let Self { node, fill, stroke, fill_rule, visibility, .. } = self;
        for (name, value) in [
            ("fill", fill),
            ("stroke", stroke),
            ("fill-rule", fill_rule),
            ("visibility", visibility),
        ] {
            *value = style(*node, name).or(*value);
        }
        Ok(())
    }

    /// Fits an inner `svg` or `symbol` to its place. The root's own units are kept.
    fn enter_viewport(&mut self) -> Result<()> {
        let view: Option<ViewBox> = self.parsed("viewBox")?;
        let side = |name, whole| {
            let used = self
                .user
                .filter(|_| self.is_target)
                .map(|node| Self { node, ..*self }.length(name));
            Ok::<_, Error>(used.transpose()?.flatten().or(self.length(name)?).unwrap_or(whole))
        };
        if self.depth == 0
            && let Some(view) = view
        {
            self.viewport = Size::new(view.w, view.h);
            return Ok(());
        }
        self.viewport =
            Size::new(side("width", self.viewport.width)?, side("height", self.viewport.height)?);
        if self.depth > 0 {
            self.transform *= Affine::translate(self.pair("x", "y")?);
        }
        if let Some(view) = view {
            self.transform *=
                fit(view, self.parsed("preserveAspectRatio")?.unwrap_or_default(), self.viewport);
            self.viewport = Size::new(view.w, view.h);
        }
        Ok(())
    }

    fn add(&self, out: &mut Collector) -> Result<()> {
        fill::add(self, trace::outlines(self, &out.budget)?, out)?;
        let mut properties = Properties::new();
        for attribute in self.user.iter().chain([&self.node]).flat_map(Node::attributes) {
            if attribute.name() == "class" || attribute.name().starts_with("data-") {
                properties
                    .entry(attribute.name().trim_start_matches("data-"))
                    .or_insert(attribute.value().into());
            }
        }
        if let Some(group) = self.group {
            properties.entry("group").or_insert(group.into());
        }
        let title = || self.node.children().find(|child| child.has_tag_name("title"))?.text();
        let name = self.user.and_then(label).or(label(self.node)).or_else(title).or(self.group);
        out.end_object(name.unwrap_or_default().trim(), properties)
    }
}

/// The transform that shows a view box in a viewport.
fn fit(view: ViewBox, ratio: AspectRatio, port: Size) -> Affine {
    let (x, y) = (port.width / view.w, port.height / view.h);
    let even = if ratio.slice { x.max(y) } else { x.min(y) };
    let (x, y) = if ratio.align == Align::None { (x, y) } else { (even, even) };
    let across = match ratio.align {
        Align::XMinYMin | Align::XMinYMid | Align::XMinYMax => 0.0,
        Align::XMaxYMin | Align::XMaxYMid | Align::XMaxYMax => 1.0,
        _ => 0.5,
    };
    let down = match ratio.align {
        Align::XMinYMin | Align::XMidYMin | Align::XMaxYMin => 0.0,
        Align::XMinYMax | Align::XMidYMax | Align::XMaxYMax => 1.0,
        _ => 0.5,
    };
    Affine::new([
        x,
        0.0,
        0.0,
        y,
        across * (port.width - view.w * x) - view.x * x,
        down * (port.height - view.h * y) - view.y * y,
    ])
}

type Ids<'a> = HashMap<&'a str, Node<'a, 'a>>;

/// Adds an element if it is a shape, and returns the elements that it shows.
fn visit<'a>(
    element: &mut Element<'a>,
    ids: &Ids<'a>,
    out: &mut Collector,
) -> Result<Vec<Node<'a, 'a>>> {
    let (node, name) = (element.node, element.node.tag_name().name());
    let attributes = element.user.iter().chain([&node]).flat_map(Node::attributes);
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
            element.user = Some(node);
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
                element.add(out)?;
            }
        }
        "text" => out.warn("text is left out; convert it to paths"),
        "image" => out.warn("images are left out"),
        _ => {}
    }
    Ok(Vec::new())
}

fn walk<'a>(mut element: Element<'a>, ids: &Ids<'a>, out: &mut Collector) -> Result<()> {
    let node = element.node;
    let children = visit(&mut element, ids, out).or_else(|error| {
        let line = node.document().text_pos_at(node.range().start).row;
        Err(error).at("line", format_args!("{line}, <{}>", node.tag_name().name()))
    })?;
    let (depth, is_target) = (element.depth + 1, node.has_tag_name("use"));
    children
        .into_iter()
        .try_for_each(|node| walk(Element { node, depth, is_target, ..element }, ids, out))
}

pub(super) fn read(path: &Path, out: &mut Collector) -> Result<()> {
    out.set_dimension(2)?;
    let text = out.text(path)?;
    out.hold(160 * text.bytes().filter(|byte| matches!(byte, b'<' | b'=')).count())?;
    out.hold(markup::validate(&text)?)?;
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
    let root = Element {
        node: document.root_element(),
        transform: Affine::FLIP_Y,
        viewport: Size::new(300.0, 150.0),
        fill: None,
        stroke: None,
        fill_rule: None,
        visibility: None,
        group: None,
        user: None,
        is_target: false,
        depth: 0,
    };
    walk(root, &ids, out)
}
