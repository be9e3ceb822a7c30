//! The edges at a vertex, which follow from the eight voxels around it.
//!
//! ```text
//! bits   12          11..6                   5..0
//!        MAY_PINCH   edges to smooth along   all edges: -x, +x, -y, +y, -z, +z
//! ```

use octweave_surface::MAY_PINCH;

/// The twelve pairs of voxels that share a face. A voxel's number is x + 2y + 4z.
const PAIRS: [[usize; 2]; 12] = [
    [0, 1],
    [2, 3],
    [4, 5],
    [6, 7],
    [0, 2],
    [1, 3],
    [4, 6],
    [5, 7],
    [0, 4],
    [1, 5],
    [2, 6],
    [3, 7],
];

/// A vertex's links, from the [`table`].
#[inline(always)]
pub(super) fn of(voxels: [u32; 8], table: &[u16]) -> u16 {
    let links = table[case(voxels)];
    if links & MAY_PINCH == 0 || touches_itself(voxels) { links } else { links & !MAY_PINCH }
}

/// Most corners where the table fears a pinch are just where many labels meet.
fn touches_itself(voxels: [u32; 8]) -> bool {
    let is_crossed = |face: [usize; 4]| {
        let [a, b, c, d] = face.map(|own| voxels[own]);
        (a == d) & (a != b) & (a != c) | (b == c) & (b != a) & (b != d)
    };
    let faces =
        [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 4, 5], [2, 3, 6, 7], [0, 2, 4, 6], [1, 3, 5, 7]];
    let is_alone = |own: usize| [1, 2, 4].iter().all(|axis| voxels[own ^ axis] != voxels[own]);
    // Two opposite voxels are one label, or a label is a ring between them.
    let is_pierced = |own: usize| {
        let is_ring = [2, 4, 3, 5, 6].iter().all(|step| voxels[own ^ step] == voxels[own ^ 1]);
        (voxels[own] == voxels[7 - own] || is_ring) && is_alone(own) && is_alone(7 - own)
    };
    faces.into_iter().any(is_crossed) || (0..4).any(is_pierced)
}

/// A bit for each pair that differs.
#[inline(always)]
fn case(voxels: [u32; 8]) -> usize {
    let mut bits = 0;
    for n in 0..12 {
        bits |= usize::from(voxels[PAIRS[n][0]] != voxels[PAIRS[n][1]]) << n;
    }
    bits
}

/// The links of each case.
pub(super) fn table() -> Vec<u16> {
    let pairs = |is_wanted: &dyn Fn([usize; 2]) -> bool| {
        (0..12).filter(|n| is_wanted(PAIRS[*n])).map(|n| 1u16 << n).sum::<u16>()
    };
    let around_edges: [u16; 6] = std::array::from_fn(|edge| {
        pairs(&|pair| pair.iter().all(|own| own >> (edge / 2) & 1 == edge % 2))
    });
    let at_opposites: [u16; 4] =
        std::array::from_fn(|own| pairs(&|pair| pair.contains(&own) || pair.contains(&(7 - own))));
    let links = |case: u16| {
        let with_quads = |least: u32| {
            (0..6)
                .map(|n| u16::from((case & around_edges[n]).count_ones() >= least) << n)
                .sum::<u16>()
        };
        // Where three walls meet, a vertex follows their line alone.
        let (all, lines) = (with_quads(2), with_quads(3));
        // A label can touch itself across an edge with four quads, or from one corner to the opposite one.
        let may_pinch =
            with_quads(4) != 0 || at_opposites.iter().any(|pairs| case & pairs == *pairs);
        all | (if lines.count_ones() > 1 { lines } else { all }) << 6
            | if may_pinch { MAY_PINCH } else { 0 }
    };
    (0..1 << 12).map(links).collect()
}
