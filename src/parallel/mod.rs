//! MPI, and what a job does when one of its ranks fails.

mod comm;
pub mod failure;
pub mod launch;
pub mod memory;
mod shared;
#[cfg(test)]
pub mod testing;

pub use comm::Comm;
pub use shared::Shared;
