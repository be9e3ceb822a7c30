//! Flattens a shape's curves into polylines.

use std::f64::consts::{FRAC_PI_2, PI};

use kurbo::{Arc, CubicBez, ParamCurve, Point, QuadBez, Rect, SvgArc, Vec2};
use octweave_base::{Error, Result};
use svgtypes::{NumberListParser, PathParser, PathSegment};

use super::element::{StyledElement, malformed};
use crate::budget::Budget;

/// How far a chord may be from its curve, as a fraction of the diagonal of the shape's box.
const TOLERANCE: f64 = 1e-4;

/// A subpath, flattened to points.
pub(super) struct Subpath {
    pub points: Vec<[f64; 2]>,
    pub is_closed: bool,
}

/// Follows drawing commands, and collects the subpaths.
#[derive(Default)]
struct Pen {
    subpaths: Vec<Subpath>,
    is_down: bool,
    start: Point,
    at: Point,
    /// The last control point, if the last segment was a cubic curve, or a quadratic one.
    cubic: Option<Point>,
    quadratic: Option<Point>,
    tolerance: f64,
    /// The memory that the chains take.
    bytes: usize,
}

impl Pen {
    fn move_to(&mut self, point: impl Into<Point>) {
        self.start = point.into();
        (self.at, self.is_down) = (self.start, false);
    }

    fn line_to(&mut self, point: impl Into<Point>) {
        if !std::mem::replace(&mut self.is_down, true) {
            self.subpaths.push(Subpath { points: vec![[self.at.x, self.at.y]], is_closed: false });
            self.bytes += 256;
        }
        self.bytes += 32;
        self.at = point.into();
        self.subpaths.last_mut().expect("the pen is down").points.push([self.at.x, self.at.y]);
    }

    fn close(&mut self) {
        if !self.is_down {
            self.line_to(self.start);
        }
        let subpath = self.subpaths.last_mut().expect("the pen is down");
        subpath.is_closed = true;
        // Relative steps come back to their start only to within rounding.
        if self.at.distance(self.start) < 1e-6 * self.tolerance && self.tolerance.is_finite() {
            *subpath.points.last_mut().expect("a chain has points") = [self.start.x, self.start.y];
        }
        self.move_to(self.start);
    }

    /// Flattens the curve `point(t)`, for t from 0 to 1, whose second derivative is at most `bend`.
    /// The number of steps is a multiple of four.
    fn curve(&mut self, bend: f64, end: Point, point: impl Fn(f64) -> Point) {
        let steps = ((bend / (8.0 * self.tolerance)).sqrt().ceil() as usize)
            .clamp(1, 1024)
            .next_multiple_of(4);
        (1..steps).for_each(|step| self.line_to(point(step as f64 / steps as f64)));
        self.line_to(end);
    }

    fn cubic_to(&mut self, a: Point, b: Point, end: Point) {
        let curve = CubicBez::new(self.at, a, b, end);
        let bend = ((self.at - a) + (b - a)).hypot().max(((a - b) + (end - b)).hypot());
        self.curve(6.0 * bend, end, |t| curve.eval(t));
        self.cubic = Some(b);
    }

    fn quadratic_to(&mut self, control: Point, end: Point) {
        let curve = QuadBez::new(self.at, control, end);
        self.curve(2.0 * ((self.at - control) + (end - control)).hypot(), end, |t| curve.eval(t));
        self.quadratic = Some(control);
    }

    fn arc(&mut self, arc: Arc, end: Point) {
        let (x, y) = (Vec2::from_angle(arc.x_rotation), Vec2::from_angle(arc.x_rotation).turn_90());
        self.curve(arc.radii.x.max(arc.radii.y) * arc.sweep_angle.powi(2), end, |t| {
            let (sine, cosine) = (arc.start_angle + t * arc.sweep_angle).sin_cos();
            arc.center + x * (arc.radii.x * cosine) + y * (arc.radii.y * sine)
        });
    }

    fn segment(&mut self, segment: PathSegment) {
        let (at, origin) = (self.at, if segment.is_abs() { Point::ZERO } else { self.at });
        let to = |x, y| origin + Vec2::new(x, y);
        let [cubic, quadratic] = [self.cubic.take(), self.quadratic.take()]
            .map(|control| control.map_or(at, |control| at + (at - control)));
        match segment {
            PathSegment::MoveTo { x, y, .. } => self.move_to(to(x, y)),
            PathSegment::LineTo { x, y, .. } => self.line_to(to(x, y)),
            PathSegment::HorizontalLineTo { x, .. } => self.line_to((origin.x + x, at.y)),
            PathSegment::VerticalLineTo { y, .. } => self.line_to((at.x, origin.y + y)),
            PathSegment::CurveTo { x1, y1, x2, y2, x, y, .. } => {
                self.cubic_to(to(x1, y1), to(x2, y2), to(x, y))
            }
            PathSegment::SmoothCurveTo { x2, y2, x, y, .. } => {
                self.cubic_to(cubic, to(x2, y2), to(x, y))
            }
            PathSegment::Quadratic { x1, y1, x, y, .. } => self.quadratic_to(to(x1, y1), to(x, y)),
            PathSegment::SmoothQuadratic { x, y, .. } => self.quadratic_to(quadratic, to(x, y)),
            PathSegment::EllipticalArc {
                rx, ry, x_axis_rotation, large_arc, sweep, x, y, ..
            } => {
                let (radii, x_rotation) = (Vec2::new(rx, ry), x_axis_rotation.to_radians());
                match Arc::from_svg_arc(&SvgArc {
                    from: at,
                    to: to(x, y),
                    radii,
                    x_rotation,
                    large_arc,
                    sweep,
                }) {
                    Some(arc) => self.arc(arc, to(x, y)),
                    None => self.line_to(to(x, y)),
                }
            }
            PathSegment::ClosePath { .. } => self.close(),
        }
    }

    /// Draws a rectangle with elliptical corners. With the largest radii it is an ellipse.
    fn rounded(&mut self, Rect { x0, y0, x1, y1 }: Rect, rx: f64, ry: f64) {
        let corners = [
            ((x1 - rx, y0), (x1 - rx, y0 + ry), (x1, y0 + ry), -FRAC_PI_2),
            ((x1, y1 - ry), (x1 - rx, y1 - ry), (x1 - rx, y1), 0.0),
            ((x0 + rx, y1), (x0 + rx, y1 - ry), (x0, y1 - ry), FRAC_PI_2),
            ((x0, y0 + ry), (x0 + rx, y0 + ry), (x0 + rx, y0), PI),
        ];
        self.move_to(corners[3].2);
        for (from, centre, end, angle) in corners {
            if self.at.distance(from.into()) > 1e-9 * rx.min(ry) {
                self.line_to(from);
            }
            if rx > 0.0 {
                self.arc(Arc::new(centre, (rx, ry), angle, FRAC_PI_2, 0.0), end.into());
            }
        }
        self.close();
    }

    fn rectangle_or_ellipse(&mut self, element: &StyledElement, name: &str) -> Result<()> {
        let [x, y] =
            if name == "circle" { ["r"; 2] } else { ["rx", "ry"] }.map(|name| element.length(name));
        let (x, y) = (x?, y?);
        let (rx, ry) = (x.or(y).unwrap_or(0.0), y.or(x).unwrap_or(0.0));
        let size =
            if name == "rect" { element.pair("width", "height")? } else { (2.0 * rx, 2.0 * ry) };
        if rx.min(ry).min(size.0).min(size.1) < 0.0 {
            return Err(Error::input("a size or a radius is negative"));
        }
        let frame = match name {
            "rect" => Rect::from_origin_size(element.pair("x", "y")?, size),
            _ => Rect::from_center_size(element.pair("cx", "cy")?, size),
        };
        match (size.0.min(size.1) > 0.0, rx.min(ry) > 0.0) {
            (true, true) => self.rounded(frame, rx.min(size.0 / 2.0), ry.min(size.1 / 2.0)),
            (true, false) => self.rounded(frame, 0.0, 0.0),
            (false, _) => {}
        }
        Ok(())
    }

    fn draw(&mut self, element: &StyledElement, budget: &Budget) -> Result<()> {
        match element.node.tag_name().name() {
            "path" => {
                for segment in PathParser::from(element.node.attribute("d").unwrap_or_default()) {
                    self.segment(segment.map_err(|error| {
                        Error::input(format!("its path is malformed: {error}"))
                    })?);
                    budget.validate(self.bytes)?;
                }
            }
            "line" => {
                self.move_to(element.pair("x1", "y1")?);
                self.line_to(element.pair("x2", "y2")?);
            }
            name @ ("polyline" | "polygon") => {
                let text = element.node.attribute("points").unwrap_or_default().trim();
                budget.validate(8 * text.len())?;
                let numbers = NumberListParser::from(text).collect::<Result<Vec<_>, _>>().ok();
                let numbers = numbers
                    .filter(|numbers| numbers.len() % 2 == 0)
                    .ok_or_else(|| malformed("list of points", text))?;
                self.subpaths.push(Subpath {
                    points: numbers.as_chunks().0.to_vec(),
                    is_closed: name == "polygon",
                });
            }
            name => self.rectangle_or_ellipse(element, name)?,
        }
        Ok(())
    }
}

/// A shape's subpaths, transformed.
pub(super) fn flatten(element: &StyledElement, budget: &Budget) -> Result<Vec<Subpath>> {
    let draw = |tolerance| {
        let mut pen = Pen { tolerance, ..Pen::default() };
        pen.draw(element, budget).map(|()| pen.subpaths)
    };
    // A coarse first pass gives the shape's size, which it never overestimates.
    let rough = draw(f64::INFINITY)?.into_iter();
    let points = rough.flat_map(|subpath| subpath.points).map(|[x, y]| Rect::new(x, y, x, y));
    let size = points.reduce(|all, point| all.union(point)).unwrap_or_default().size();
    let mut subpaths = draw(TOLERANCE * size.to_vec2().hypot())?;
    for point in subpaths.iter_mut().flat_map(|subpath| &mut subpath.points) {
        let moved = element.transform * Point::new(point[0], point[1]);
        *point = [moved.x, moved.y];
    }
    Ok(subpaths)
}
