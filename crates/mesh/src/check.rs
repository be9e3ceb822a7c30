//! Verifies a stored tree: checksums, order, counts, balance and the digest.

use octweave_base::{Error, Job, Result};
use octweave_store::{Store, Tally, Weights};
use octweave_tree::{Balance, Counts, Family, Reach, Visitor};

use crate::parts::{self, Halo};
use crate::transform::miscount;

struct Count(Counts);

impl Visitor for Count {
    #[inline(always)]
    fn leaves(&mut self, family: &Family, leaves: u8) {
        self.0 += family.counts(leaves);
    }
}

/// Reads every row, and works out again all that the file claims.
pub fn check(store: &Store, job: &Job) -> Result<()> {
    let header = store.header();
    let reach = (header.balance != Balance::None).then_some(Reach::All);
    let halo = Halo { reach, family_bytes: 48 };
    let state = || (Tally::new(header.fields.len()), Weights::default());
    let tallies = parts::for_each(
        store,
        job,
        "check",
        0..store.blocks(),
        halo,
        state,
        |(tally, weights), part, own, near| {
            part.load(store, near)?;
            for block in own.values() {
                part.reader.read(store, block)?;
                tally.add_shape(&part.reader.runs);
                for (field, values) in part.reader.columns.iter().enumerate() {
                    if field == 0 {
                        weights.set(&part.reader.runs);
                    }
                    tally.add_values(field, weights, values);
                }
                if let Some(leaf) =
                    reach.and_then(|_| part.window.unbalanced_leaf(&block.range, header.balance))
                {
                    let message =
                        format!("the leaf {} breaks the {} balance", leaf.octant(), header.balance);
                    return Err(store.locate(Error::damaged(message), "the shape", block));
                }
                if header.has_nodes() {
                    let mut count = Count(Counts::default());
                    part.window.walk(&block.range, &mut count);
                    if count.0 != block.counts {
                        return Err(miscount(store, block));
                    }
                }
            }
            Ok(())
        },
    )?;
    let mut total = Tally::new(header.fields.len());
    tallies.iter().for_each(|(tally, _)| total.merge(tally));
    if total != header.tally {
        return Err(Error::damaged("the elements do not add up to the header's counts and digest")
            .in_file(store.path()));
    }
    store.check_pages()
}
