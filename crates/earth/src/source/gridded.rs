//! A gridded model as the source of a mesh.

use std::path::{Path, PathBuf};

use octweave_base::{Job, Message, Result};
use octweave_comm::Communicator;
use octweave_mesh::{
    Findings, LoadedSource, MemoryNeeds, RootChoice, Rule, Sampler, Source, SourceBudget, VoidTest,
};
use octweave_store::{Field, FieldType};
use octweave_tree::Domain;
use octweave_volume::Grid;

use super::loaded::Loaded;
use super::model::Model;
use super::sampler::ModelSampler;
use super::voids::Voids;

/// What each variable adds to a thread's memory, for the values of a block.
const FIELD_BYTES: u64 = 64 << 10;
/// The fewest tiles of each grid that a thread caches.
const LEAST_TILES: u64 = 8;

impl Model {
    /// The bytes of one tile from each grid that a thread reads. It reads Vs twice: for the field and
    /// for the resolved frequency. It reads the topography for those, and for the voids.
    fn tile_set_bytes(&self) -> u64 {
        let again = 1 + 2 * u64::from(self.void_policy.ground.is_some());
        (self.shapes().len() as u64 + again) * Grid::TILE_BYTES
    }
}

impl Source for Model {
    fn fields(&self) -> Result<Vec<Field>> {
        let stored = self.variables.iter().filter(|variable| variable.stored);
        let names = stored.map(|variable| variable.name.as_str()).chain(self.derivation.names());
        names.map(|name| Field::new(name, FieldType::F32)).collect()
    }

    fn memory(&self) -> MemoryNeeds {
        let shapes = self.shapes();
        let of_all = |bytes: fn([usize; 3]) -> u64| {
            shapes.iter().map(|shape| bytes(*shape)).fold(0, u64::saturating_add)
        };
        MemoryNeeds {
            shared: of_all(Grid::index_bytes),
            per_thread: (shapes.len() + self.derivation.names().count()) as u64 * FIELD_BYTES
                + LEAST_TILES * self.tile_set_bytes(),
            loading: self.least_memory(),
            resident: Some(of_all(Grid::sample_bytes)),
        }
    }

    fn files(&self) -> &[PathBuf] {
        &self.void_policy.files
    }

    fn root_choice(&self) -> RootChoice {
        RootChoice::Searchable
    }

    fn load(
        &self,
        domain: &Domain,
        budget: &SourceBudget,
        job: &Job,
    ) -> Result<Box<dyn LoadedSource + '_>> {
        let tiles = LEAST_TILES + budget.spare / (budget.threads * self.tile_set_bytes());
        Ok(Box::new(self.read(domain, budget, tiles.min(4096) as usize, job)?))
    }
}

impl LoadedSource for Loaded<'_> {
    fn rule(&self) -> Option<&dyn Rule> {
        Some(self)
    }

    fn is_resolved(&self, domain: &Domain, max_level: u8) -> bool {
        self.waves.cut_short(domain, max_level).is_none()
    }

    fn hint_if_too_large(&self) -> Option<Message> {
        // Of a Vs that comes from Vp, the units are those of Vp.
        let is_too_slow = self.waves.slowest() < 10.0;
        let cause = [Some(self.vs), self.vp]
            .into_iter()
            .flatten()
            .find_map(|speed| self.implausible(speed));
        Some(cause.filter(|_| is_too_slow).unwrap_or_else(|| self.waves.hint_if_too_large()))
    }

    fn findings(&self, comm: &dyn Communicator, is_stored: bool) -> Result<Option<Findings>> {
        Ok(self.quality.findings(comm, is_stored))
    }

    fn warnings(&self, domain: &Domain, max_level: u8) -> Vec<Message> {
        let beyond = self.model.derivation.warning(self.waves.vs_range[1]);
        self.doubts()
            .into_iter()
            .chain(beyond)
            .chain(self.waves.warning(domain, max_level))
            .collect()
    }

    fn inspect(&self, mesh: &Path) -> Result<Option<Message>> {
        self.measure_staircase(mesh)
    }

    fn sampler<'a>(&'a self, domain: &'a Domain, max_level: u8) -> Box<dyn Sampler + Send + 'a> {
        Box::new(ModelSampler::new(self, domain, max_level))
    }

    fn has_voids(&self, _: &Domain) -> bool {
        self.has_void_samples() || self.heights.is_some()
    }

    fn void_test<'a>(&'a self, domain: &'a Domain) -> Option<Box<dyn VoidTest + Send + 'a>> {
        self.has_voids(domain).then(|| Box::new(Voids::new(self, domain)) as _)
    }
}
