//! What every layer shares: errors, formulas, quadrature and bases. Nothing here reads an input or calls MPI.

pub mod element;
pub mod error;
pub mod extent;
pub mod formula;
pub mod magnetic;
pub mod ranks;
pub mod shared;
pub mod spelling;
pub mod spherical;
pub mod spool;
pub mod threads;
pub mod units;
pub mod watch;
