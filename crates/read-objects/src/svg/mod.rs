//! SVG. Each path or basic shape that is drawn is an object, in the root's user units with y negated.

mod cascade;
mod element;
mod fill;
mod markup;
mod trace;
mod walk;

pub(crate) use self::walk::read;
