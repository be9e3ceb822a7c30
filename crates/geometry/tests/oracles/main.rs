//! Seeded cases against slow, plain oracles.

mod containment;
mod distances;
mod predicates;
mod projections;
mod random;
mod searches;
