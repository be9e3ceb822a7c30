//! How a leaf's faces and the leaf itself are cut. Two leaves cut the face between them alike.

/// One of a leaf's 27 points, in halves of its edge.
pub(crate) type Spot = [u8; 3];

pub(crate) const CENTRE: Spot = [1; 3];

/// A bit for each middle of an edge or a face that is a finer leaf's corner.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pattern(u32);

/// For each of the cells around a leaf, the middles that the two share.
const SHARED: [u32; 27] = {
    let (mut all, mut n) = ([0; 27], 0);
    while n < 27 * 27 {
        let (step, spot) = (n / 27, n % 27);
        let (mut shares, mut is_middle, mut unit) = (true, false, 1);
        while unit < 27 {
            shares &= step / unit % 3 == 1 || step / unit % 3 == spot / unit % 3;
            (is_middle, unit) = (is_middle || spot / unit % 3 == 1, 3 * unit);
        }
        all[step] |= ((shares && is_middle) as u32) << spot;
        n += 1;
    }
    all
};

/// A point of a side, by its two other coordinates. They run anticlockwise when it is seen from outside.
fn on_side(side: usize, along: [u8; 2]) -> Spot {
    let (mut spot, [u, v]) = ([0; 3], if side % 2 == 1 { [1, 2] } else { [2, 1] });
    (spot[side / 2], spot[(side / 2 + u) % 3], spot[(side / 2 + v) % 3]) =
        (2 * (side as u8 % 2), along[0], along[1]);
    spot
}

/// The eighth of a leaf that holds the mean of some of its points.
pub(crate) fn eighth(spots: &[Spot]) -> usize {
    let sum = |axis: usize| spots.iter().map(|spot| usize::from(spot[axis])).sum::<usize>();
    (0..3).map(|axis| usize::from(sum(axis) > spots.len()) << axis).sum()
}

impl Pattern {
    /// How many middles it has.
    pub fn middles(self) -> u32 {
        self.0.count_ones()
    }

    /// That of a leaf around which these of the 3 × 3 × 3 cells are split.
    #[inline]
    pub fn of(split: impl Iterator<Item = usize>) -> Self {
        Self(split.fold(0, |all, step| all | SHARED[step]))
    }

    fn has(self, [x, y, z]: Spot) -> bool {
        self.0 >> (x + 3 * y + 9 * z) & 1 == 1
    }

    /// Its mirror image along an axis.
    pub fn mirrored(self, axis: usize) -> Self {
        let unit = 3u32.pow(axis as u32);
        let moved =
            |spot: u32| (self.0 >> spot & 1) << (spot + 2 * unit - spot / unit % 3 * 2 * unit);
        Self((0..27).map(moved).sum())
    }

    /// A side as one polygon, or as four quarters. Each runs anticlockwise from its least corner.
    pub fn polygons(self, side: usize) -> Vec<Vec<Spot>> {
        if self.has(on_side(side, [1, 1])) {
            let quarter = |[u, v]: [u8; 2]| {
                [[u, v], [u + 1, v], [u + 1, v + 1], [u, v + 1]]
                    .map(|at| on_side(side, at))
                    .to_vec()
            };
            return [[0, 0], [1, 0], [0, 1], [1, 1]].map(quarter).to_vec();
        }
        let ring = [[0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1]];
        let spots = ring.into_iter().map(|at| on_side(side, at));
        vec![spots.filter(|spot| !spot.contains(&1) || self.has(*spot)).collect()]
    }

    /// A side as triangles. A square is cut from its least corner to its greatest, and a polygon with more
    /// corners around its centre.
    pub fn triangles(self, side: usize) -> Vec<[Spot; 3]> {
        let cut = |ring: Vec<Spot>| match ring[..] {
            [a, b, c, d] => vec![[a, b, c], [a, c, d]],
            _ => Vec::from_iter(
                (0..ring.len())
                    .map(|n| [on_side(side, [1, 1]), ring[n], ring[(n + 1) % ring.len()]]),
            ),
        };
        self.polygons(side).into_iter().flat_map(cut).collect()
    }

    /// The tetrahedra between a side and a point within the leaf.
    pub fn cone(self, side: usize, apex: Spot) -> impl Iterator<Item = [Spot; 4]> {
        self.triangles(side).into_iter().map(move |[a, b, c]| [a, c, b, apex])
    }

    /// The six tetrahedra around a plain leaf's main diagonal, or else those around its centre.
    pub fn tetrahedra(self) -> Vec<[Spot; 4]> {
        match self.0 {
            0 => [1, 3, 5].into_iter().flat_map(|side| self.cone(side, [0; 3])).collect(),
            _ => (0..6).flat_map(|side| self.cone(side, CENTRE)).collect(),
        }
    }
}
