//! Rows that one rank owns and others keep copies of: ghost elements, and shared nodes.

use octweave_comm::Group;

/// For each rank that has any, a list of rows in this rank's arrays.
type Lists = Vec<(usize, Vec<u32>)>;

#[derive(Default)]
pub struct Copies {
    /// The owned rows that each other rank copies.
    owned: Lists,
    /// The rows that are copies, by their owner.
    copied: Lists,
}

impl Copies {
    /// Tells the owners. Each copy comes as its row here, its owner and its global id. `row` gives
    /// the row of a global id that this rank owns.
    pub fn new(
        group: &Group,
        copies: &mut dyn Iterator<Item = (u32, usize, u64)>,
        row: &dyn Fn(u64) -> u32,
    ) -> Self {
        let (mut rows, mut ids) = (vec![Vec::new(); group.size], vec![Vec::new(); group.size]);
        for (row, owner, id) in copies {
            rows[owner].push(row);
            ids[owner].push(id);
        }
        let wanted =
            group.all_to_all(&ids).into_iter().map(|ids| ids.into_iter().map(row).collect());
        let by_rank = |lists: Vec<Vec<u32>>| {
            lists.into_iter().enumerate().filter(|(_, list)| !list.is_empty()).collect()
        };
        Self { owned: by_rank(wanted.collect()), copied: by_rank(rows) }
    }

    /// Overwrites each copy with its owner's row of `width` bytes.
    pub fn update(&self, group: &Group, width: usize, array: &mut [u8]) {
        let messages = send(group, &self.owned, &self.copied, width, array);
        for ((_, rows), message) in self.copied.iter().zip(messages) {
            for (row, value) in rows.iter().zip(message.chunks_exact(width)) {
                array[*row as usize * width..][..width].copy_from_slice(value);
            }
        }
    }

    /// Combines all copies into their owner's row, in the order of ranks, and then updates them.
    pub fn reduce(
        &self,
        group: &Group,
        components: usize,
        array: &mut [f64],
        combine: &dyn Fn(&mut [f64], &[f64]),
    ) {
        let width = 8 * components;
        let messages = send(group, &self.copied, &self.owned, width, bytemuck::cast_slice(array));
        for ((_, rows), message) in self.owned.iter().zip(messages) {
            let values: Vec<f64> = bytemuck::pod_collect_to_vec(&message);
            for (row, value) in rows.iter().zip(values.chunks_exact(components)) {
                combine(&mut array[*row as usize * components..][..components], value);
            }
        }
        self.update(group, width, bytemuck::cast_slice_mut(array));
    }
}

/// Sends the rows of `outgoing`, and returns a message for each list of `incoming`.
fn send(
    group: &Group,
    outgoing: &Lists,
    incoming: &Lists,
    width: usize,
    array: &[u8],
) -> Vec<Vec<u8>> {
    let pack = |(_, rows): &(usize, Vec<u32>)| {
        let mut message = Vec::with_capacity(rows.len() * width);
        rows.iter().for_each(|row| message.extend(&array[*row as usize * width..][..width]));
        message
    };
    let packed: Vec<_> = outgoing.iter().map(pack).collect();
    let mut messages: Vec<_> =
        incoming.iter().map(|(_, rows)| vec![0; rows.len() * width]).collect();
    group.exchange(
        &outgoing.iter().zip(&packed).map(|(list, bytes)| (list.0, &bytes[..])).collect::<Vec<_>>(),
        incoming.iter().zip(&mut messages).map(|(list, bytes)| (list.0, &mut bytes[..])).collect(),
    );
    messages
}
