//! The strains and stresses at the elements' centres, and what follows from them.

use octweave_base::Result;
use octweave_base::vector::{dot, length};

use crate::statics::fields::{Fields, for_elements, gradients};
use crate::statics::model::Specimen;
use crate::statics::sharing::add_up;
use crate::statics::team::Team;

/// The components of a symmetric tensor, in the order in which they are kept.
pub(super) const COMPONENTS: [(&str, [usize; 2]); 6] = [
    ("xx", [0, 0]),
    ("yy", [1, 1]),
    ("zz", [2, 2]),
    ("yz", [1, 2]),
    ("xz", [0, 2]),
    ("xy", [0, 1]),
];

/// Pistoia's criterion: a sample fails when all but this share of its volume is within a strain.
const INTACT: f64 = 0.98;
pub(super) const FAILURE_STRAIN: f64 = 0.007;

/// A displacement and its strains along the world's axes. All ranks call each method that gives one number.
pub(super) struct Strained<'a> {
    specimen: &'a Specimen<'a>,
    displacement: &'a [f64],
    strains: Vec<[f64; 6]>,
}

impl<'a> Strained<'a> {
    pub fn new(specimen: &'a Specimen, team: &Team, displacement: &'a [f64]) -> Self {
        let axes = &specimen.frame.axes;
        let strains = for_elements(specimen, team, |element| {
            let rows = gradients::<3>(specimen, displacement, element)
                .map(|row| specimen.frame.in_world(row));
            let entry = |i: usize, j: usize| dot(axes.map(|axis| axis[i]), rows.map(|row| row[j]));
            COMPONENTS.map(|(_, [i, j])| f64::midpoint(entry(i, j), entry(j, i)))
        });
        Self { specimen, displacement, strains }
    }

    fn stress(&self, element: usize) -> [f64; 6] {
        let ([mu, ratio], strain) =
            (self.specimen.material(element).shear_and_ratio(), self.strains[element]);
        let pressure = ratio * (strain[0] + strain[1] + strain[2]);
        std::array::from_fn(|n| mu * (2.0 * strain[n] + if n < 3 { pressure } else { 0.0 }))
    }

    fn energy_density(&self, element: usize) -> f64 {
        let (stress, strain) = (self.stress(element), self.strains[element]);
        (0..6).map(|n| stress[n] * strain[n] * if n < 3 { 0.5 } else { 1.0 }).sum()
    }

    fn von_mises(&self, element: usize) -> f64 {
        let stress = self.stress(element);
        (0..3)
            .map(|n| (stress[n] - stress[(n + 1) % 3]).powi(2) / 2.0 + 3.0 * stress[3 + n].powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The integral of some values over the elements.
    fn integral<const N: usize>(&self, values: impl Fn(usize) -> [f64; N]) -> Vec<f64> {
        let mut sums = [0.0; N];
        for element in 0..self.strains.len() {
            let (volume, values) = (self.specimen.volume(element), values(element));
            (0..N).for_each(|n| sums[n] += volume * values[n]);
        }
        add_up(self.specimen.group(), &sums)
    }

    /// The mean over the whole sample, voids included.
    pub fn mean_stress(&self) -> [f64; 6] {
        let (sums, volume) = (
            self.integral(|element| self.stress(element)),
            self.specimen.lengths().iter().product::<f64>(),
        );
        std::array::from_fn(|n| sums[n] / volume)
    }

    /// The mean over the elements that were solved on.
    pub fn mean_energy_density(&self) -> f64 {
        let sums = self.integral(|element| [self.energy_density(element), 1.0]);
        sums[0] / sums[1]
    }

    /// The greatest energy density, von Mises stress and length of a displacement.
    pub fn peaks(&self) -> [f64; 3] {
        let greatest =
            |of: &dyn Fn(usize) -> f64| (0..self.strains.len()).map(of).fold(0.0, f64::max);
        let moved = self.displacement.as_chunks().0.iter().map(|u| length(*u)).fold(0.0, f64::max);
        let own = [
            greatest(&|element| self.energy_density(element)),
            greatest(&|element| self.von_mises(element)),
            moved,
        ];
        self.specimen
            .group()
            .all_gather(own)
            .into_iter()
            .fold(own, |a, b| [0, 1, 2].map(|n| a[n].max(b[n])))
    }

    /// The least effective strain that [`INTACT`] of the volume is within, as a multiple of `nominal`.
    pub fn critical_strain(&self, nominal: f64) -> f64 {
        let effective = |element: usize| {
            (2.0 * self.energy_density(element) / self.specimen.material(element).modulus)
                .max(0.0)
                .sqrt()
        };
        let all = Vec::from_iter(
            (0..self.strains.len())
                .map(|element| ((effective(element) / nominal) as f32).to_bits()),
        );
        // Positive numbers sort as their bits do. The volumes by each byte's value settle one byte after another.
        let (mut found, mut wanted) = (0, None);
        for shift in [24, 16, 8, 0] {
            let mut volumes = [0.0; 256];
            for (element, bits) in
                all.iter().enumerate().filter(|(_, bits)| (**bits ^ found) >> shift < 256)
            {
                volumes[(bits >> shift) as usize % 256] +=
                    f64::from(self.specimen.edge(element)).powi(3);
            }
            let volumes = add_up(self.specimen.group(), &volumes);
            let (left, mut byte) = (wanted.get_or_insert(INTACT * volumes.iter().sum::<f64>()), 0);
            while byte < 255 && volumes[byte] < *left {
                (*left, byte) = (*left - volumes[byte], byte + 1);
            }
            found |= (byte as u32) << shift;
        }
        f32::from_bits(found).into()
    }

    /// Hands over the fields. With a suffix to their names, it leaves out the components of the tensors.
    pub fn write(&self, fields: &mut Fields, suffix: &str) -> Result<()> {
        let Specimen { frame, grid, .. } = self.specimen;
        for (axis, name) in ["ux", "uy", "uz"].into_iter().enumerate() {
            let value = |node| frame.in_world(grid.nodes.value(self.displacement, node))[axis];
            fields.on_nodes(&format!("{name}{suffix}"), &value)?;
        }
        fields.on_elements(&format!("energy_density{suffix}"), &|element| {
            self.energy_density(element)
        })?;
        fields.on_elements(&format!("von_mises{suffix}"), &|element| self.von_mises(element))?;
        let components = || COMPONENTS.iter().enumerate().filter(|_| suffix.is_empty());
        components().try_for_each(|(n, (name, _))| {
            fields.on_elements(&format!("strain_{name}"), &|element| self.strains[element][n])
        })?;
        components().try_for_each(|(n, (name, _))| {
            fields.on_elements(&format!("stress_{name}"), &|element| self.stress(element)[n])
        })
    }
}
