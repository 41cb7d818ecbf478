//! What has mass. Lengths are in metres and densities in kg/m³.

mod prem;
pub mod radial;
