//! Joins crossings into a surface by dual contouring: a vertex in each cell that a border enters, and
//! two triangles around each edge that one crosses.

use octweave_base::vector::{Matrix, Vector, add, cross, dot, dual, mix, scale, sub};
use rustc_hash::FxHashMap;

use super::crossing::Crossing;
use super::lattice::Lattice;

/// Triangles that divide space between objects.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BorderMesh {
    /// Their shared corners.
    pub vertices: Vec<[f64; 3]>,
    /// Anticlockwise as seen from the second object, and in the order of their pairs.
    pub triangles: Vec<[u32; 3]>,
    /// The objects on each one's two sides, the lower first.
    pub pairs: Vec<[u32; 2]>,
}

/// The weight that draws a vertex to the mean of its crossings. Each of their planes has weight 1.
const PULL: f64 = 0.01;

/// The least-squares fit of one cell's vertex to the planes of its crossings. Around the lattice is
/// a layer of cells with no thickness, whose vertices take the surface right to the clip.
#[derive(Default)]
struct VertexFit {
    /// The cell's upper corner.
    index: [u32; 3],
    count: u32,
    /// The sum of the crossings, and the normal equations of their planes, relative to that corner.
    sum: Vector,
    matrix: Matrix,
    target: Vector,
}

impl VertexFit {
    fn add(&mut self, lattice: &Lattice, crossing: &Crossing) {
        let is_flat = |axis: usize| !(1..=lattice.steps[axis]).contains(&self.index[axis]);
        let normal = [0, 1, 2].map(|axis| if is_flat(axis) { 0.0 } else { crossing.normal[axis] });
        let offset = sub(crossing.point, lattice.point(self.index));
        (self.count, self.sum) = (self.count + 1, add(self.sum, offset));
        self.matrix = [0, 1, 2].map(|row| add(self.matrix[row], scale(normal, normal[row])));
        self.target = add(self.target, scale(normal, dot(normal, offset)));
    }

    /// The point nearest to the planes, drawn back towards the mean until it is in the cell.
    fn vertex(&self, lattice: &Lattice) -> Vector {
        let (mean, mut matrix) = (scale(self.sum, 1.0 / f64::from(self.count)), self.matrix);
        (0..3).for_each(|axis| matrix[axis][axis] += PULL);
        let rest = sub(self.target, self.matrix.map(|row| dot(row, mean)));
        let way = dual(&matrix).map(|row| dot(row, rest));
        let [low, high] =
            [1, 0].map(|less| lattice.point(self.index.map(|n| n.saturating_sub(less))));
        let room = |axis: usize| {
            let wall = if way[axis] < 0.0 { low[axis] - high[axis] } else { 0.0 };
            // What rounding alone puts outside is clamped.
            (((wall - mean[axis]).abs() + lattice.slack) / way[axis].abs()).min(1.0)
        };
        let point = add(high, add(mean, scale(way, room(0).min(room(1)).min(room(2)))));
        [0, 1, 2].map(|axis| point[axis].clamp(low[axis], high[axis]))
    }
}

/// The surface through these crossings.
pub fn join(lattice: &Lattice, mut crossings: Vec<Crossing>) -> BorderMesh {
    let pair = |crossing: &Crossing| {
        let [a, b] = crossing.owners;
        [a.min(b), a.max(b)]
    };
    crossings.sort_by_key(pair);
    let (mut numbers, mut fits) = (FxHashMap::default(), Vec::new());
    // Each crossing's cells, anticlockwise about its axis.
    let mut around = |crossing: &Crossing| {
        [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[second, third]| {
            let mut index = crossing.index;
            for (turn, step) in [1, second, third].into_iter().enumerate() {
                index[(crossing.axis + turn) % 3] += step;
            }
            let number = *numbers.entry(index).or_insert_with(|| {
                fits.push(VertexFit { index, ..VertexFit::default() });
                fits.len() as u32 - 1
            });
            fits[number as usize].add(lattice, crossing);
            number
        })
    };
    let quads: Vec<_> = crossings.iter().map(&mut around).collect();
    let vertices: Vec<_> = fits.into_iter().map(|fit| fit.vertex(lattice)).collect();
    let (mut triangles, mut pairs) = (Vec::new(), Vec::new());
    for (crossing, mut quad) in crossings.iter().zip(quads) {
        if crossing.owners != pair(crossing) {
            quad.reverse();
        }
        let corners = quad.map(|vertex| vertices[vertex as usize]);
        if misfit(crossing, corners, 1) < misfit(crossing, corners, 0) {
            quad.rotate_left(1);
        }
        triangles.extend([[quad[0], quad[1], quad[2]], [quad[0], quad[2], quad[3]]]);
        pairs.extend([pair(crossing); 2]);
    }
    BorderMesh { vertices, triangles, pairs }
}

/// Whether cutting a quadrilateral from this corner folds it, and how far the cut is from the border.
fn misfit(crossing: &Crossing, corners: [Vector; 4], first: usize) -> (bool, f64) {
    let [a, b, c, d] = [0, 1, 2, 3].map(|corner| corners[(first + corner) % 4]);
    let turn = dot(cross(sub(b, a), sub(c, a)), cross(sub(c, a), sub(d, a)));
    (turn <= 0.0, dot(sub(mix(a, c, 0.5), crossing.point), crossing.normal).abs())
}
