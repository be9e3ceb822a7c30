//! A material tree as a source: a velocity model stored as an octree, constant within each octant.

use octweave_base::output::Draft;
use octweave_base::text::rounded;
use octweave_base::{Error, Job, Message, Result};
use octweave_comm::Communicator;
use octweave_mesh::{
    Evaluator, Findings, LoadedSource, MemoryNeeds, RefineFlags, RootChoice, Rule, Sampler, Source,
    SourceBudget, VoidTest, scan,
};
use octweave_store::{Field, FieldType, Finder, Found, Store};
use octweave_tree::{Cell, Domain, Run, bits};

use super::plausible::out_of_range;
use super::quality::SharedQuality;
use super::stats::{Least, ResolutionStats};
use super::surface_rule::SurfaceRule;
use super::waves::{WaveSettings, Waves};
use crate::Derivation;

const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// Copies the material into a temporary database, which lasts as long as the returned file.
pub type OpenMaterial = Box<dyn Fn(&Job) -> Result<(Store, Draft)> + Sync>;

/// A material tree with one root. The mesh's domain covers a box in its corner.
pub struct Material {
    /// Its octants.
    pub open: OpenMaterial,
    /// The box's size in the tree's finest cells.
    pub ticks: [f64; 3],
    /// The tree's field with Vs.
    pub vs: usize,
    /// The one with Vp.
    pub vp: Option<usize>,
    /// The mesh's fields, each with the tree's field that it comes from.
    pub fields: Vec<(Field, usize)>,
    /// The fields that follow those.
    pub derivation: Derivation,
    /// The waves to resolve.
    pub settings: WaveSettings,
}

/// A material whose database is open and has been checked.
pub(crate) struct LoadedMaterial<'a> {
    material: &'a Material,
    store: Store,
    _file: Draft,
    waves: Waves,
    quality: SharedQuality,
    doubts: Vec<Message>,
}

impl Source for Material {
    fn fields(&self) -> Result<Vec<Field>> {
        let derived = self.derivation.names().map(|name| Field::new(name, FieldType::F32));
        self.fields.iter().map(|(field, _)| Ok(field.clone())).chain(derived).collect()
    }

    fn memory(&self) -> MemoryNeeds {
        MemoryNeeds::cached(0)
    }

    fn root_choice(&self) -> RootChoice {
        RootChoice::Searchable
    }

    /// Reads every octant once, and refuses any that a mesh could not use.
    fn load(
        &self,
        _: &Domain,
        budget: &SourceBudget,
        job: &Job,
    ) -> Result<Box<dyn LoadedSource + '_>> {
        let (store, file) = (self.open)(job)?;
        let fields = &store.header().fields;
        let stored = self.fields.iter().map(|(_, field)| *field);
        let used: Vec<_> = [self.vs].into_iter().chain(self.vp).chain(stored).collect();
        let ranges = scan(&store, job, "read", 0, |ranges: &mut Vec<[f64; 2]>, block, _| {
            ranges.resize(used.len(), NO_RANGE);
            for (field, range) in used.iter().zip(ranges) {
                let (kind, is_speed) =
                    (fields[*field].kind(), *field == self.vs || Some(*field) == self.vp);
                for (row, value) in block.columns[*field]
                    .chunks(kind.words())
                    .map(|words| kind.number(words))
                    .enumerate()
                {
                    if !(value as f32).is_finite() || (is_speed && value <= 0.0) {
                        let octant = block.cells().nth(row).unwrap_or_default().octant();
                        let error = Error::input(format!(
                            "{} is {} in the octant {octant}",
                            fields[*field].name(),
                            rounded(value, 6)
                        ));
                        return Err(
                            error.with_hint("values must be finite, and wave speeds above zero")
                        );
                    }
                    *range = [range[0].min(value), range[1].max(value)];
                }
            }
            Ok(())
        })?;
        let range = |place: usize| {
            ranges
                .iter()
                .filter_map(|own| own.get(place))
                .fold(NO_RANGE, |a, b| [a[0].min(b[0]), a[1].max(b[1])])
        };
        let vs_range = Some(range(0))
            .filter(|range| *range != NO_RANGE)
            .ok_or_else(|| Error::input("it has no leaves"))?;
        let stored = self
            .fields
            .iter()
            .zip(1 + self.vp.iter().len()..)
            .filter(|((field, _), _)| field.name() != "vs");
        let named = stored.map(|((field, _), place)| (field.name(), place)).chain([("vs", 0)]);
        let doubts = named.filter_map(|(name, place)| out_of_range(name, range(place)));
        let doubts = doubts
            .map(|found| format!("{found}; an etree's values must be in SI units").into())
            .chain(self.derivation.warning(vs_range[1]))
            .collect();
        store.cache.reset(budget.cache());
        Ok(Box::new(LoadedMaterial {
            material: self,
            store,
            _file: file,
            waves: Waves { settings: self.settings, vs_range },
            quality: SharedQuality::default(),
            doubts,
        }))
    }
}

/// Finds the material's octants, on one thread.
struct MaterialCursor<'a> {
    loaded: &'a LoadedMaterial<'a>,
    domain: &'a Domain,
    finder: Finder<'a>,
    /// A search cannot return an error, so it waits here.
    outcome: Result<()>,
}

/// A search for the least Vs in each cell of a brick.
struct LeastVsSearch {
    /// The cells' borders on each axis, in ticks.
    borders: [[f64; 5]; 3],
    /// The cells that are not yet below the floor.
    open: u64,
    floor: f64,
    least: Least,
}

impl<'a> MaterialCursor<'a> {
    fn new(loaded: &'a LoadedMaterial, domain: &'a Domain) -> Self {
        Self { loaded, domain, finder: Finder::new(&loaded.store, None), outcome: Ok(()) }
    }

    fn ticks(&self, cell: Cell, axis: usize, within: f64) -> f64 {
        let roots = (f64::from(cell.index[axis]) + within) * 0.5f64.powi(cell.level);
        self.loaded.material.ticks[axis] * roots / f64::from(self.domain.roots()[axis])
    }

    fn number(&self, field: usize, row: usize) -> f64 {
        self.loaded.store.header().fields[field]
            .kind()
            .number(self.finder.words(field, row..row + 1))
    }

    /// The row of the octant at a cell's centre.
    fn at_centre(&mut self, cell: Cell) -> Result<Option<usize>> {
        let index = [0, 1, 2].map(|axis| self.ticks(cell, axis, 0.5) as u32);
        Ok(self.finder.find_point((Cell { index, level: 31 }, 0))?.map(|(_, row)| row))
    }

    /// The least Vs of the octants that touch each `asked` grandchild, exact from floor to ceiling.
    fn least(&mut self, cell: Cell, asked: u64, [floor, ceiling]: [f64; 2]) -> Least {
        let borders =
            [0, 1, 2].map(|axis| [0.0, 0.25, 0.5, 0.75, 1.0].map(|at| self.ticks(cell, axis, at)));
        let mut search =
            LeastVsSearch { borders, open: asked, floor, least: [[[ceiling; 4]; 4]; 4] };
        // Start from the cells of the material that are larger than the brick: eight at most.
        let widest = borders.iter().map(|at| at[4] - at[0]).fold(1.0, f64::max);
        let level = 30 - (widest as u64).ilog2().min(30) as i32;
        let place = |ticks: f64| {
            (ticks.clamp(0.0, f64::from(i32::MAX)) as u32)
                .checked_shr(31 - level as u32)
                .unwrap_or(0)
        };
        let [xs, ys, zs] = borders.map(|at| place(at[0] - 0.5)..=place(at[4]));
        for (j, k) in zs.flat_map(|k| ys.clone().map(move |j| (j, k))) {
            for i in xs.clone() {
                if self.outcome.is_ok() {
                    self.outcome = self.visit(Cell { index: [i, j, k], level }, &mut search);
                }
            }
        }
        search.least
    }

    fn visit(&mut self, node: Cell, search: &mut LeastVsSearch) -> Result<()> {
        let size = (1u64 << (31 - node.level)) as f64;
        let touched = (0..3).fold(search.open, |cells, axis| {
            let (low, at) = (f64::from(node.index[axis]) * size, &search.borders[axis]);
            cells
                & (0..4)
                    .filter(|n| at[*n] <= low + size && low <= at[n + 1])
                    .map(|n| bits::plane(axis, n))
                    .sum::<u64>()
        });
        match if touched == 0 { Found::Void } else { self.finder.find(node)? } {
            Found::Element(_, row) => {
                let vs = self.number(self.loaded.material.vs, row);
                for [x, y, z] in bits::each(touched).map(|bit| bits::coordinates(bit as u32)) {
                    search.least[z][y][x] = search.least[z][y][x].min(vs);
                }
                search.open &= if vs < search.floor { !touched } else { !0 };
            }
            Found::Split if node.level < 31 => {
                (0..8).try_for_each(|child| self.visit(node.child(child), search))?
            }
            _ => {}
        }
        Ok(())
    }
}

impl Rule for LoadedMaterial<'_> {
    fn evaluator<'a>(&'a self, domain: &'a Domain) -> Result<Box<dyn Evaluator + Send + 'a>> {
        let (lookup, thresholds) =
            (MaterialCursor::new(self, domain), self.waves.thresholds(domain));
        Ok(SurfaceRule::beside(MaterialEvaluator { lookup, thresholds }, &self.waves, domain, None))
    }
}

/// The wavelength rule on one thread.
struct MaterialEvaluator<'a> {
    lookup: MaterialCursor<'a>,
    /// See [`Waves::thresholds`].
    thresholds: [[f64; 2]; 32],
}

impl Evaluator for MaterialEvaluator<'_> {
    fn evaluate(&mut self, cell: Cell, asked: u64) -> RefineFlags {
        let [floor, ceiling] = self.thresholds[(cell.level + 2) as usize];
        if self.lookup.loaded.waves.slowest() >= ceiling {
            return RefineFlags::default();
        }
        let least = self.lookup.least(cell, asked, [floor, ceiling]);
        let below = |limit: f64| {
            let is_below = |bit: &usize| matches!(bits::coordinates(*bit as u32), [x, y, z] if least[z][y][x] < limit);
            bits::each(asked).filter(is_below).map(|bit| 1 << bit).sum()
        };
        RefineFlags { split: below(ceiling), deeper: below(floor) }
    }

    fn check(&mut self) -> Result<()> {
        self.lookup.outcome.clone()
    }
}

impl LoadedSource for LoadedMaterial<'_> {
    fn rule(&self) -> Option<&dyn Rule> {
        Some(self)
    }

    fn is_resolved(&self, domain: &Domain, max_level: u8) -> bool {
        self.waves.cut_short(domain, max_level).is_none()
    }

    fn hint_if_too_large(&self) -> Option<Message> {
        Some(self.doubts.last().cloned().unwrap_or_else(|| self.waves.hint_if_too_large()))
    }

    fn findings(&self, comm: &dyn Communicator, is_stored: bool) -> Result<Option<Findings>> {
        Ok(self.quality.findings(comm, is_stored))
    }

    fn warnings(&self, domain: &Domain, max_level: u8) -> Vec<Message> {
        self.doubts.iter().cloned().chain(self.waves.warning(domain, max_level)).collect()
    }

    fn sampler<'a>(&'a self, domain: &'a Domain, max_level: u8) -> Box<dyn Sampler + Send + 'a> {
        Box::new(MaterialSampler {
            lookup: MaterialCursor::new(self, domain),
            stats: ResolutionStats::new(self.waves, domain, max_level),
        })
    }

    fn has_voids(&self, _: &Domain) -> bool {
        true
    }

    fn void_test<'a>(&'a self, domain: &'a Domain) -> Option<Box<dyn VoidTest + Send + 'a>> {
        Some(Box::new(MaterialCursor::new(self, domain)))
    }
}

impl VoidTest for MaterialCursor<'_> {
    fn is_void(&mut self, leaf: Cell) -> Result<bool> {
        Ok(self.at_centre(leaf)?.is_none())
    }
}

/// One thread's sampler.
struct MaterialSampler<'a> {
    lookup: MaterialCursor<'a>,
    stats: ResolutionStats,
}

impl Sampler for MaterialSampler<'_> {
    fn sample(&mut self, runs: &[Run], columns: &mut [Vec<u32>]) -> Result<()> {
        let Self { lookup, stats } = self;
        columns.iter_mut().for_each(Vec::clear);
        let Material { vs, vp, fields, derivation, settings, .. } = lookup.loaded.material;
        for cell in runs.iter().flat_map(|run| run.cells()) {
            let row = lookup.at_centre(cell)?.expect("an element is no void");
            let speed = lookup.number(*vs, row);
            let value = |field: usize| match lookup.number(field, row) {
                _ if field == *vs => speed.max(settings.vs_min) as f32,
                number if Some(field) == *vp => {
                    (number * (speed.max(settings.vs_min) / speed)) as f32
                }
                number => number as f32,
            };
            if let Some(vp) = vp {
                stats.note(cell.level, value(*vp), value(*vs));
            }
            stats.raised += u64::from(speed < settings.vs_min);
            columns
                .iter_mut()
                .zip(fields)
                .for_each(|(column, (_, field))| column.push(value(*field).to_bits()));
        }
        derivation.apply(runs, columns, &mut |level, vp, vs| stats.note(level, vp, vs));
        stats.resolve(runs, |cell, ceiling| lookup.least(cell, !0, [0.0, ceiling]));
        lookup.outcome.clone()
    }

    fn finish(&self) {
        self.lookup.loaded.quality.add(self.stats.quality());
    }
}
