//! The gravitational potential and gravity of a 3D density model, inside it, around it and out to infinity.
//!
//! Data flows one way: case → body → mesh → partition → space → operator and load → solve → files → field.

mod body;
mod case;
#[doc(hidden)]
pub mod cli;
mod element;
mod error;
mod field;
mod formats;
mod formula;
mod job;
mod library;
mod load;
mod mesh;
mod output;
mod parallel;
mod petsc;
mod phases;
mod products;
mod solver;
mod space;
mod spherical;

pub use error::{Error, ErrorKind, Result};
pub use library::{Grid, Solution, Solver, Stations, Value};
/// The MPI bindings whose communicators [`Solver`] takes.
pub use mpi;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use solver::bench::Bench;
