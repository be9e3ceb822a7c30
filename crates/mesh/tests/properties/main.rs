//! Seeded property tests: the fast path against slow, plain twins.

mod cluster;
mod damage;

mod oracle;
mod shapes;
mod stored;
mod trees;
