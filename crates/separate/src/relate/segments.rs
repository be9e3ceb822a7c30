//! Evidence from two segments that meet, in 2D. Either they cross, or they meet at a vertex, and
//! then a walk around that vertex classifies every direction and sector there, exactly.

use std::ops::ControlFlow;

use octweave_geometry::{Bounds, Location, Part, Point, Scene, meet, orient2};

use super::evidence::Evidence;

fn to_2d<const D: usize>(point: Point<D>) -> Point<2> {
    [point[0], point[1]]
}

/// Adds what two segments that meet prove about their objects.
pub(super) fn examine<const D: usize>(
    scene: &Scene<D>,
    pair: [u32; 2],
    parts: [&Part<D>; 2],
    evidence: &mut Evidence,
) {
    let ends = (0..2).flat_map(|of| {
        parts[of].facet.into_iter().filter(move |end| meet(&parts[1 - of].facet, &[*end; D]))
    });
    let mut last = None;
    for vertex in ends {
        if last.replace(vertex) != Some(vertex) {
            walk_around(scene, pair, vertex, evidence);
        }
    }
    if last.is_none() {
        *evidence = Evidence::ALL;
    }
}

/// A segment that leaves the vertex.
struct Spoke {
    to: Point<2>,
    /// Which of the two objects it belongs to.
    of: usize,
    is_wall: bool,
}

/// The location relative to one object of a point that lies on so many of its walls and open lines,
/// and is inside or outside its filling.
fn location(is_filled: bool, walls: usize, lines: usize) -> Location {
    match (walls, lines) {
        (1.., _) => Location::Outline,
        (_, 1..) => Location::Inside,
        _ if is_filled => Location::Inside,
        _ => Location::Outside,
    }
}

fn walk_around<const D: usize>(
    scene: &Scene<D>,
    pair: [u32; 2],
    vertex: Point<D>,
    evidence: &mut Evidence,
) {
    let (centre, mut spokes) = (to_2d(vertex), Vec::new());
    // The sector just above the direction of +x.
    let mut is_filled = pair.map(|object| scene.cast(object, vertex).0);
    let at_vertex = [0, 1].map(|of| {
        let (mut counts, before) = ([0, 0], spokes.len());
        let _: ControlFlow<()> =
            scene.each_near(scene.object(pair[of]), &Bounds::at(vertex), &mut |place| {
                let Part { facet, is_wall, .. } = scene.parts()[place];
                if meet(&facet, &[vertex; D]) {
                    counts[usize::from(is_wall)] += 1;
                    spokes.extend(
                        facet.into_iter().filter(|end| *end != vertex).map(|end| Spoke {
                            to: to_2d(end),
                            of,
                            is_wall,
                        }),
                    );
                }
                ControlFlow::Continue(())
            });
        let is_end = !is_filled[of] && (spokes.len() - before) % 2 == 1;
        location(is_filled[of], counts[1] + usize::from(is_end), counts[0])
    });
    evidence.observe(at_vertex);
    let is_late = |to: Point<2>| to[1] < centre[1] || to[1] == centre[1] && to[0] > centre[0];
    let order = |a: &Spoke, b: &Spoke| {
        let turn = 0f64.partial_cmp(&orient2(centre, a.to, b.to)).expect("coordinates are finite");
        is_late(a.to).cmp(&is_late(b.to)).then(turn)
    };
    spokes.sort_by(order);
    for along in spokes.chunk_by(|a, b| order(a, b).is_eq()) {
        let count = |of, is_wall| {
            along.iter().filter(|spoke| (spoke.of, spoke.is_wall) == (of, is_wall)).count()
        };
        evidence
            .observe([0, 1].map(|of| location(is_filled[of], count(of, true), count(of, false))));
        is_filled = [0, 1].map(|of| is_filled[of] ^ (count(of, true) % 2 == 1));
        evidence.observe(is_filled.map(|is_filled| location(is_filled, 0, 0)));
    }
}
