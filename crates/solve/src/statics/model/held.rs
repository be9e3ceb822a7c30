//! A specimen with its supports, and without what they do not hold.

use octweave_base::text::{counted, rounded};
use octweave_base::{Error, Job, Message, Result, message, option};
use octweave_comm::Group;
use octweave_store::Store;

use super::materials::MaterialRule;
use super::pieces::{Lump, Pieces};
use super::pins::Freedom;
use super::read::Share;
use super::specimen::Specimen;
use super::supports::{Support, owners};
use crate::body::{Frame, shown};
use crate::statics::problem::FaceSet;
use crate::statics::sharing::total;

/// Loaded parts that hang by hinges are left out while they are at most this share of the volume.
const HINGED_SHARE: f64 = 0.05;

/// Pieces that are left out get a warning once they are this share of the volume.
const LOOSE_SHARE: f64 = 0.05;

/// What a piece needs in order to stay.
#[derive(Clone, Copy)]
pub(crate) enum Holding<'a> {
    /// It touches a support. No forces act from outside, so it cannot run away.
    Touching {
        /// Whether a support may have no faces.
        allows_empty: bool,
    },
    /// Its supports leave it no rigid motion.
    Rigid { tractions: &'a [FaceSet], has_gravity: bool },
}

pub(crate) struct Model<'a> {
    pub specimen: Specimen<'a>,
    pub supports: Vec<Support>,
    /// For each component of each anchored node, the support that prescribes it, counted from 1; or 0.
    pub owners: Vec<[u8; 3]>,
    /// The piece of each element, and all ranks' pieces.
    pub piece_of: Vec<u32>,
    pub pieces: Vec<Lump>,
    /// The pieces that were left out, and their elements.
    pub loose: [u64; 2],
    /// The integral of the modulus over the whole mesh.
    pub total_modulus: f64,
    /// A place where a loaded part that has stayed may be free to turn.
    pub hinge: Option<String>,
    pub warnings: Vec<Message>,
}

impl<'a> Model<'a> {
    /// `named` are the sets that the user has named, and `supports` makes those for the specimen. All ranks call.
    pub fn new(
        (store, frame): (&'a Store, Frame),
        rule: MaterialRule,
        named: &[FaceSet],
        supports: &dyn Fn(&Specimen) -> Vec<Support>,
        holding: Holding,
        (group, job): (&Group, &Job),
    ) -> Result<Self> {
        let tractions =
            if let Holding::Rigid { tractions, .. } = holding { tractions } else { &[] };
        let mut specimen =
            Specimen::read((store, frame, Share::new(store, group)?), &rule, named, group, job)?;
        let supports = supports(&specimen);
        let (mut warnings, mut empty) = (rule.warnings, Vec::new());
        for set in supports.iter().map(|support| &support.set).chain(tractions) {
            match (require_faces(&specimen, *set), holding) {
                (Err(_), Holding::Touching { allows_empty: true }) => empty.push(set.to_string()),
                (outcome, _) => outcome?,
            }
        }
        if !empty.is_empty() {
            let found = format!(
                "no element reaches {}, so the tensor is too low; crop the sample with ",
                empty.join(", ")
            );
            warnings.push(message![found, option("box")]);
        }
        let moduli = Vec::from_iter(
            (0..specimen.rows.len()).map(|element| specimen.material(element).modulus),
        );
        let total_modulus = total(
            group,
            moduli.iter().enumerate().map(|(n, modulus)| modulus * specimen.volume(n)).sum(),
        );
        if group.all_gather(u8::from(moduli.contains(&0.0))).contains(&1) {
            specimen.retain(&|element| moduli[element] > 0.0);
        }
        drop(moduli);
        let (found, clash) = owners(&specimen, &supports);
        let loaded =
            tractions.iter().flat_map(|set| specimen.faces(*set)).map(|(element, _)| element);
        let pieces = Pieces::find(&specimen, &found, loaded);
        let mut model = Self {
            specimen,
            supports,
            owners: found,
            piece_of: Vec::new(),
            pieces: Vec::new(),
            loose: [0; 2],
            total_modulus,
            hinge: None,
            warnings,
        };
        if let Some([earlier, later]) =
            clash.map(|pair| pair.map(|support| model.supports[support].set))
        {
            let warning = format!(
                "{earlier} and {later} prescribe different values where they meet, and those of {later} are used"
            );
            model.warnings.push(warning.into());
        }
        let stays = model.choose_lumps(&pieces, holding)?;
        model.leave_out(pieces, &stays);
        Ok(model)
    }

    /// For each lump, whether it stays.
    fn choose_lumps(&mut self, pieces: &Pieces, holding: Holding) -> Result<Vec<bool>> {
        let of_lumps = |stays: &dyn Fn(&Lump) -> bool| {
            let stays = Vec::from_iter(pieces.all.iter().map(stays));
            Vec::from_iter(pieces.of_lumps.iter().map(|piece| stays[*piece as usize]))
        };
        let Holding::Rigid { has_gravity, .. } = holding else {
            return Ok(of_lumps(&|piece| piece.touches != 0));
        };
        let supported = pieces.all.iter().filter(|piece| piece.touches != 0);
        let largest = supported.max_by(|a, b| a.volume.total_cmp(&b.volume));
        self.require_held(
            largest.map_or(Some(Freedom::Slides(0)), |piece| piece.pins.freedom()),
            largest.is_some(),
        )?;
        let mut stays = of_lumps(&|piece| piece.pins.freedom().is_none());
        let held = pieces.held_lumps();
        let swings =
            |n: &usize| stays[*n] && !held[*n] && (has_gravity || pieces.lumps[*n].is_loaded == 1);
        let (swinging, volume) =
            (Vec::from_iter((0..stays.len()).filter(swings)), |n: &usize| pieces.lumps[*n].volume);
        let place = swinging
            .first()
            .map(|lump| shown(&self.specimen.in_world(pieces.lumps[*lump].position)));
        let whole: f64 = (0..stays.len()).filter(|n| stays[*n]).map(|n| volume(&n)).sum();
        if swinging.iter().map(volume).sum::<f64>() > HINGED_SHARE * whole {
            self.hinge = place;
        } else if let Some(place) = place {
            swinging.iter().for_each(|lump| stays[*lump] = false);
            let count = counted(
                swinging.iter().map(|lump| pieces.lumps[*lump].elements).sum(),
                "loaded element",
            );
            let warning = format!(
                "what hangs by an edge or a corner alone is left out with its load: {count}, as at {place}"
            );
            self.warnings.push(warning.into());
        }
        let mut loaded = (0..stays.len()).filter(|n| pieces.lumps[*n].is_loaded == 1).peekable();
        if loaded.peek().is_some() && !loaded.any(|n| stays[n]) {
            return Err(Error::input(
                "the body is not held: no face with a traction is joined to a support",
            ));
        }
        if let Some(piece) =
            pieces.all.iter().find(|piece| piece.is_loaded == 1 && piece.pins.freedom().is_some())
        {
            let place = shown(&self.specimen.in_world(piece.position));
            self.warnings.push(
                format!(
                    "the traction on pieces that are not held is left out with them, as at {place}"
                )
                .into(),
            );
        }
        Ok(stays)
    }

    fn require_held(&self, freedom: Option<Freedom>, has_support: bool) -> Result<()> {
        let how = match freedom {
            None => return Ok(()),
            _ if !has_support => "nothing supports it".to_owned(),
            Some(Freedom::Turns) => "it is free to turn".to_owned(),
            Some(Freedom::Slides(axis)) => {
                let world =
                    (0..3).find(|world| self.specimen.nearest_axis(*world).0 == axis).unwrap_or(0);
                format!("it is free to slide along {}", ["x", "y", "z"][world])
            }
        };
        let hint = message!["hold more of its faces or components with ", option("fix")];
        Err(Error::input(format!("the body is not held: {how}")).with_hint(hint))
    }

    fn leave_out(
        &mut self,
        Pieces { lumps, of_elements, all, of_lumps, .. }: Pieces,
        stays: &[bool],
    ) {
        let (mut remains, mut volumes) = (vec![false; all.len()], [0.0; 2]);
        for ((lump, piece), stays) in lumps.iter().zip(&of_lumps).zip(stays) {
            remains[*piece as usize] |= stays;
            volumes[usize::from(*stays)] += lump.volume;
            self.loose[1] += if *stays { 0 } else { lump.elements };
        }
        self.loose[0] = remains.iter().filter(|remains| !**remains).count() as u64;
        let share = volumes[0] / (volumes[0] + volumes[1]);
        if share >= LOOSE_SHARE {
            let percent = rounded(100.0 * share, 2);
            self.warnings.push(
                format!("{percent}% of the volume is in loose pieces, which are left out").into(),
            );
        }
        if self.loose[1] > 0 {
            self.specimen.retain(&|element| stays[of_elements[element] as usize]);
            self.owners = owners(&self.specimen, &self.supports).0;
        }
        let kept = of_elements.iter().filter(|lump| stays[**lump as usize]);
        (self.piece_of, self.pieces) = (kept.map(|lump| of_lumps[*lump as usize]).collect(), all);
        let bits = |owners: &[u8; 3]| (0..3).map(|c| u8::from(owners[c] > 0) << c).sum();
        self.specimen.grid.fixed = self.owners.iter().map(bits).collect();
    }

    /// Whether some piece touches both of two supports.
    pub fn is_bridged(&self) -> bool {
        self.pieces.iter().any(|piece| piece.touches == 3)
    }
}

fn require_faces(specimen: &Specimen, set: FaceSet) -> Result<()> {
    if specimen.group().all_gather(u8::from(specimen.faces(set).next().is_some())).contains(&1) {
        return Ok(());
    }
    let error = Error::input(format!("the face set {set} is empty"));
    let widened = |[low, high]: [[u32; 3]; 2], [a, b]: [[u32; 3]; 2]| {
        [[0, 1, 2].map(|n| low[n].min(a[n])), [0, 1, 2].map(|n| high[n].max(b[n]))]
    };
    let own = specimen.positions.iter().map(|at| [*at; 2]).fold([[u32::MAX; 3], [0; 3]], widened);
    let bounds = specimen.group().all_gather(own).into_iter().fold(own, widened);
    let [low, high] = bounds.map(|corner| shown(&specimen.in_world(corner)));
    Err(match set.side() {
        None => error.with_hint(format!(
            "no face of the body is in it; the body lies between {low} and {high}"
        )),
        _ => error.with_hint(message![
            format!("the body lies between {low} and {high}; mesh a part that it spans, with "),
            option("box")
        ]),
    })
}
