//! The forest against a plain oracle, against p4est's answers, and against itself on other ranks.

mod cases;
mod errors;
mod one_rank;
mod oracle;
mod p4est;
mod ranks;
