//! Arrays with a value in each cell, and the choice among them.

use crate::delimited::quoted;
use base::spool::{Spool, scan};
use base::units::Unit;

/// A message lists no more than these.
const MOST_LISTED: usize = 20;
/// In lower-case letters alone, what meshers call the numbers of their regions, the most telling first.
const REGIONS: &str = "gmshphysical materialids materialid material matid region regions regionid blockid block \
    objectid marker markers cellmarkers celltags tetgenref meditref cellentityids subdomains gmshgeometrical";
/// An array whose values are all whole and at most this may number regions.
const MOST_REGION: f64 = 100.0;

#[derive(Debug)]
pub struct NamedArray {
    pub name: String,
    pub values: Spool<f64>,
}

impl NamedArray {
    pub(crate) fn borrowed(&self) -> (&str, &[f64]) {
        (&self.name, &self.values)
    }
}

/// The place of the array called `wanted`, or else of the evident density. Of two with one name, the first.
pub(crate) fn choose(arrays: &[(&str, &[f64])], wanted: Option<&str>) -> Result<usize, String> {
    if let Some(wanted) = wanted {
        return find(arrays, wanted);
    }
    let only = |fits: &dyn Fn(&str, &[f64]) -> bool| {
        let mut fitting = (0..arrays.len()).filter(|&place| fits(arrays[place].0, arrays[place].1));
        fitting.next().filter(|&first| fitting.all(|other| arrays[other].0 == arrays[first].0))
    };
    let is_quantity = |name: &str, values: &[f64]| {
        let has_small_numbers = || scan(values).all(|value| value.fract() == 0.0 && value.abs() <= MOST_REGION);
        !is_bookkeeping(name) && region_rank(name).is_none() && !has_small_numbers()
    };
    let evident = only(&|name, _| letters(name) == "density").or_else(|| only(&|name, _| is_density(name)));
    evident.or_else(|| only(&is_quantity)).ok_or_else(|| match arrays {
        [] => "it has no array of one number a cell".to_owned(),
        _ => format!("none of its arrays is evidently the density; name one of {} as `variable`", listed(arrays)),
    })
}

/// The place of the array called `wanted`, in any case.
pub(crate) fn find(arrays: &[(&str, &[f64])], wanted: &str) -> Result<usize, String> {
    let exact = arrays.iter().position(|array| array.0 == wanted);
    exact.or_else(|| arrays.iter().position(|array| array.0.eq_ignore_ascii_case(wanted))).ok_or_else(|| {
        let others = if arrays.is_empty() { "nor any other".to_owned() } else { format!("only {}", listed(arrays)) };
        format!("it has no array {} of one number a cell, {others}", quoted(wanted))
    })
}

/// The place of the array that evidently numbers regions.
pub(crate) fn regions(arrays: &[(&str, &[f64])]) -> Result<Option<usize>, String> {
    let is_whole = |(name, values): (&str, &[f64])| !is_bookkeeping(name) && scan(values).all(|v| v.fract() == 0.0);
    let whole: Vec<usize> = (0..arrays.len()).filter(|&place| is_whole(arrays[place])).collect();
    let named = whole.iter().filter_map(|&place| Some((region_rank(arrays[place].0)?, place))).min();
    match (named, &whole[..]) {
        (Some((_, place)), _) | (None, &[place]) => Ok(Some(place)),
        (None, []) => Ok(None),
        _ => Err(format!("several arrays could number its blocks; name one of {} as `blocks`", listed(arrays))),
    }
}

/// In kg/m³, the unit that a name ends in, as in "density (g/cm3)" or "rho_kg_m3".
pub fn density_unit(name: &str) -> Option<f64> {
    let mut endings = name.match_indices([' ', '_', '(', '[']).take(MOST_LISTED).map(|(at, _)| &name[at..]);
    endings.find_map(|ending| if let Some(Unit::Density(size)) = Unit::named(ending) { Some(size) } else { None })
}

pub(crate) fn is_density(name: &str) -> bool {
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_alphabetic());
    name.contains("density") || words.any(|word| ["rho", "drho", "den", "dens", "ρ"].contains(&word))
}

/// What VTK, discretize and others add by themselves.
fn is_bookkeeping(name: &str) -> bool {
    name.starts_with("vtk")
        || ["indexcellcorner", "octreelevel", "globalelementid", "pedigreeelementid"].contains(&&*letters(name))
}

fn region_rank(name: &str) -> Option<usize> {
    let name = letters(name);
    REGIONS.split_whitespace().position(|known| known == name)
}

fn letters(name: &str) -> String {
    name.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

fn listed(arrays: &[(&str, &[f64])]) -> String {
    let names: Vec<String> = arrays.iter().take(MOST_LISTED).map(|array| quoted(array.0)).collect();
    names.join(", ") + if arrays.len() > MOST_LISTED { ", ..." } else { "" }
}
