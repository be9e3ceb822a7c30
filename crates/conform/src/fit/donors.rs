//! Finds the element whose fields each tetrahedron takes.

use octweave_base::Result;
use octweave_base::vector::{length, sub};

use super::band::Band;
use super::mesh::{Mesh, NONE, Tet, gather};
use crate::frame::Frame;

impl Mesh<'_> {
    /// For each tetrahedron, the leaf that is the nearest element of its region, or [`NONE`] if it is dropped.
    /// A piece that holds no such element is dropped here.
    pub fn donors(&mut self, band: &Band, frame: &Frame) -> Result<Vec<u32>> {
        let own = |tet: &Tet| {
            let leaf = &band.leaves[tet.leaf as usize];
            if tet.is_kept && leaf.element != NONE && leaf.label == tet.label {
                tet.leaf
            } else {
                NONE
            }
        };
        let mut donors = Vec::from_iter(self.tets.iter().map(own));
        let lacks = |tet: &u32| self.tets[*tet as usize].is_kept && donors[*tet as usize] == NONE;
        let mut waiting = Vec::from_iter((0..self.tets.len() as u32).filter(lacks));
        loop {
            let found = gather(self.job, waiting.len(), |n| {
                let tet = &self.tets[waiting[n as usize] as usize];
                let (centre, mut best) = (self.centre(tet), (f64::INFINITY, NONE));
                for other in tet.corners.iter().flat_map(|vertex| &self.stars[*vertex as usize]) {
                    let leaf = donors[*other as usize];
                    if leaf != NONE
                        && leaf != best.1
                        && self.tets[*other as usize].label == tet.label
                    {
                        let distance =
                            length(sub(band.leaves[leaf as usize].at(frame, [0.5; 3]), centre));
                        best = if distance < best.0 { (distance, leaf) } else { best };
                    }
                }
                Some(best.1)
            })?;
            waiting.iter().zip(&found).for_each(|(tet, leaf)| donors[*tet as usize] = *leaf);
            waiting.retain(|tet| donors[*tet as usize] == NONE);
            if waiting.len() == found.len() {
                break;
            }
        }
        let void = band.void();
        for number in waiting {
            // A speck of one region within another joins that.
            let corners = self.tets[number as usize].corners;
            let around = corners
                .iter()
                .flat_map(|vertex| &self.stars[*vertex as usize])
                .map(|n| *n as usize);
            let is_buried = around.clone().all(|other| self.tets[other].is_kept);
            let host = around.clone().find(|other| is_buried && donors[*other] != NONE);
            let label = host.map(|host| self.tets[host].label);
            donors[number as usize] = host.map_or(NONE, |host| donors[host]);
            let tet = &mut self.tets[number as usize];
            (tet.label, tet.is_kept) = (label.unwrap_or(void), label.is_some());
        }
        Ok(donors)
    }
}
