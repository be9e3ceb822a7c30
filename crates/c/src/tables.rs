//! Neighbours, ghosts, faces and nodes. C sees the first fields of each struct, which point into
//! the ones after them.

use std::ffi::c_int;

use octweave_api::{Constraints, Faces, Forest, Ghosts, Neighbours, Nodes};

use crate::pointers::{Out, array, array_mut, fill, given};
use crate::status::{Status, call, free};
use crate::values::{COctant, adjacency};

#[repr(C)]
struct CNeighbours {
    starts: *const u64,
    ids: *const u64,
    owner: Neighbours,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_forest_neighbours(
    forest: Option<&Forest>,
    elements: *const u64,
    count: usize,
    by: c_int,
    neighbours: Out<Box<CNeighbours>>,
) -> Status {
    call(|| {
        let (elements, to) =
            (unsafe { array(elements, count, "elements") }?, given(neighbours, "neighbours")?);
        let owner = given(forest, "forest")?.neighbours(elements, adjacency(by)?)?;
        to.write(Box::new(CNeighbours {
            starts: owner.starts.as_ptr(),
            ids: owner.ids.as_ptr(),
            owner,
        }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_neighbours_free(neighbours: Option<Box<CNeighbours>>) {
    free(neighbours);
}

#[repr(C)]
struct CGhosts {
    count: usize,
    ids: *const u64,
    cells: *const COctant,
    ghosts: Ghosts,
    owners: (Vec<u64>, Vec<COctant>),
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_ghosts(
    forest: Option<&Forest>,
    by: c_int,
    depth: usize,
    ghosts: Out<Box<CGhosts>>,
) -> Status {
    call(|| {
        let (to, ghosts) =
            (given(ghosts, "ghosts")?, given(forest, "forest")?.ghosts(adjacency(by)?, depth)?);
        let owners: (Vec<_>, Vec<_>) =
            ghosts.ids().zip(ghosts.cells().into_iter().map(COctant::from)).unzip();
        let (count, ids, cells) = (ghosts.len(), owners.0.as_ptr(), owners.1.as_ptr());
        to.write(Box::new(CGhosts { count, ids, cells, ghosts, owners }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_ghosts_exchange(
    ghosts: Option<&CGhosts>,
    row_bytes: usize,
    array: *mut u8,
    rows: usize,
) -> Status {
    call(|| {
        let array = unsafe { array_mut(array, rows.saturating_mul(row_bytes), "array") }?;
        given(ghosts, "ghosts")?.ghosts.exchange(array, row_bytes)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_ghosts_free(ghosts: Option<Box<CGhosts>>) {
    free(ghosts);
}

#[repr(C)]
struct CFaces {
    count: usize,
    lower: *const i32,
    upper: *const i32,
    axis: *const u8,
    area: *const f64,
    set_counts: [usize; 7],
    sets: [*const u32; 7],
    faces: Faces,
    areas: Vec<f64>,
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_faces(
    forest: Option<&Forest>,
    ghosts: Option<&CGhosts>,
    faces: Out<Box<CFaces>>,
) -> Status {
    call(|| {
        let (forest, to) = (given(forest, "forest")?, given(faces, "faces")?);
        let faces =
            ghosts.map_or_else(|| forest.faces(), |layer| forest.faces_with(&layer.ghosts))?;
        let areas: Vec<_> = (0..faces.len()).map(|face| faces.area(face)).collect();
        let mut sets: Vec<&[u32]> = faces.sets().map(|(_, set)| set).collect();
        if sets.len() < 7 {
            sets.splice(4..4, [&[][..]; 2]);
        }
        to.write(Box::new(CFaces {
            count: faces.len(),
            lower: faces.lower.as_ptr(),
            upper: faces.upper.as_ptr(),
            axis: faces.axis.as_ptr(),
            area: areas.as_ptr(),
            set_counts: std::array::from_fn(|set| sets[set].len()),
            sets: std::array::from_fn(|set| sets[set].as_ptr()),
            faces,
            areas,
        }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_faces_centers(
    faces: Option<&CFaces>,
    centers: *mut [f64; 3],
    count: usize,
) -> Status {
    call(|| unsafe { fill(centers, count, "centers", &given(faces, "faces")?.faces.centers()?) })
}

#[unsafe(no_mangle)]
extern "C" fn ow_faces_free(faces: Option<Box<CFaces>>) {
    free(faces);
}

#[repr(C)]
struct CNodes {
    count: usize,
    anchored: usize,
    owned: usize,
    global_count: u64,
    global_anchored: u64,
    per_element: usize,
    elements: *const u32,
    global_ids: *const u64,
    starts: *const u64,
    masters: *const u32,
    weights: *const f64,
    nodes: Nodes,
    owners: (Vec<u64>, Constraints),
}

#[unsafe(no_mangle)]
extern "C" fn ow_forest_nodes(
    forest: Option<&Forest>,
    degree: c_int,
    nodes: Out<Box<CNodes>>,
) -> Status {
    call(|| {
        let (forest, to) = (given(forest, "forest")?, given(nodes, "nodes")?);
        let nodes = forest.nodes(degree.max(0) as usize)?;
        let (ids, constraints): (Vec<_>, _) = (nodes.global_ids().collect(), nodes.constraints()?);
        to.write(Box::new(CNodes {
            count: nodes.len(),
            anchored: nodes.anchored(),
            owned: nodes.owned().count(),
            global_count: nodes.global_len(),
            global_anchored: nodes.global_anchored(),
            per_element: (nodes.degree() + 1).pow(forest.domain().dimension() as u32),
            elements: nodes.elements().as_ptr(),
            global_ids: ids.as_ptr(),
            starts: constraints.starts.as_ptr(),
            masters: constraints.masters.as_ptr(),
            weights: constraints.weights.as_ptr(),
            nodes,
            owners: (ids, constraints),
        }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_nodes_points(
    nodes: Option<&CNodes>,
    points: *mut [f64; 3],
    count: usize,
) -> Status {
    call(|| unsafe { fill(points, count, "points", &given(nodes, "nodes")?.nodes.points()?) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_nodes_sum(
    nodes: Option<&CNodes>,
    components: usize,
    array: *mut f64,
    count: usize,
) -> Status {
    call(|| {
        given(nodes, "nodes")?.nodes.sum(unsafe { array_mut(array, count, "array") }?, components)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ow_nodes_exchange(
    nodes: Option<&CNodes>,
    components: usize,
    array: *mut f64,
    count: usize,
) -> Status {
    call(|| {
        given(nodes, "nodes")?
            .nodes
            .exchange(unsafe { array_mut(array, count, "array") }?, components)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ow_nodes_free(nodes: Option<Box<CNodes>>) {
    free(nodes);
}
