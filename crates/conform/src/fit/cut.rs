//! Makes the surface a set of faces: moves the vertices that are close to it, and splits the edges that cross it.

use octweave_base::Result;
use octweave_base::vector::{length, mix, sub};

use super::band::Band;
use super::mesh::{GOOD, LEAST, Mesh, gather};
use crate::surfaces::On;

/// A vertex moves onto the surface from up to this far, in the leaves' edges.
const WARP: f64 = 0.28;

/// The new edges at a cut may cross another patch. They are looked at this many times.
const ROUNDS: usize = 4;

impl Mesh<'_> {
    fn warp(&mut self) -> Result<()> {
        let mut moves = gather(self.job, self.vertices.len(), |vertex| {
            let own = Some(self.vertex(vertex)).filter(|_| self.is_free(vertex))?;
            let (to, patch) = self.surface.nearest(own, WARP * own.size)?;
            Some((length(sub(to, own.at)) / own.size, vertex, to, patch))
        })?;
        moves.sort_by_key(|(distance, ..)| (16.0 * distance) as u32);
        for (distance, vertex, to, patch) in moves {
            // The closer it is, the worse a cut beside it would be.
            let least = (5.0 * distance).clamp(LEAST, 1.3 * GOOD);
            if distance < 1e-9 || self.rate_move(vertex, to, least) >= least {
                self.place(vertex, to, On::Patch(patch));
            }
        }
        Ok(())
    }

    /// Cuts an edge, or moves an end to the crossing if that is better. Returns the vertex that is there then.
    fn cut_edge(&mut self, [a, b]: [u32; 2], (share, patch): (f64, u32)) -> Option<u32> {
        let (mut vertex, change) = (self.between(a, b, share), self.split(a, b));
        let (split, near) = (self.rate_change(&change, vertex.at), if share < 0.5 { a } else { b });
        let own = self.vertex(near);
        if split < GOOD / 2.0 && self.is_free(near) && own.locks == vertex.locks {
            let to = mix(self.vertex(a).at, self.vertex(b).at, share);
            if self.rate_move(near, to, split) > split.max(LEAST) {
                self.place(near, to, On::Patch(patch));
                return Some(near);
            }
        }
        vertex.on = On::Patch(patch);
        (split >= LEAST).then(|| self.insert(vertex, change))
    }

    pub fn cut(&mut self) -> Result<()> {
        self.warp()?;
        let labels = gather(self.job, self.vertices.len(), |vertex| {
            let own = self.vertex(vertex);
            (own.is_in_band && own.on == On::Nothing).then(|| (vertex, self.surface.label(own.at)))
        })?;
        labels.into_iter().for_each(|(vertex, label)| self.vertices[vertex as usize].label = label);
        let mut is_fresh = Vec::from_iter(self.vertices.iter().map(|vertex| vertex.is_in_band));
        let is_smooth = self.surface.is_smooth();
        for _ in 0..ROUNDS {
            let mut crossings = gather(self.job, is_fresh.len(), |a| {
                let (own, mut others) = (self.vertex(a), Vec::new());
                if is_fresh[a as usize] && (!is_smooth || own.on == On::Nothing) {
                    for b in self.star(a).flat_map(|tet| tet.corners) {
                        let other = self.vertex(b);
                        let may_cross =
                            !is_smooth || other.label != own.label && other.on == On::Nothing;
                        if may_cross && other.is_in_band && (b > a || !is_fresh[b as usize]) {
                            others.push(b);
                        }
                    }
                }
                others.sort_unstable();
                others.dedup();
                others
                    .into_iter()
                    .filter_map(|b| {
                        Some(([a, b], self.surface.crossing([self.vertex(a), self.vertex(b)])?))
                    })
                    .collect::<Vec<_>>()
            })?;
            // Long edges first, which gives the short diagonals.
            crossings.sort_by_cached_key(|([a, b], _)| (-64.0 * self.length(*a, *b).log2()) as i32);
            is_fresh.fill(false);
            let mut has_moved = is_fresh.clone();
            for (ends, crossing) in crossings {
                if ends.iter().any(|end| has_moved[*end as usize]) {
                    continue;
                }
                let found = self.cut_edge(ends, crossing);
                is_fresh.resize(self.vertices.len(), true);
                match found.filter(|vertex| ends.contains(vertex)) {
                    Some(vertex) => {
                        (has_moved[vertex as usize], is_fresh[vertex as usize]) = (true, true)
                    }
                    None if found.is_none() => {
                        // Once there is more room, it is tried again.
                        for other in ends.map(|end| self.neighbours(end)).concat() {
                            if self.vertex(other).on != On::Nothing {
                                self.smooth(other);
                                has_moved
                                    .get_mut(other as usize)
                                    .into_iter()
                                    .for_each(|own| *own = true);
                                is_fresh[other as usize] = true;
                            }
                        }
                        is_fresh[ends[0] as usize] = true;
                    }
                    None => {}
                }
            }
        }
        Ok(())
    }

    /// Gives each tetrahedron its region.
    pub fn classify(&mut self, band: &Band) -> Result<()> {
        let labels = gather(self.job, self.tets.len(), |tet| {
            let tet = &self.tets[tet as usize];
            let (leaf, corners) =
                (&band.leaves[tet.leaf as usize], tet.corners.map(|own| self.vertex(own)));
            let mut labels =
                corners.iter().filter(|own| own.on == On::Nothing).map(|own| own.label);
            let agreed = labels.next().filter(|first| labels.all(|label| label == *first));
            Some(match agreed {
                _ if !leaf.is_in_band => leaf.label,
                Some(label) => label,
                None => self.surface.label(self.centre(tet)),
            })
        })?;
        let void = band.void();
        for (tet, label) in self.tets.iter_mut().zip(labels) {
            tet.is_kept = band.kept.contains(&label);
            tet.label = if tet.is_kept { label } else { void };
        }
        Ok(())
    }
}
