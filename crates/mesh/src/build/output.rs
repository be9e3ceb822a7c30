//! Where a rank's blocks go: to the one file that rank 0 writes, or to a shard of its own.

use std::path::Path;
use std::sync::Mutex;

use octweave_base::Result;
use octweave_base::output::Draft;
use octweave_base::parallel::Unpoisoned;
use octweave_comm::{Communicator, agree};
use octweave_store::{Field, Header, ShardWriter, ShardsDraft, Writer};

use super::gather::{Deliver, gather};

/// A database in the making. Every rank makes the same calls.
#[allow(clippy::large_enum_variant, reason = "there is one for each build")]
pub(crate) enum Output {
    /// Rank 0 alone has the writer.
    File(Option<Writer>),
    /// Rank 0 alone has the folder, which is dropped after the shard in it.
    Shards(ShardWriter, Option<ShardsDraft>),
}

impl Output {
    pub fn create(
        comm: &dyn Communicator,
        path: &Path,
        fields: &[Field],
        has_shards: bool,
    ) -> Result<Self> {
        let is_first = comm.rank() == 0;
        if !has_shards {
            let writer = is_first.then(|| Writer::create(path, fields)).transpose();
            return agree(comm, writer).map(Self::File);
        }
        let folder = agree(comm, is_first.then(|| ShardsDraft::create(path)).transpose())?;
        let names = comm.all_gather(&folder.as_ref().map_or(Vec::new(), |f| f.draft().name()));
        let shard = Draft::find_shared(path, &names[0])
            .and_then(|draft| ShardWriter::create([&draft, path], comm.rank(), fields));
        Ok(Self::Shards(agree(comm, shard)?, folder))
    }

    /// Runs `produce`, and writes what it delivers.
    pub fn fill<T>(
        &mut self,
        comm: &dyn Communicator,
        produce: impl FnOnce(Deliver) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::File(writer) => gather(comm, writer.as_mut(), produce),
            Self::Shards(shard, _) => {
                // After a failed write SQLite may have rolled back, and must be given no more.
                let state = Mutex::new((shard, Ok(())));
                produce(&|batch| {
                    let (shard, outcome) = &mut *state.lock().unpoisoned();
                    *outcome = outcome.clone().and_then(|()| shard.write(batch));
                    outcome.clone()
                })
            }
        }
    }

    /// Puts the database in place. Rank 0 returns its size, and the others 0.
    pub fn finish(self, comm: &dyn Communicator, header: &Header) -> Result<u64> {
        match self {
            Self::File(writer) => writer.map_or(Ok(0), |writer| writer.finish(header)),
            Self::Shards(shard, folder) => {
                let receipts = octweave_comm::gather(comm, agree(comm, shard.finish())?);
                folder.map_or(Ok(0), |folder| folder.publish(header, &receipts))
            }
        }
    }
}
