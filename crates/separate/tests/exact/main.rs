//! Seeded scenes on a small lattice, against all pairs of facets in whole numbers.

mod on_gpu;
mod oracle;
mod scenes;
