//! An SVG element with its inherited style, transform and viewport.

use kurbo::{Affine, Size, Vec2};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use roxmltree::Node;
use svgtypes::{Align, AspectRatio, Length, LengthUnit, Transform, TransformOrigin, ViewBox};

/// An element, and what it inherits.
#[derive(Clone, Copy)]
pub(super) struct StyledElement<'a> {
    pub node: Node<'a, 'a>,
    pub transform: Affine,
    /// What percentages refer to.
    pub viewport: Size,
    pub fill: Option<&'a str>,
    pub stroke: Option<&'a str>,
    pub fill_rule: Option<&'a str>,
    pub visibility: Option<&'a str>,
    /// The name of the nearest enclosing element that has one.
    pub group: Option<&'a str>,
    /// The `use` element through which it is drawn, if any.
    pub use_node: Option<Node<'a, 'a>>,
    /// Whether that `use` refers to this element itself, and not to an ancestor.
    pub is_use_target: bool,
    pub depth: usize,
}

pub(super) fn malformed(name: &str, text: &str) -> Error {
    Error::input(format!("its {name} {} is malformed or not supported", quoted(text)))
}

/// A presentation attribute, or what `style` says in its place.
pub(super) fn style<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    let rules = node.attribute("style").unwrap_or_default().rsplit(';');
    let styled = rules.filter_map(|rule| rule.split_once(':')).find(|(key, _)| key.trim() == name);
    styled
        .map(|(_, value)| value)
        .or(node.attribute(name))
        .map(str::trim)
        .filter(|value| *value != "inherit")
}

impl<'a> StyledElement<'a> {
    /// An attribute's length in user units.
    pub fn length(&self, name: &str) -> Result<Option<f64>> {
        let Some(text) = self.node.attribute(name).filter(|text| *text != "auto") else {
            return Ok(None);
        };
        let length = text.trim().parse().ok().and_then(|length| self.in_user_units(name, length));
        length.map(Some).ok_or_else(|| malformed(name, text))
    }

    /// Converts a length to user units, 96 to the inch. `name` decides what a percentage refers to.
    /// Units that depend on a font give `None`.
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
    pub fn pair(&self, x: &str, y: &str) -> Result<(f64, f64)> {
        Ok((self.length(x)?.unwrap_or(0.0), self.length(y)?.unwrap_or(0.0)))
    }

    fn parsed<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let text = style(self.node, name).filter(|text| name != "transform" || *text != "none");
        text.map(|text| text.parse().map_err(|_| malformed(name, text))).transpose()
    }

    /// The point that its transform rotates and scales about.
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

    /// Applies the element's own transform and style to those that it inherited.
    pub fn enter(&mut self) -> Result<()> {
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
    pub fn enter_viewport(&mut self) -> Result<()> {
        let view: Option<ViewBox> = self.parsed("viewBox")?;
        let side = |name, whole| {
            let used = self
                .use_node
                .filter(|_| self.is_use_target)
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
