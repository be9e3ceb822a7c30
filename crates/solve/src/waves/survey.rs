//! One pass over the elements: it refuses bad materials, and finds the time step and the resolved
//! frequency.

use bytemuck::{Pod, Zeroable};
use octweave_base::parallel;
use octweave_base::text::{grouped, rounded};
use octweave_base::{Error, Job, Message, Result, message, option};
use octweave_comm::Group;
use octweave_tree::Cell;

use super::attenuation::{Band, LEAST_Q, Relaxation};
use crate::body::{Body, Material, shown};
use crate::operator::cuts::{self, Partition};
use crate::operator::element::Shape;

/// The elements to a wavelength at the resolved frequency.
const ELEMENTS_PER_WAVELENGTH: f64 = 10.0;

/// What the elements of all ranks amount to.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Survey {
    /// The longest time that a shear wave takes along an element's edge.
    crossing: f64,
    /// The square of the highest angular frequency of any element on its own.
    highest_mode: f64,
    greatest_vp: f64,
    greatest_rho: f64,
    /// The elements whose Qp cannot be met.
    capped: u64,
    /// The share of the domain's bottom that elements cover.
    floor: f64,
}

impl Survey {
    /// The moduli are the unrelaxed ones of a band, if one is given. All ranks call.
    pub fn new(
        body: &Body,
        band: Option<Band>,
        partition: &Partition,
        group: &Group,
        job: &Job,
    ) -> Result<Self> {
        let count = partition.own.end - partition.own.start;
        let (progress, shape) = (job.progress("check", count), Shape::new(body.frame.aspect));
        let edges: Vec<_> = (0..32).map(|level| body.longest_edge(level)).collect();
        let task = |survey: &mut Self, turn: parallel::Turn| {
            let (mut relaxation, mut refusal) = (Relaxation::new(band), None);
            let codes = cuts::codes(body, partition.own.start + turn.task as u64)?;
            body.for_each_element(&codes, &mut |id, cell, material| {
                if !is_physical(&material) {
                    refusal.get_or_insert((id, cell, material));
                    return;
                }
                let (edge, moduli) = (edges[cell.level as usize], relaxation.of(&material));
                let inertia = material.rho * edge * edge;
                *survey = survey.merged(Self {
                    crossing: edge / material.vs,
                    highest_mode: shape
                        .highest_mode(moduli.lame, survey.highest_mode * inertia * (1.0 - 1e-6))
                        / inertia,
                    greatest_vp: material.vp,
                    greatest_rho: material.rho,
                    capped: moduli.is_capped.into(),
                    floor: share_of_bottom(body, cell),
                });
            })?;
            // In turn, so that the first bad element is the one that is named.
            turn.take(|| {
                refusal
                    .map_or(Ok(()), |(id, cell, material)| Err(refuse(body, id, cell, &material)))
            })?;
            progress.add(1)
        };
        let own = group.agree(parallel::in_turns(
            job.threads,
            count as usize,
            || Ok(Self::default()),
            task,
        ))?;
        let own = own.into_iter().fold(Self::default(), Self::merged);
        Ok(group.all_gather(own).into_iter().fold(Self::default(), Self::merged))
    }

    fn merged(self, other: Self) -> Self {
        Self {
            crossing: self.crossing.max(other.crossing),
            highest_mode: self.highest_mode.max(other.highest_mode),
            greatest_vp: self.greatest_vp.max(other.greatest_vp),
            greatest_rho: self.greatest_rho.max(other.greatest_rho),
            capped: self.capped + other.capped,
            floor: self.floor + other.floor,
        }
    }

    pub fn resolved_frequency(&self) -> f64 {
        1.0 / (ELEMENTS_PER_WAVELENGTH * self.crossing)
    }

    /// A stable step, of three digits. No mode of the mesh is higher than the highest of its elements.
    pub fn time_step(&self) -> f64 {
        let limit = 0.995 * 2.0 / self.highest_mode.sqrt();
        let unit = libm::pow(10.0, libm::log10(limit).floor() - 2.0);
        rounded((limit / unit).floor() * unit, 3).parse().unwrap_or(limit)
    }

    /// A warning if voids cut into the sides, as they do around a model that is turned on its map.
    pub fn void_warning(&self) -> Option<Message> {
        let percent = rounded(100.0 * (1.0 - self.floor), 2);
        (self.floor < 1.0 - 1e-6).then(|| {
            message![
                format!("voids take {percent}% of the mesh's bottom, and the faces beside them reflect waves; "),
                "if they are gaps in a model or around it, mesh with ",
                option("no_data").word("nearest")
            ]
        })
    }

    pub fn warnings(&self) -> Vec<Message> {
        let mut warnings = Vec::new();
        for (name, greatest, least, units) in
            [("vp", self.greatest_vp, 30.0, "m/s"), ("rho", self.greatest_rho, 50.0, "kg/m³")]
        {
            if greatest < least {
                warnings.push(
                    format!(
                        "{name} is at most {}, and is taken to be in {units}",
                        rounded(greatest, 4)
                    )
                    .into(),
                );
            }
        }
        if self.capped > 0 {
            let count = grouped(self.capped);
            warnings.push(format!("qp is lowered to ¾ (vp / vs)² qs in {count} of the elements, where compression would otherwise gain energy").into());
        }
        warnings
    }
}

/// The share of the domain's bottom face on which an element stands.
fn share_of_bottom(body: &Body, cell: Cell) -> f64 {
    let ((up, is_upper), last) = (body.top, body.store.space().last(cell.level));
    if cell.index[up] != if is_upper { 0 } else { last[up] } {
        return 0.0;
    }
    [1, 2].map(|turn| 1.0 / (f64::from(last[(up + turn) % 3]) + 1.0)).iter().product()
}

fn is_positive(value: f64) -> bool {
    (1e-12..1e12).contains(&value)
}

fn is_physical(&Material { vp, vs, rho, qs, qp }: &Material) -> bool {
    [vp, vs, rho].into_iter().all(is_positive)
        && 3.0 * vp * vp > 4.0 * vs * vs
        && qs >= LEAST_Q
        && qp >= LEAST_Q
}

fn refuse(body: &Body, id: u64, cell: Cell, &Material { vp, vs, rho, qs, qp }: &Material) -> Error {
    let centre = shown(&body.domain().point(cell.octant(), [0.5; 3]));
    let error = |what: String| Error::input(format!("element {id}, at {centre}, {what}"));
    let has = |(name, value): (&str, f64)| error(format!("has a {name} of {}", rounded(value, 6)));
    if vs == 0.0 {
        return error("is a fluid, which the solver does not take".to_owned())
            .with_hint(message!["mesh the model with ", option("water").word("void")]);
    }
    if let Some(bad) =
        [("vp", vp), ("vs", vs), ("rho", rho)].into_iter().find(|(_, value)| !is_positive(*value))
    {
        return has(bad).with_hint("vp, vs and rho must be finite and above zero, in SI units");
    }
    match [("qs", qs), ("qp", qp)].into_iter().find(|(_, q)| q.is_nan() || *q < LEAST_Q) {
        Some(bad) => has(bad).with_hint(message![format!("Q must be {LEAST_Q} or more; "), option("attenuation").switch(false), " ignores it"]),
        None => error(format!("has a vp of {} and a vs of {}", rounded(vp, 6), rounded(vs, 6)))
            .with_hint("in a solid, vp is more than 1.155 times vs; are they swapped, or in different units?"),
    }
}
