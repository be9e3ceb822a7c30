//! The cascade: an element's style, from its attributes, the style sheets and its `style`.

use std::cell::Cell;
use std::collections::HashMap;

use octweave_base::Result;
use octweave_base::text::quoted;
use roxmltree::{Document, Node};
use simplecss::{AttributeOperator, PseudoClass, Selector};

use crate::budget::Budget;

/// Stands for any position, size or path in a style. Browsers apply these, and other renderers do not.
pub(super) const GEOMETRY: &str = "(geometry)";

/// The properties that decide where a shape is painted.
const PROPERTIES: [&str; 19] = [
    GEOMETRY,
    "fill",
    "stroke",
    "fill-rule",
    "clip-rule",
    "visibility",
    "display",
    "opacity",
    "fill-opacity",
    "stroke-opacity",
    "transform",
    "transform-origin",
    "transform-box",
    "clip-path",
    "mask",
    "marker",
    "marker-start",
    "marker-mid",
    "marker-end",
];

fn place_of(property: &str) -> Option<usize> {
    PROPERTIES.iter().position(|known| known.eq_ignore_ascii_case(property))
}

/// An element's own values of [`PROPERTIES`].
#[derive(Clone, Copy, Default)]
pub(super) struct Style<'a>([Option<&'a str>; PROPERTIES.len()]);

impl<'a> Style<'a> {
    pub fn get(&self, property: &str) -> Option<&'a str> {
        self.0[place_of(property).expect("the property is listed")]
            .filter(|value| *value != "inherit")
    }
}

/// The declarations that matter in a block: each one's property, value and importance.
fn declarations(block: &str) -> impl Iterator<Item = (usize, &str, bool)> {
    block.split(';').filter_map(|declaration| {
        let (name, value) = declaration.split_once(':')?;
        let name = name.rsplit("*/").next()?;
        let value = value.split("/*").next()?;
        let (value, is_important) =
            value.split_once('!').map_or((value, false), |(value, _)| (value, true));
        let is_geometry =
            ["x", "y", "cx", "cy", "r", "rx", "ry", "width", "height", "d"].contains(&name.trim());
        Some((
            place_of(if is_geometry { GEOMETRY } else { name.trim() })?,
            value.trim(),
            is_important,
        ))
    })
}

/// The text of all of a document's style sheets, without comments.
pub(super) fn sheet_text(document: &Document) -> String {
    let sheets = document.descendants().filter(|node| node.has_tag_name("style"));
    let text: String =
        sheets.flat_map(|sheet| sheet.children()).filter_map(|part| part.text()).collect();
    let (mut plain, mut rest) = (String::new(), text.as_str());
    while let Some((before, comment)) = rest.split_once("/*") {
        plain += before;
        rest = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    plain + rest
}

/// A sheet's statements, each as its text before the braces and the block within them.
fn statements(mut text: &str) -> impl Iterator<Item = (&str, &str)> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let start = text.find(|c| c == '{' || c == ';' && text.starts_with('@'))?;
        let mut depth = 0;
        let length = text[start..].find(|c| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            depth == 0
        });
        let end = length.map_or(text.len(), |length| start + length);
        let statement = (text[..start].trim(), text.get(start + 1..end).unwrap_or_default());
        text = text.get(end + 1..).unwrap_or_default();
        Some(statement)
    })
}

/// A node as selectors see it. A search stops finding relatives when it has no steps left.
#[derive(Clone, Copy)]
struct Element<'a>(Node<'a, 'a>, &'a Cell<usize>);

impl<'a> Element<'a> {
    fn step(&self, to: Option<Node<'a, 'a>>) -> Option<Self> {
        self.1.set(self.1.get().checked_sub(1)?);
        Some(Self(to?, self.1))
    }
}

impl simplecss::Element for Element<'_> {
    fn parent_element(&self) -> Option<Self> {
        self.step(self.0.parent_element())
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.step(self.0.prev_sibling_element())
    }

    fn has_local_name(&self, name: &str) -> bool {
        self.0.tag_name().name() == name
    }

    fn attribute_matches(&self, name: &str, operator: AttributeOperator) -> bool {
        self.0.attribute(name).is_some_and(|value| operator.matches(value))
    }

    fn pseudo_class_matches(&self, class: PseudoClass) -> bool {
        class == PseudoClass::FirstChild && self.0.prev_sibling_element().is_none()
    }
}

struct StyleRule<'a> {
    selector: Selector<'a>,
    /// Its place among the sheets' statements.
    order: usize,
    block: &'a str,
}

/// A document's style rules.
#[derive(Default)]
pub(super) struct StyleSheet<'a> {
    /// By the class or id that a selector ends in, or else under "". Illustrator writes a class for
    /// every colour, so trying each rule on each element would be slow.
    rules: HashMap<&'a str, Vec<StyleRule<'a>>>,
    /// The first statement that may matter and is not applied.
    pub left_out: Option<String>,
}

impl<'a> StyleSheet<'a> {
    pub fn parse(text: &'a str) -> Self {
        let mut sheet = Self::default();
        for (order, (head, block)) in statements(text).enumerate() {
            if head.starts_with('@') {
                let may_matter = head.starts_with("@import")
                    || block.split(['{', '}']).any(|inner| declarations(inner).next().is_some());
                sheet.left_out = sheet.left_out.or_else(|| may_matter.then(|| quoted(head)));
            } else if declarations(block).next().is_some() {
                head.split(',').for_each(|selector| sheet.add(selector.trim(), order, block));
            }
        }
        sheet
    }

    fn add(&mut self, text: &'a str, order: usize, block: &'a str) {
        // Matching recurses once for each part of a selector.
        let Some(selector) = Some(text).filter(|text| text.len() < 1024).and_then(Selector::parse)
        else {
            self.left_out.get_or_insert_with(|| quoted(text));
            return;
        };
        let is_name =
            |name: &&str| name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
        let key = text.rsplit_once(['.', '#']).map(|(_, name)| name).filter(is_name);
        self.rules.entry(key.unwrap_or_default()).or_default().push(StyleRule {
            selector,
            order,
            block,
        });
    }

    /// An element's own style. Later sources win: attributes, rules by specificity, then `style`.
    /// What is marked important wins over all that is not.
    pub fn style(&self, node: Node<'a, 'a>, budget: &mut Budget) -> Result<Style<'a>> {
        const MOST_STEPS: usize = 1 << 20;
        let names = node
            .attribute("class")
            .unwrap_or_default()
            .split_whitespace()
            .chain(node.attribute("id"))
            .chain([""]);
        let mut matching = Vec::new();
        for rule in names.filter_map(|name| self.rules.get(name)).flatten() {
            let steps_left = Cell::new(MOST_STEPS);
            matching.extend(rule.selector.matches(&Element(node, &steps_left)).then_some(rule));
            let steps = if steps_left.get() == 0 {
                usize::MAX
            } else {
                8 * (1 + MOST_STEPS - steps_left.get()) + rule.block.len()
            };
            budget.spend(steps, "its style rules multiply")?;
        }
        matching.sort_by_key(|rule| (rule.selector.specificity(), rule.order));
        let attributes = node.attributes().filter_map(|attribute| {
            Some((place_of(attribute.name())?, attribute.value().trim(), false))
        });
        let blocks = matching.iter().map(|rule| rule.block).chain(node.attribute("style"));
        let (mut style, mut is_settled) = (Style::default(), [false; PROPERTIES.len()]);
        for (place, value, is_important) in attributes.chain(blocks.flat_map(declarations)) {
            if is_important || !is_settled[place] {
                (style.0[place], is_settled[place]) = (Some(value), is_important);
            }
        }
        Ok(style)
    }
}
