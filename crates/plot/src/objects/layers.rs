//! Draws objects and what lies between them on a figure, one layer at a time.

use octweave_base::Result;
use octweave_geometry::{Bounds, Scene, between, to_point};
use octweave_separate::{BorderMesh, Region, Tree, owners};

use super::section::{Point2, join_segments};
use crate::{Figure, Rgb, SlicePlane, Style, category};

/// The categories that objects take. Red is for contacts, and grey for cells.
const PALETTE: [i64; 8] = [1, 2, 4, 5, 6, 7, 8, 9];

const CONTACT: Rgb = [220, 20, 40];
const CELL: Rgb = [140, 146, 156];
const BORDER: Rgb = [70, 76, 86];

/// A cell smaller than this, in pixels, is drawn without its children.
const LEAST_CELL: f64 = 5.0;

/// The layers of a picture of objects. Each goes on top of those drawn before it.
pub struct Layers<'a> {
    figure: &'a mut Figure,
    plane: SlicePlane,
    window: Bounds<2>,
    colours: &'a [Rgb],
    /// The width of a plain line, in pixels.
    pen: f32,
}

fn line(colour: Rgb, width: f32) -> Style {
    Style { stroke: Some((colour, width)), ..Style::default() }
}

/// Chooses colours for `count` objects. The two of each pair get different ones, while there are enough.
pub fn object_colours(count: usize, pairs: &[[u32; 2]]) -> Vec<Rgb> {
    let mut others = vec![Vec::new(); count];
    for [a, b] in pairs.iter().map(|pair| pair.map(|object| object as usize)) {
        others[a].push(b);
        others[b].push(a);
    }
    // Those with the most neighbours choose first.
    let (mut order, mut colours) = (Vec::from_iter(0..count), vec![usize::MAX; count]);
    order.sort_by_key(|object| std::cmp::Reverse(others[*object].len()));
    for object in order {
        let uses =
            |colour: &usize| others[object].iter().filter(|n| colours[**n] == *colour).count();
        let choices = (0..PALETTE.len()).map(|step| (object + step) % PALETTE.len());
        colours[object] = choices.min_by_key(uses).unwrap_or(0);
    }
    colours.into_iter().map(|colour| category(PALETTE[colour])).collect()
}

impl<'a> Layers<'a> {
    /// Starts with the objects' [colours](object_colours).
    pub fn new(figure: &'a mut Figure, plane: SlicePlane, colours: &'a [Rgb]) -> Self {
        let ([x, y], [width, height]) = (figure.frame().window, figure.size());
        let window = Bounds { min: [x[0], y[0]], max: [x[1], y[1]] };
        let pen = (width.max(height) as f32 / 1200.0).max(0.8);
        Self { figure, plane, window, colours, pen }
    }

    /// An object's colour, moved a `fraction` of the way to a grey level.
    fn colour(&self, object: usize, fraction: f32, grey: f32) -> Rgb {
        self.colours[object].map(|c| (f32::from(c) * (1.0 - fraction) + grey * fraction) as u8)
    }

    fn tint(&self, object: usize) -> Rgb {
        self.colour(object, 0.76, 255.0)
    }

    /// Tints each region in its object's colour.
    pub fn regions(&mut self, regions: &[Region]) {
        for region in regions {
            let style = Style {
                fill: region.object.map(|own| self.tint(own as usize)),
                stroke: None,
                is_closed: true,
            };
            self.figure.path(region.polygons.iter().flatten(), style);
        }
    }

    /// Draws the regions' borders.
    pub fn region_borders(&mut self, regions: &[Region]) {
        for region in regions {
            self.figure.path(region.polygons.iter().flatten(), line(BORDER, self.pen));
        }
    }

    /// Tints each pixel within a box in the colour of the nearest object in space.
    pub fn nearest(&mut self, scene: &Scene<3>, clip: &Bounds<3>) {
        let (frame, mut steps) = (self.figure.frame(), [0; 3]);
        let [width, height] = frame.size.map(|side| side as usize);
        let [min, max] = [frame.centre(0, height - 1), frame.centre(width - 1, 0)]
            .map(|corner| self.plane.point(corner));
        (0..2).for_each(|n| steps[self.plane.axes()[n]] = frame.size[n] - 1);
        let owners = owners(scene, Bounds { min, max }, steps);
        let pixel = |n: usize| {
            let (column, row) = (n % width, n / width);
            match clip.meets(&Bounds::at(self.plane.point(frame.centre(column, row)))) {
                true => self.tint(owners[(height - 1 - row) * width + column] as usize),
                false => crate::colour::WHITE,
            }
        };
        let pixels = (0..width * height).map(pixel).collect();
        self.figure.image(pixels);
    }

    /// Draws where the surface between objects in space crosses the plane.
    pub fn borders(&mut self, mesh: &BorderMesh) {
        let corners = |triangle: &[u32; 3]| triangle.map(|vertex| mesh.vertices[vertex as usize]);
        let cuts = mesh.triangles.iter().filter_map(|triangle| self.plane.cut(corners(triangle)));
        self.figure.path(join_segments(&Vec::from_iter(cuts)), line(BORDER, self.pen));
    }

    /// Draws a tree's cells, except those that are too small to make out.
    pub fn cells(&mut self, tree: &Tree) -> Result<()> {
        let (plane, domain) = (self.plane, &tree.domain);
        let pixel = self.figure.frame().pixel().into_iter().fold(f64::INFINITY, f64::min);
        let mut lines = Vec::new();
        tree.for_each_split(|cell| {
            if domain.cell_size(cell.level as u8)[0] < LEAST_CELL * pixel {
                return Ok(());
            }
            let [low, middle, high] =
                [0.0, 0.5, 1.0].map(|at| domain.point(cell.octant(), [at; 3]));
            let is_cut = (low[plane.normal]..high[plane.normal]).contains(&plane.at);
            let [min, [x, y], max] = [low, middle, high].map(|point| plane.project(point));
            if (is_cut || domain.dimension() == 2) && self.window.meets(&Bounds { min, max }) {
                let is_root = cell.level == 0;
                let xs = [x, min[0], max[0]].map(|x| [[x, min[1]], [x, max[1]]]);
                let ys = [y, min[1], max[1]].map(|y| [[min[0], y], [max[0], y]]);
                lines.extend(
                    xs.into_iter()
                        .zip(ys)
                        .take(if is_root { 3 } else { 1 })
                        .flat_map(<[_; 2]>::from),
                );
            }
            Ok(())
        })?;
        self.figure.path(lines, line(CELL, 0.6 * self.pen));
        Ok(())
    }

    /// Fills polygons and draws lines and points, with those that win ties on top. Returns how many
    /// objects may show.
    pub fn objects(&mut self, scene: &Scene<2>) -> usize {
        let mut shown = Vec::new();
        scene.each_object_near(&self.window, 0.0, &mut |object| shown.push(object));
        shown.sort_by(|a, b| scene.size(*b).total_cmp(&scene.size(*a)).then(b.cmp(a)));
        for object in shown.iter().map(|object| *object as usize) {
            let (fill, ink) = (self.colour(object, 0.0, 0.0), self.colour(object, 0.4, 0.0));
            let [walls, lines] = [true, false].map(|is_wall| {
                let parts = scene.parts()[scene.objects().range(object)].iter();
                let own = parts.filter(|part| part.is_wall == is_wall);
                join_segments(&Vec::from_iter(own.map(|part| part.facet)))
            });
            if !walls.is_empty() {
                let style =
                    Style { fill: Some(fill), is_closed: true, ..line(ink, 0.8 * self.pen) };
                self.figure.path(walls, style);
            }
            self.strokes(lines, self.colour(object, 0.2, 0.0));
        }
        shown.len()
    }

    /// Marks where the outlines of each pair are within a distance: along shared walls, or else at
    /// points.
    pub fn contacts(&mut self, scene: &Scene<2>, pairs: &[[u32; 2]], distance: f64) {
        let (limit, mut marks) = ((distance * distance).max(1e-300).next_up(), Vec::new());
        for nodes in pairs.iter().map(|pair| pair.map(|object| scene.object(object))) {
            if !nodes.iter().all(|node| node.bounds.meets(&self.window)) {
                continue;
            }
            let (mut walls, mut points) = (Vec::new(), Vec::new());
            scene.each_pair(nodes, &mut { limit }, &mut |[a, b], _| {
                let Some(closest) = between(&a.facet, &b.facet, limit) else { return };
                let ends = [(a, b), (b, a)].into_iter().flat_map(|(own, other)| {
                    own.facet.into_iter().filter(|end| to_point(&other.facet, *end).0 < limit)
                });
                let mut ends: Vec<_> = ends.collect();
                let axis = Bounds::of(&a.facet).longest().0;
                ends.sort_by(|p, q| p[axis].total_cmp(&q[axis]));
                match ends[..] {
                    [first, .., last] if last[axis] - first[axis] > 2.0 * distance => {
                        walls.push([first, last])
                    }
                    _ => points.push([closest.points[0]; 2]),
                }
            });
            marks.extend(join_segments(if walls.is_empty() { &points } else { &walls }));
        }
        self.strokes(marks, CONTACT);
    }

    /// Bold lines. One with no length is a dot.
    fn strokes(&mut self, lines: Vec<Vec<Point2>>, colour: Rgb) {
        let (points, lines): (Vec<_>, Vec<_>) =
            lines.into_iter().partition(|line| line.iter().all(|point| *point == line[0]));
        if !lines.is_empty() {
            self.figure.path(lines, line(colour, 1.8 * self.pen));
        }
        let radii = self.figure.frame().pixel().map(|pixel| 2.5 * f64::from(self.pen) * pixel);
        for [x, y] in points.into_iter().map(|point| point[0]) {
            let rim = (0..12).map(|hour| (f64::from(hour) * std::f64::consts::FRAC_PI_6).sin_cos());
            let rim = rim.map(|(sine, cosine)| [x + radii[0] * cosine, y + radii[1] * sine]);
            let style = Style { fill: Some(colour), stroke: None, is_closed: true };
            self.figure.path([Vec::from_iter(rim)], style);
        }
    }
}
