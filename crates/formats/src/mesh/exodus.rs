//! Exodus II: a netCDF file with a table of nodes for each block of elements.

use std::path::Path;

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::{CellShape, ElementBlock, MeshFile, NodeOrder, missing_node, vtk};
use crate::delimited::quoted;
use crate::netcdf::{File, NetcdfVariable};
use base::error::{Error, Result};
use base::spool::Spool;

/// How the name of an element type starts, and its nodes as [`NodeOrder::new`] takes them.
const VOLUMES: [(&str, CellShape, &str); 4] = [
    ("HEX", CellShape::Hexahedron, "01 12 23 03 04 15 26 37 45 56 67 47 01234567 0123 4567 0347 1256 0145 2367"),
    ("WED", CellShape::Wedge, "01 12 02 03 14 25 34 45 35 0134 1245 0235"),
    ("PYR", CellShape::Pyramid, "01 12 23 03 04 14 24 34 0123"),
    ("TET", CellShape::Tetrahedron, "01 12 02 03 13 23"),
];
const WITHOUT_VOLUME: [&str; 13] =
    ["QUAD", "TRI", "SHELL", "NSIDED", "BAR", "BEAM", "TRUSS", "EDGE", "LINE", "ROD", "SPHERE", "CIRCLE", "POINT"];

pub(super) fn read(path: &Path) -> Result<MeshFile> {
    let file = File::open(path)?;
    let mut mesh =
        MeshFile { format: format!("Exodus II in {}", file.format), nodes: nodes(&file)?, ..MeshFile::default() };
    mesh.title = file.attributes.text("title").unwrap_or_default().to_owned();
    let integers = |name| file.variable(name).map(NetcdfVariable::integers).transpose().map(Option::unwrap_or_default);
    let (block_ids, element_ids) = (integers("eb_prop1")?, integers("elem_num_map")?);
    let names = file.variable("eb_names").map(NetcdfVariable::strings).transpose()?.unwrap_or_default();
    if let Some(polyhedra) = file.variables.iter().find(|variable| variable.name.starts_with("facconn")) {
        return Err(Error::input(format!("variable `{}` holds polyhedra, which are not read", polyhedra.name)));
    }
    // A block without elements has no table.
    let place = |table: &NetcdfVariable| table.name.strip_prefix("connect")?.parse::<u32>().ok()?.checked_sub(1);
    let mut tables: Vec<_> = file.variables.iter().filter_map(|table| Some((place(table)? as usize, table))).collect();
    tables.sort_by_key(|pair| pair.0);

    let (mut before, mut numbers, mut name_of) = (0usize, Spool::default(), FxHashMap::default());
    for (place, table) in tables {
        let number = block_ids.get(place).copied().unwrap_or(place as i64 + 1);
        if name_of.insert(number, names.get(place).filter(|name| !name.is_empty())).is_some() {
            return Err(Error::input(format!("two blocks have the id {number}")));
        }
        if let Some((shape, order, width)) = layout(table, number)? {
            // meshio leaves the nodes in VTK's order.
            let (orders, mut layout) = ([order, vtk::ORDERS[shape as usize]], None);
            for (row, listed) in table.integers()?.chunks_exact(width).enumerate() {
                let place = before.saturating_add(row);
                let id = element_ids.get(place).copied().unwrap_or((place as i64).wrapping_add(1));
                if let Some(&node) = listed.iter().find(|&&node| node < 1 || node > mesh.nodes.len() as i64) {
                    return Err(Error::input(missing_node(node, id)));
                }
                let nodes: [u32; 27] = std::array::from_fn(|index| listed.get(index).map_or(0, |node| node - 1) as u32);
                let fitting = || NodeOrder::fitting(shape, &orders, &nodes[..width], &mesh.nodes);
                let layout = layout.get_or_insert_with(|| fitting().expect("the width was checked"));
                mesh.push(id, 0, layout, &nodes);
                numbers.push(number);
            }
        }
        before = before.saturating_add(table.dimensions.first().map_or(0, |rows| rows.length));
    }
    let announced = file.dimensions.iter().find(|dimension| dimension.name == "num_elem");
    if let Some(announced) = announced.filter(|announced| announced.length > before) {
        return Err(Error::input(format!("`num_elem` is {}, but the blocks hold {before}", announced.length)));
    }
    mesh.set_blocks(
        |cell, _| numbers[cell],
        |number| ElementBlock { number, name: name_of[&number].cloned(), density: None },
    );
    Ok(mesh)
}

fn nodes(file: &File) -> Result<Spool<DVec3>> {
    let flat = || Error::input("the mesh does not have three coordinates for each node");
    let coordinates = match (["coordx", "coordy", "coordz"].map(|name| file.variable(name)), file.variable("coord")) {
        ([Some(x), Some(y), Some(z)], _) => {
            let (mut all, others) = (x.unpacked_long()?, [y.unpacked_long()?, z.unpacked_long()?]);
            others.iter().all(|axis| axis.len() == all.len()).then_some(()).ok_or_else(flat)?;
            others.iter().for_each(|axis| all.extend_from_slice(axis));
            all
        }
        (_, Some(all)) if matches!(&all.dimensions[..], [axes, _] if axes.length == 3) => all.unpacked_long()?,
        ([None, None, None], None) => {
            return Err(Error::input("this netCDF file is not an Exodus II mesh: it has no `coord` or `coordx`"));
        }
        _ => return Err(flat()),
    };
    let count = coordinates.len() / 3;
    let node = |node: usize| {
        Some(DVec3::from([0, 1, 2].map(|axis| coordinates[axis * count + node])))
            .filter(|point| point.is_finite())
            .ok_or_else(|| Error::input(format!("node {} has a coordinate that is missing or not finite", node + 1)))
    };
    (0..count).map(node).collect()
}

/// The shape of a block's elements, their order and their number of nodes, unless they have no volume.
fn layout(table: &NetcdfVariable, block: i64) -> Result<Option<(CellShape, &'static str, usize)>> {
    let kind = table.attributes.text("elem_type").unwrap_or_default().to_ascii_uppercase();
    if WITHOUT_VOLUME.iter().any(|start| kind.starts_with(start)) {
        return Ok(None);
    }
    let width = if let [_, nodes] = &table.dimensions[..] { nodes.length } else { 0 };
    let known = VOLUMES.iter().find(|(start, ..)| kind.starts_with(start));
    match known.filter(|(_, shape, order)| NodeOrder::new(*shape, width, order).is_some()) {
        Some(&(_, shape, order)) => Ok(Some((shape, order, width))),
        None => Err(Error::input(format!(
            "block {block} has elements of type {} with {width} nodes, which are not read",
            quoted(&kind)
        ))),
    }
}
