//! `octweave solve`.

mod statics;
mod waves;

use clap::Subcommand;
use octweave_api::{Resources, Result};

use self::statics::{ConductionArgs, ElasticArgs};
use self::waves::WavesArgs;
use crate::cluster::Cluster;
use crate::printout::Printout;
use crate::progress::Bar;

#[derive(Subcommand)]
pub(crate) enum Solver {
    /// Seismic waves: from sources to seismograms and a map of the shaking
    #[command(
        after_help = "Example:\n  octweave solve waves basin.owv --sources examples/quake.csv --duration 30 -o quake"
    )]
    Waves(WavesArgs),
    /// Linear elasticity: a sample's stiffness and strength, or a body's stresses
    #[command(
        after_help = "Examples:\n  octweave solve elastic sample.owv --modulus 10000 --poisson 0.3 --compress z -o pressed.owv\n  octweave solve elastic sample.owv --modulus 10000 --poisson 0.3 --fix zmin --traction zmax:1,0,0"
    )]
    Elastic(ElasticArgs),
    /// Steady conduction or diffusion: a sample's effective conductivity and tortuosity
    #[command(
        after_help = "Example:\n  octweave solve conduction sample.owv --conductivity 1 --axis z -o flow.owv"
    )]
    Conduction(ConductionArgs),
}

pub(crate) fn run(
    solver: &Solver,
    cluster: &Cluster,
    bar: &Bar,
    resources: &Resources,
) -> Result<Printout> {
    match solver {
        Solver::Waves(args) => waves::run(args, cluster, bar, resources),
        Solver::Elastic(args) => statics::elastic(args, cluster, resources),
        Solver::Conduction(args) => statics::conduction(args, cluster, resources),
    }
}
