//! Seeded property tests: the fast path against slow, plain twins.

mod cluster;
mod damage;

mod oracle;
mod stored;
mod trees;
