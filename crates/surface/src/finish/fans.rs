//! The triangles around each vertex.

use octweave_base::Result;
use octweave_base::pages::zeroed;
use octweave_base::vector::{Vector, add, cross, sub};

/// Each vertex's **fan**: for each of its triangles, the other two corners (the **rim**),
/// anticlockwise.
pub(super) struct Fans {
    /// Where each vertex's fan starts in `rims`.
    starts: Vec<usize>,
    rims: Vec<[u32; 2]>,
}

impl Fans {
    pub fn new(vertices: usize, triangles: &[[u32; 3]]) -> Result<Self> {
        let mut starts: Vec<usize> = zeroed(vertices + 1)?;
        triangles.as_flattened().iter().for_each(|vertex| starts[*vertex as usize] += 1);
        (1..=vertices).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut rims = zeroed(3 * triangles.len())?;
        for &[a, b, c] in triangles {
            for (vertex, rim) in [(a, [b, c]), (b, [c, a]), (c, [a, b])] {
                starts[vertex as usize] -= 1;
                rims[starts[vertex as usize]] = rim;
            }
        }
        Ok(Self { starts, rims })
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> &[[u32; 2]] {
        &self.rims[self.starts[vertex]..self.starts[vertex + 1]]
    }
}

/// The triangles of a fan whose edge from the fan's vertex to `rim[side]` is open: no other
/// triangle has it.
#[inline(always)]
pub(super) fn open_ends(fan: &[[u32; 2]], side: usize) -> impl Iterator<Item = &[u32; 2]> {
    fan.iter().filter(move |rim| !fan.iter().any(|other| other[1 - side] == rim[side]))
}

/// How many open borders pass through a fan's vertex. There are two where it joins two fans.
#[inline(always)]
pub(super) fn borders(fan: &[[u32; 2]]) -> usize {
    open_ends(fan, 0).count()
}

/// Twice the area of the triangles around a vertex, as a vector.
#[inline(always)]
pub(super) fn fan_area(points: &[Vector], fans: &Fans, vertex: usize) -> Vector {
    let spoke = |to: u32| sub(points[to as usize], points[vertex]);
    fans.of(vertex).iter().fold([0.0; 3], |sum, [a, b]| add(sum, cross(spoke(*a), spoke(*b))))
}
