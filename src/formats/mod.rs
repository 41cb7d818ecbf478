//! Other people's files, one module a format.

mod cells;
mod heading;
mod notation;
pub mod points;
#[cfg(test)]
mod properties;
pub mod radial;
pub mod text;
