//! Sums over parts, threads and ranks.

use octweave_base::Result;
use octweave_base::bytes::{Cursor, put};
use octweave_comm::Communicator;
use octweave_store::Tally;
use octweave_tree::Counts;

/// Element counts, node counts, digest and CPU time, summed over some parts.
#[derive(Default)]
pub(crate) struct Totals {
    pub counts: Counts,
    pub tally: Tally,

    /// The CPU seconds of extracting, and of storing.
    pub seconds: [f64; 2],
}

impl Totals {
    pub fn new(fields: usize) -> Self {
        Self { tally: Tally::new(fields), ..Self::default() }
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.counts += other.counts;
        self.tally.merge(&other.tally);

        self.seconds = [0, 1].map(|step| self.seconds[step] + other.seconds[step]);
        self
    }

    /// Adds up the totals of all ranks.
    pub fn over(self, comm: &dyn Communicator) -> Result<Totals> {
        let fields = self.tally.fields.len();
        let Counts { elements, nodes, hanging_edge, hanging_face } = self.counts;
        let mut message = Vec::new();
        for number in [elements, nodes, hanging_edge, hanging_face] {
            put(&mut message, number);
        }
        self.tally.write(&mut message);
        let mut sum = Totals { seconds: self.seconds, ..Totals::new(fields) };
        for message in comm.all_gather(&message) {
            let mut cursor = Cursor(&message);
            let mut next = || cursor.number::<u64>();
            let counts = Counts {
                elements: next()?,
                nodes: next()?,
                hanging_edge: next()?,
                hanging_face: next()?,
            };

            sum = sum.merge(Totals {
                counts,
                tally: Tally::read(&mut cursor, fields)?,
                seconds: [0.0; 2],
            });
        }
        Ok(sum)
    }
}
