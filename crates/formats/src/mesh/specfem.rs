//! A SPECFEM3D mesh: a folder of text tables.

use std::path::Path;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::rows::{real, rows, whole};
use super::{CellShape, ElementBlock, Ids, MeshFile, NodeOrder};
use base::error::{Error, Result};
use base::spool::{Spool, scan};

const ELEMENTS: &str = "mesh_file";
/// As [`NodeOrder::new`] takes it.
const ORDER: &str = "01 12 23 03 04 15 26 37 45 56 67 47 0123 0145 1256 2367 0347 4567 01234567";
/// The acoustic and the elastic domain, whose materials have one density.
const PLAIN_DOMAINS: [i64; 2] = [1, 2];

/// The folder that `path` is, or whose table of elements it is.
pub(super) fn folder_of(path: &Path) -> Option<&Path> {
    if path.is_dir() { Some(path) } else { path.parent().filter(|_| path.ends_with(ELEMENTS)) }
}

pub(super) fn read(folder: &Path) -> Result<MeshFile> {
    let mut mesh = MeshFile { format: "SPECFEM3D".to_owned(), ..MeshFile::default() };
    let (mut ids, mut places) = (Ids::default(), Ids::default());
    mesh.title = counted_rows(&folder.join("nodes_coords_file"), "nodes", |row| {
        let &[id, x, y, z] = row else {
            return Err(format!("{} numbers, where a node has its id, x, y, z", row.len()));
        };
        mesh.nodes.push(DVec3::new(real(x)?, real(y)?, real(z)?));
        ids.add("node", whole(id)?)
    })?;

    let mut first: Option<(NodeOrder, usize)> = None;
    counted_rows(&folder.join(ELEMENTS), "elements", |row| {
        let (id, count) = (whole(row[0])?, row.len() - 1);
        if first.is_none() {
            first = NodeOrder::new(CellShape::Hexahedron, count, ORDER).zip(Some(count));
        }
        let layout = match &first {
            Some((layout, usual)) if *usual == count => layout,
            Some((_, usual)) => return Err(format!("element {id} has {count} nodes, where the first has {usual}")),
            None => return Err(format!("element {id} has {count} nodes, not 8 or 27")),
        };
        let nodes = row[1..].iter().map(|word| ids.find(whole(word)?, id)).collect::<Result<Vec<_>, _>>()?;
        mesh.push(id, 0, layout, &nodes);
        places.add("element", id)
    })?;

    let numbers = materials(&folder.join("materials_file"), &mesh, &places)?;
    let densities = densities(&folder.join("nummaterial_velocity_file"))?;
    mesh.set_blocks(
        |cell, _| numbers[cell],
        |number| ElementBlock { number, name: None, density: densities.get(&number).copied() },
    );
    Ok(mesh)
}

/// The material of each element. `places` finds an element by its id.
fn materials(path: &Path, mesh: &MeshFile, places: &Ids) -> Result<Spool<i64>> {
    let (mut numbers, mut is_given) = (Spool::filled(0, mesh.elements.len()), Spool::filled(0_u8, mesh.elements.len()));
    rows(path, |row| {
        let &[id, material] = row else { return Err("a line must hold an element and its material".to_owned()) };
        let place = places.place(whole(id)?).ok_or_else(|| format!("element {id} is not in {ELEMENTS}"))? as usize;
        let material = whole(material)?;
        match (std::mem::replace(&mut is_given[place], 1), std::mem::replace(&mut numbers[place], material)) {
            (1, other) if other != material => {
                Err(format!("element {id} is given two materials, {other} and {material}"))
            }
            _ => Ok(()),
        }
    })?;
    let missing = scan(&is_given).position(|&is_given| is_given == 0).map(|cell| mesh.elements[cell].id);
    missing.map_or(Ok(numbers), |id| Err(Error::input(format!("element {id} has no material")).in_file(path)))
}

/// By material. Those with a negative number come from a tomography file, and have none here.
fn densities(path: &Path) -> Result<FxHashMap<i64, f64>> {
    let (mut densities, mut contradicted) = (FxHashMap::default(), None);
    if path.exists() {
        rows(path, |row| {
            let &[domain, material, density, _, ..] = row else {
                return Err("a material needs its domain, its number, its density and its speeds".to_owned());
            };
            let (domain, material) = (whole(domain)?, whole(material)?);
            let earlier = match material >= 0 && PLAIN_DOMAINS.contains(&domain) {
                true => densities.insert(material, real(density)?),
                false => densities.remove(&material),
            };
            if earlier.is_some_and(|earlier| densities.get(&material) != Some(&earlier)) {
                contradicted.get_or_insert(material);
            }
            Ok(())
        })?;
    }
    if let Some(material) = contradicted {
        let path = path.display();
        tracing::warn!("{path}: material {material} is listed with different densities; its last line counts");
    }
    Ok(densities)
}

/// Like [`rows`], after a first line that only counts them.
fn counted_rows(path: &Path, things: &str, mut row: impl FnMut(&[&str]) -> Result<(), String>) -> Result<String> {
    let head = |rest: &[&str]| match rest {
        [] => Ok(()),
        _ => Err(format!("the first line must hold the number of {things} alone")),
    };
    super::rows::counted_rows(path, things, head, |(), words| row(words))
}
