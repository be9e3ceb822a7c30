//! An SVG element with its inherited style, transform and viewport.

use kurbo::{Affine, Size, Vec2};
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use roxmltree::Node;
use svgtypes::{
    Align, Angle, AspectRatio, Length, LengthUnit, Transform, TransformOrigin, ViewBox,
};

use super::cascade::Style;

const INHERITED: [&str; 7] =
    ["fill", "stroke", "fill-rule", "clip-rule", "visibility", "fill-opacity", "stroke-opacity"];

/// An element, and what it inherits.
#[derive(Clone, Copy)]
pub(super) struct StyledElement<'a> {
    pub node: Node<'a, 'a>,
    pub transform: Affine,
    /// What percentages refer to.
    pub viewport: Size,
    pub own: Style<'a>,
    /// The values of [`INHERITED`].
    inherited: [Option<&'a str>; INHERITED.len()],
    /// The walk's number for the region that it is clipped to.
    pub clip: Option<usize>,
    /// Whether it is part of a clip path, and so is not painted itself.
    pub is_in_clip: bool,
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

/// An angle of CSS in degrees.
fn degrees(text: &str) -> Option<f64> {
    text.parse().ok().map(|angle: Angle| angle.to_degrees())
}

/// Whether an opacity is zero.
fn is_clear(opacity: Option<&str>) -> bool {
    opacity
        .is_some_and(|text| text.trim_end_matches('%').parse().is_ok_and(|share: f64| share <= 0.0))
}

impl<'a> StyledElement<'a> {
    /// An element that inherits no style.
    pub fn new(node: Node<'a, 'a>, transform: Affine, viewport: Size) -> Self {
        let (own, inherited, clip, group, use_node) = Default::default();
        Self {
            node,
            transform,
            viewport,
            own,
            inherited,
            clip,
            is_in_clip: false,
            group,
            use_node,
            is_use_target: false,
            depth: 0,
        }
    }

    /// The value of one of [`INHERITED`].
    pub fn inherited(&self, property: &str) -> Option<&'a str> {
        self.inherited
            [INHERITED.iter().position(|known| *known == property).expect("the property is listed")]
    }

    /// Whether its `fill` or its `stroke` paints anything, if that is set.
    pub fn paints(&self, paint: &str) -> Option<bool> {
        let opacity =
            self.inherited(if paint == "fill" { "fill-opacity" } else { "stroke-opacity" });
        if is_clear(opacity) {
            Some(false)
        } else {
            self.inherited(paint).map(|paint| !matches!(paint, "none" | "transparent"))
        }
    }

    /// Whether it and all within it are not drawn.
    pub fn is_hidden(&self) -> bool {
        self.own.get("display") == Some("none")
            || !self.is_in_clip && is_clear(self.own.get("opacity"))
    }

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
        let text = self.node.attribute(name).map(str::trim);
        text.map(|text| text.parse().map_err(|_| malformed(name, text))).transpose()
    }

    /// One function of a CSS transform, such as `rotate(45deg)`, as SVG writes it: without units.
    fn without_units(&self, name: &str, arguments: &str) -> Option<String> {
        let words =
            Vec::from_iter(arguments.split([',', ' ', '\n', '\t']).filter(|word| !word.is_empty()));
        let length = |axis, word: &str| self.in_user_units(axis, word.parse().ok()?);
        Some(match (name, &words[..]) {
            ("translate" | "translateX", [x]) => format!("translate({})", length("x", x)?),
            ("translateY", [y]) => format!("translate(0 {})", length("y", y)?),
            ("translate", [x, y]) | ("translate3d", [x, y, _]) => {
                format!("translate({} {})", length("x", x)?, length("y", y)?)
            }
            ("scaleX", [x]) => format!("scale({x} 1)"),
            ("scaleY", [y]) => format!("scale(1 {y})"),
            ("rotate" | "rotateZ", [angle]) => format!("rotate({})", degrees(angle)?),
            ("skew" | "skewX", [angle]) => format!("skewX({})", degrees(angle)?),
            ("skewY", [angle]) => format!("skewY({})", degrees(angle)?),
            _ => format!("{name}({arguments})"),
        })
    }

    fn own_transform(&self) -> Result<Option<Transform>> {
        let Some(text) = self.own.get("transform").filter(|text| *text != "none") else {
            return Ok(None);
        };
        let function = |call: &str| {
            let (name, arguments) = call.split_once('(')?;
            self.without_units(name.trim(), arguments)
        };
        let of_css =
            || text.split_terminator(')').map(function).collect::<Option<String>>()?.parse().ok();
        text.parse().ok().or_else(of_css).map(Some).ok_or_else(|| malformed("transform", text))
    }

    /// The point that its transform rotates and scales about.
    fn pivot(&self) -> Result<Vec2> {
        if let Some(text) = self.own.get("transform-box").filter(|text| *text != "view-box") {
            return Err(malformed("transform-box", text));
        }
        let Some(text) = self.own.get("transform-origin") else { return Ok(Vec2::ZERO) };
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
        if let Some(Transform { a, b, c, d, e, f }) = self.own_transform()? {
            let pivot =
                if [a, b, c, d] == [1.0, 0.0, 0.0, 1.0] { Vec2::ZERO } else { self.pivot()? };
            self.transform *=
                Affine::new([a, b, c, d, e, f]).then_translate(pivot).pre_translate(-pivot);
        }
        for (property, value) in INHERITED.iter().zip(&mut self.inherited) {
            *value = self.own.get(property).or(*value);
        }
        Ok(())
    }

    /// Fits an inner `svg` or `symbol` to its place. The root's own units are kept.
    pub fn enter_viewport(&mut self) -> Result<()> {
        let view: Option<ViewBox> = self.parsed("viewBox")?;
        let side = |name, whole| {
            let used = self.use_node.filter(|_| self.is_use_target).map(|node| {
                let mut link = *self;
                link.node = node;
                link.length(name)
            });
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
