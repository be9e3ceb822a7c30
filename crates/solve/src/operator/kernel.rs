//! The elastic forces of one chunk, a batch at a time.
//!
//! Neighbours in a patch share the work of changing basis. Sums and differences along x and y give the
//! four modes of each face in a plane of points, and two faces give the eight of the element between.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};
use fearless_simd_macros::simd;
use octweave_base::pages::prefetch;

use super::batches::{Batches, HangingPoint};
use super::element::{Mechanism, Memory, Moduli, Shape, stress};
use super::lanes::{LANES, Node, PerLane, gather, scatter};

/// A point's three components.
type Point = [PerLane; 3];

/// The modes 1, ξ, η and ξη of each component on a face.
type Face = [[PerLane; 4]; 3];

/// For each mask of lanes, a half in those lanes and zero in the others.
static HALVES: [PerLane; 256] = {
    let (mut all, mut bit) = ([PerLane([0.0; LANES]); 256], 0);
    while bit < 256 * LANES {
        all[bit / LANES].0[bit % LANES] = ((bit / LANES) >> (bit % LANES) & 1) as f32 / 2.0;
        bit += 1;
    }
    all
};

/// One thread's scratch space for a batch.
pub(crate) struct Workspace {
    /// The displacements, which the forces replace plane by plane.
    points: [Point; 125],
    /// The faces below and above a layer of elements, in turns.
    faces: [[Face; 16]; 2],
    /// The forces of the last layer on the faces above it.
    carried: [Face; 16],
}

impl Workspace {
    pub fn new() -> Box<Self> {
        let (points, faces) = ([Point::default(); 125], [Face::default(); 16]);
        Box::new(Self { points, faces: [faces; 2], carried: faces })
    }
}

/// What all elements have in common.
pub(crate) struct Physics {
    pub shape: Shape,
    /// Elements take turns with these, like the squares of a chessboard.
    pub mechanisms: [Mechanism; 2],
}

/// A chunk's elements.
pub(crate) struct Elements {
    pub batches: Batches,
    /// One for each element of each batch.
    pub moduli: Vec<Moduli>,
    /// The same, or none without attenuation.
    pub memory: Vec<Memory>,
}

/// The cache lines of nodes to prefetch at each element. A batch has a little over two for each.
const LINES_PER_ELEMENT: usize = 3;

/// Prefetches the nodes of the next batch a few at a time, so that they arrive while this one is computed.
struct Lookahead<'a> {
    /// One node in each cache line that is still to be fetched.
    fresh: std::slice::Iter<'a, u16>,
    /// The displacements and the sums of forces.
    arrays: [&'a [Node]; 2],
}

impl Lookahead<'_> {
    #[inline(always)]
    fn fetch(&mut self, lines: usize) {
        for node in self.fresh.by_ref().take(lines) {
            prefetch(self.arrays[0], usize::from(*node));
            prefetch(self.arrays[1], usize::from(*node));
        }
    }
}

/// Adds the elastic forces of one batch to `sums`.
#[simd]
pub(crate) fn add_forces<S: Simd>(
    simd: S,
    physics: &Physics,
    (elements, number): (&mut Elements, usize),
    displacements: &[Node],
    sums: &mut [Node],
    work: &mut Workspace,
) {
    let Elements { batches, moduli, memory } = elements;
    let batch = &batches.all[number];
    let fresh = batches.all.get(number + 1).map_or(0..0, |next| next.fresh.clone());
    let mut ahead = Lookahead { fresh: batches.fresh[fresh].iter(), arrays: [displacements, sums] };
    let nodes = &batches.nodes[batch.points.clone()];
    let (moduli, memory) =
        (&moduli[batch.slots.clone()], memory.get_mut(batch.slots.clone()).unwrap_or_default());
    for (n, (numbers, point)) in nodes.iter().zip(&mut work.points).enumerate() {
        // Prefetch this batch's moduli, and the next batch's node numbers.
        prefetch(moduli, n / 2);
        prefetch(nodes, nodes.len() + n);
        let values = gather(simd, displacements, numbers);
        for c in 0..3 {
            values[c].store_array(&mut point[c].0);
        }
    }
    let hanging = &batches.hanging[batch.hanging.clone()];
    // The processor does not prefetch tables that are read this slowly. Ask for about a batch ahead.
    prefetch(hanging, hanging.len() + 20);
    prefetch(&batches.fresh, batch.fresh.end + 200);
    interpolate_hanging(simd, hanging, &mut work.points);
    match batch.width {
        4 => patch::<S, 4>(simd, physics, moduli, memory, work, &mut ahead),
        _ => patch::<S, 2>(simd, physics, moduli, memory, work, &mut ahead),
    }
    ahead.fetch(usize::MAX);
    hand_to_masters(simd, hanging, &mut work.points);
    for (numbers, [x, y, z]) in nodes.iter().zip(&work.points) {
        scatter(simd, [x.load(simd), y.load(simd), z.load(simd)], numbers, sums);
    }
}

/// Gives hanging points the mean of their masters. They were gathered from a spare node, as zeros.
#[inline(always)]
fn interpolate_hanging<S: Simd>(simd: S, hanging: &[HangingPoint], points: &mut [Point]) {
    for entry in hanging {
        let (at, stride) = (usize::from(entry.point), usize::from(entry.stride));
        let half = HALVES[usize::from(entry.lanes)].load(simd);
        for c in 0..3 {
            let sum = points[at - stride][c].load(simd) + points[at + stride][c].load(simd);
            (points[at][c].load(simd) + half * sum).store_array(&mut points[at][c].0);
        }
    }
}

/// The transpose of [`interpolate_hanging`], for forces.
#[inline(always)]
fn hand_to_masters<S: Simd>(simd: S, hanging: &[HangingPoint], points: &mut [Point]) {
    for entry in hanging.iter().rev() {
        let (at, stride) = (usize::from(entry.point), usize::from(entry.stride));
        let half = HALVES[usize::from(entry.lanes)].load(simd);
        for c in 0..3 {
            let share = half * points[at][c].load(simd);
            for master in [at - stride, at + stride] {
                (points[master][c].load(simd) + share).store_array(&mut points[master][c].0);
            }
        }
    }
}

/// Replaces the displacements of a patch of N × N elements in each layer with its forces.
#[inline(always)]
fn patch<S: Simd, const N: usize>(
    simd: S,
    physics: &Physics,
    moduli: &[Moduli],
    memory: &mut [Memory],
    work: &mut Workspace,
    ahead: &mut Lookahead,
) {
    let (plane, layers, [even, odd]) = ((N + 1) * (N + 1), moduli.len() / (N * N), &mut work.faces);
    let (mut lower, mut upper, carried) =
        (&mut even[..N * N], &mut odd[..N * N], &mut work.carried[..N * N]);
    to_faces::<S, N>(simd, &work.points[..plane], lower);
    carried.fill(Face::default());
    let layer_forces = match (memory.is_empty(), physics.shape.is_cube) {
        (false, _) => layer_forces::<S, false, true>,
        (true, true) => layer_forces::<S, true, false>,
        (true, false) => layer_forces::<S, false, false>,
    };
    for k in 0..layers {
        to_faces::<S, N>(simd, &work.points[(k + 1) * plane..][..plane], upper);
        let slots = k * N * N..(k + 1) * N * N;
        let memory = memory.get_mut(slots.clone()).unwrap_or_default();
        let layer = Layer { moduli: &moduli[slots], width: N, k };
        layer_forces(simd, physics, &layer, memory, (lower, upper, carried), ahead);
        to_points::<S, N>(simd, lower, &mut work.points[k * plane..][..plane]);
        std::mem::swap(&mut lower, &mut upper);
    }
    to_points::<S, N>(simd, carried, &mut work.points[layers * plane..][..plane]);
}

/// The modes of the faces in a plane of points.
#[simd]
fn to_faces<S: Simd, const N: usize>(simd: S, points: &[Point], faces: &mut [Face]) {
    let (points, faces) = (&points[..(N + 1) * (N + 1)], &mut faces[..N * N]);
    for c in 0..3 {
        for i in 0..N {
            let mut before = [f32x8::splat(simd, 0.0); 2];
            for j in 0..N + 1 {
                let (left, right) = (
                    points[j * (N + 1) + i][c].load(simd),
                    points[j * (N + 1) + i + 1][c].load(simd),
                );
                let edge = [right + left, right - left];
                if j > 0 {
                    let face = &mut faces[(j - 1) * N + i][c];
                    for mode in 0..2 {
                        (edge[mode] + before[mode]).store_array(&mut face[mode].0);
                        (edge[mode] - before[mode]).store_array(&mut face[mode + 2].0);
                    }
                }
                before = edge;
            }
        }
    }
}

/// The transpose of [`to_faces`].
#[simd]
fn to_points<S: Simd, const N: usize>(simd: S, faces: &[Face], points: &mut [Point]) {
    let (points, faces) = (&mut points[..(N + 1) * (N + 1)], &faces[..N * N]);
    // Adding -0 changes nothing, so the compiler leaves it out.
    let nothing = f32x8::splat(simd, -0.0);
    for c in 0..3 {
        // What the faces on the left give to each point of a column.
        let mut from_left = [nothing; 5];
        for i in 0..N {
            let mut from_before = [nothing; 2];
            for j in 0..N + 1 {
                let mut edge = from_before;
                if j < N {
                    let face = &faces[j * N + i][c];
                    for mode in 0..2 {
                        let (even, odd) = (face[mode].load(simd), face[mode + 2].load(simd));
                        (edge[mode], from_before[mode]) = (edge[mode] + (even - odd), even + odd);
                    }
                }
                (from_left[j] + (edge[0] - edge[1])).store_array(&mut points[j * (N + 1) + i][c].0);
                from_left[j] = edge[0] + edge[1];
            }
        }
        for j in 0..N + 1 {
            from_left[j].store_array(&mut points[j * (N + 1) + N][c].0);
        }
    }
}

/// Layer `k` of a batch's elements.
struct Layer<'a> {
    moduli: &'a [Moduli],
    width: usize,
    k: usize,
}

/// Replaces the displacements of the `lower` faces with the whole forces on them, and `carried` with this
/// layer's forces on the `upper` ones.
#[simd]
fn layer_forces<S: Simd, const IS_CUBE: bool, const ATTENUATES: bool>(
    simd: S,
    physics: &Physics,
    layer: &Layer,
    memory: &mut [Memory],
    (lower, upper, carried): (&mut [Face], &[Face], &mut [Face]),
    ahead: &mut Lookahead,
) {
    let faces = lower.iter_mut().zip(upper).zip(carried);
    for (n, (moduli, ((lower, upper), carried))) in layer.moduli.iter().zip(faces).enumerate() {
        ahead.fetch(LINES_PER_ELEMENT);
        let mut u = [[f32x8::splat(simd, 0.0); 8]; 3];
        for c in 0..3 {
            for mode in 0..4 {
                let (below, above) = (lower[c][mode].load(simd), upper[c][mode].load(simd));
                (u[c][mode], u[c][mode + 4]) = (above + below, above - below);
            }
        }
        let strain = physics.shape.strain::<S, IS_CUBE>(&u);
        let mut centre = stress(simd, moduli, strain);
        if ATTENUATES {
            // Prefetch the four cache lines of the memory that is eight elements ahead.
            (0..4).for_each(|line| {
                prefetch(bytemuck::cast_slice::<_, [u8; 64]>(memory), 4 * (n + 8) + line)
            });
            let colour = (n + (n >> (layer.width / 2)) + layer.k) % 2;
            let relaxed = memory[n].relax(simd, physics.mechanisms[colour], strain);
            for n in 0..6 {
                centre[n] -= relaxed[n];
            }
        }
        let f = physics.shape.forces::<S, IS_CUBE>(&u, centre, moduli[1].load(simd));
        for c in 0..3 {
            (carried[c][0].load(simd) - f[c][4]).store_array(&mut lower[c][0].0);
            f[c][4].store_array(&mut carried[c][0].0);
            for mode in 1..4 {
                let (even, odd) = (f[c][mode], f[c][mode + 4]);
                (carried[c][mode].load(simd) + (even - odd)).store_array(&mut lower[c][mode].0);
                (even + odd).store_array(&mut carried[c][mode].0);
            }
        }
    }
}
