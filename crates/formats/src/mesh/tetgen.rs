//! TetGen's pair of text files: nodes in .node, and tetrahedra with their attributes in .ele.

use std::path::{Path, PathBuf};

use glam::DVec3;

use super::rows::{counted_rows, real, whole};
use super::{CellShape, Ids, MeshFile, NodeOrder};
use crate::arrays::NamedArray;
use crate::delimited::is_absent;
use crate::source;
use base::error::{Error, Result};
use base::spool::Spool;

/// TetGen's own since version 1.5, and those of other programs that write its files.
const ORDERS: [&str; 4] = ["23 03 01 12 13 02", "01 12 02 03 13 23", "01 12 02 03 23 13", "01 02 03 12 13 23"];
const MOST_ATTRIBUTES: i64 = 1000;
const COMPRESSED: [&str; 4] = ["", ".gz", ".xz", ".zst"];

/// The .node and the .ele file, if `path` is either. Only their names tell them from other tables.
pub(super) fn pair_of(path: &Path) -> Option<[PathBuf; 2]> {
    let name = path.file_name()?.to_str()?;
    let (stem, ending) = COMPRESSED.iter().find_map(|packed| {
        let parts = name.strip_suffix(packed)?.rsplit_once('.')?;
        ["node", "ele"].contains(&&*parts.1.to_ascii_lowercase()).then_some(parts)
    })?;
    Some(["node", "ele"].map(|wanted| {
        let spellings = [wanted.to_owned(), wanted.to_ascii_uppercase()];
        let mut paths = spellings.iter().flat_map(|end| COMPRESSED.map(|packed| format!("{stem}.{end}{packed}")));
        match ending.eq_ignore_ascii_case(wanted) {
            true => path.to_owned(),
            false => path.with_file_name(
                paths.find(|name| source::exists(&path.with_file_name(name))).unwrap_or(format!("{stem}.{wanted}")),
            ),
        }
    }))
}

pub(super) fn read([nodes, elements]: &[PathBuf; 2]) -> Result<MeshFile> {
    if let Some(absent) = [nodes, elements].into_iter().find(|path| !source::exists(path)) {
        return Err(Error::input(format!("a TetGen mesh also needs {}, which does not exist", absent.display())));
    }
    let (mut mesh, mut ids) = (MeshFile { format: "TetGen".to_owned(), ..MeshFile::default() }, Ids::default());
    let head = |words: &[&str]| match field(words, 0, 3)? {
        3 => Ok(4 + field(words, 1, 0)? + field(words, 2, 0)?),
        other => Err(format!("the nodes have {other} coordinates, not 3")),
    };
    mesh.title = counted_rows(nodes, "nodes", head, |&most, row| {
        if !(4..=most).contains(&row.len()) {
            return Err(format!("{} numbers, where a node has {most}, the first its id, x, y and z", row.len()));
        }
        mesh.nodes.push(DVec3::new(real(row[1])?, real(row[2])?, real(row[3])?));
        ids.add("node", whole(row[0])?)
    })?;

    let head = |words: &[&str]| match field(words, 0, 4)? {
        count @ (4 | 10) => Ok((count, field(words, 1, 0)?)),
        other => Err(format!("the elements have {other} nodes, not 4 or 10")),
    };
    let (mut order, mut attributes) = (None, Vec::<Spool<f64>>::new());
    let heading = counted_rows(elements, "tetrahedra", head, |&(count, more), row| {
        let id = whole(row[0])?;
        if row.len() != 1 + count + more {
            let found = row.len() - 1;
            return Err(format!("element {id} has {found} numbers, not {count} nodes and {more} attributes"));
        }
        let nodes = row[1..=count].iter().map(|word| ids.find(whole(word)?, id)).collect::<Result<Vec<_>, _>>()?;
        let fitting = || NodeOrder::fitting(CellShape::Tetrahedron, &ORDERS, &nodes, &mesh.nodes);
        let order = order.get_or_insert_with(|| fitting().expect("a tetrahedron may have 4 or 10 nodes"));
        mesh.push(id, 0, order, &nodes);
        attributes.resize_with(more, Spool::default);
        for (values, word) in attributes.iter_mut().zip(&row[1 + count..]) {
            values.push(if is_absent(word) { f64::NAN } else { real(word)? });
        }
        Ok(())
    })?;
    let names = names(&heading, attributes.len());
    mesh.arrays = names.into_iter().zip(attributes).map(|(name, values)| NamedArray { name, values }).collect();
    mesh.title += &heading;
    Ok(mesh)
}

/// A number of the first line, after its count.
fn field(words: &[&str], place: usize, default: i64) -> Result<usize, String> {
    match words.get(place).map_or(Ok(default), |word| whole(word))? {
        value @ 0..=MOST_ATTRIBUTES => Ok(value as usize),
        value => Err(format!("the first line has {value} where a number from 0 to {MOST_ATTRIBUTES} belongs")),
    }
}

/// Those of meshio's comment, or else "attribute", "attribute2" and so on.
fn names(heading: &str, count: usize) -> Vec<String> {
    let listed = heading.lines().find_map(|line| line.split_once("attribute names:"));
    let listed = listed.map(|(_, names)| names.split(',').map(|name| name.trim().to_owned()).collect::<Vec<_>>());
    let name = |number: usize| if number == 1 { "attribute".to_owned() } else { format!("attribute{number}") };
    listed.filter(|names| names.len() == count).unwrap_or_else(|| (1..=count).map(name).collect())
}
