//! Which components of which nodes are prescribed.

use super::specimen::Specimen;
use crate::statics::problem::FaceSet;

/// Prescribed values on a set of faces, along the body's axes.
#[derive(Clone, Copy)]
pub(crate) struct Support {
    pub set: FaceSet,
    pub values: [Option<f64>; 3],
}

/// For each component of each anchored node, the last support that prescribes it, counted from 1; or 0.
/// With that come two supports that disagree at a node, if any do. All ranks call.
pub(super) fn owners(
    specimen: &Specimen,
    supports: &[Support],
) -> (Vec<[u8; 3]>, Option<[usize; 2]>) {
    let (mut owners, mut clash) = (vec![[0; 3]; specimen.grid.nodes.anchored], None);
    for (number, support) in (1..).zip(supports) {
        let nodes = specimen.faces(support.set).flat_map(|face| specimen.face_nodes(face));
        for node in nodes.flat_map(|node| specimen.grid.nodes.anchors(node)) {
            for c in (0..3).filter(|c| support.values[*c].is_some()) {
                let earlier =
                    usize::from(std::mem::replace(&mut owners[*node as usize][c], number));
                if earlier > 0 && supports[earlier - 1].values[c] != support.values[c] {
                    clash.get_or_insert([earlier - 1, usize::from(number) - 1]);
                }
            }
        }
    }
    specimen.grid.sharing.merge(&mut owners, |a, b| [0, 1, 2].map(|c| a[c].max(b[c])));
    let clashes = specimen.group().all_gather(clash.unwrap_or([0; 2]));
    (owners, clashes.into_iter().find(|pair| *pair != [0; 2]))
}
