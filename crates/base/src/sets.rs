//! Disjoint sets, also known as union-find.

/// Numbers from 0, in sets that can be joined. Each set goes by its least member.
#[derive(Default)]
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    /// So many sets of one member.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// Removes all members.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds a set of one new member, and returns it.
    #[inline]
    pub fn add(&mut self) -> u32 {
        self.0.push(self.0.len() as u32);
        self.0.len() as u32 - 1
    }

    /// The number of members of all sets.
    pub fn members(&self) -> usize {
        self.0.len()
    }

    /// The least member of a member's set.
    #[inline]
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let grandparent = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Joins two members' sets, and returns whether they were apart.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}
