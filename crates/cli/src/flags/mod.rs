//! Groups of flags that several commands take.

pub(crate) mod colouring;
pub(crate) mod labels;
pub(crate) mod model;
pub(crate) mod volume;
