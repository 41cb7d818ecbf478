//! From the datasets of `/packed` to the tables of a full file, whose rows are put together when they are needed.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use base::error::Result;
use bytemuck::cast_slice;
use field::BlockMap;
use field::tables::{Storage, Table, Tables, span};
use glam::DVec3;

use super::links::{self, Part, ROW};
use super::{BLOCKS, Degrees, GROUP, Nodal, PATCHES, Solved};

/// A part takes scattered nodes from its neighbours, so a dataset is read by pages, of which this many are kept.
const PAGES: usize = 256;
const VALUES_A_PAGE: usize = 1 << 13;

/// Does nothing to the tables of a file that is not packed.
pub fn unpack(tables: &mut Tables) -> Result<()> {
    if !tables.tables.keys().any(|name| name.starts_with(GROUP)) {
        return Ok(());
    }
    let (degrees, blocks, patches) = (Degrees::of(tables)?, parts(tables, BLOCKS, 3)?, parts(tables, PATCHES, 2)?);
    let has = |nodal: Nodal| tables.tables.contains_key(&nodal.name(true));
    let (is_departure, is_straight) = (has(Nodal::InBlocks(Solved::Potential)), has(Nodal::Corners));
    let open = |nodal: Nodal, parts: &Arc<[Part]>| Lattices::open(tables, nodal, is_departure, degrees, parts.clone());
    let shapes = open(if is_straight { Nodal::Corners } else { Nodal::Maps }, &blocks)?;
    let both = |&solved: &Solved| {
        Ok((solved, open(Nodal::InBlocks(solved), &blocks)?, open(Nodal::InPatches(solved), &patches)?))
    };
    let solved = Solved::all(tables).iter().map(both).collect::<Result<Vec<_>>>()?;
    let (_, in_blocks, in_patches) = &solved[0];
    let (feet, rays) = (open(Nodal::Feet, &patches)?, open(Nodal::Rays, &patches)?);
    let beyond = (degrees.infinite > 0).then(|| open(Nodal::Infinite, &patches)).transpose()?;
    tables.tables.retain(|name, _| !name.starts_with(GROUP));

    let (core, [_, infinite]) = (in_blocks.nodes(), Tables::solved(is_departure));
    let block_rows =
        blocks.iter().zip(&in_blocks.starts).flat_map(|(Part { cells: [x, y, z], .. }, first)| [first, x, y, z]);
    tables.insert("/mesh/blocks", 4, block_rows.map(|&count| count as f64).collect());
    let patch_row = |(index, part): (usize, &Part)| {
        [core + in_patches.starts[index], feet.starts[index], part.cells[0], part.cells[1]].map(|count| count as f64)
    };
    tables.insert("/mesh/patches", 4, patches.iter().enumerate().flat_map(patch_row).collect());

    let maps = Arc::new(move |blocks: Range<usize>| -> Result<Vec<f64>, String> {
        let points = shapes.read(shapes.starts[blocks.start]..shapes.starts[blocks.end])?;
        let straight =
            |corners: &[DVec3; 8]| BlockMap::straight(*corners).0.into_iter().flat_map(|point| point.to_array());
        Ok(if is_straight { cast_slice(&points).iter().flat_map(straight).collect() } else { points })
    });
    let maps_again = maps.clone();
    add(tables, "/mesh/block_maps", [blocks.len(), 81], move |blocks| maps_again(blocks));
    add(tables, "/mesh/block_bounds", [blocks.len(), 6], move |blocks| {
        let bounds = blocks.map(|block| maps(block..block + 1).map(|row| BlockMap::from_row(&row).bounds()));
        Ok(cast_slice(&bounds.collect::<Result<Vec<_>, String>>()?).to_vec())
    });
    for (solved, in_blocks, in_patches) in solved {
        add(tables, solved.table(is_departure), [core + in_patches.nodes(), in_blocks.width], move |rows| {
            match rows.end.checked_sub(core) {
                None | Some(0) => in_blocks.read(rows),
                Some(end) if rows.start >= core => in_patches.read(rows.start - core..end),
                Some(end) => Ok([in_blocks.read(rows.start..core)?, in_patches.read(0..end)?].concat()),
            }
        });
    }
    for (name, lines) in
        [("/mesh/feet", feet), ("/mesh/rays", rays)].into_iter().chain(beyond.map(|lines| (infinite, lines)))
    {
        add(tables, name, [lines.nodes(), lines.width], move |rows| lines.read(rows));
    }
    Ok(())
}

fn add(
    tables: &mut Tables,
    name: &str,
    shape: [usize; 2],
    read: impl Fn(Range<usize>) -> Result<Vec<f64>, String> + Send + Sync + 'static,
) {
    let (name, path, values) = (name.to_owned(), tables.path.clone(), Storage::InFile(Arc::new(read)));
    tables.tables.insert(name.clone(), Table { name, shape: shape.into(), path, values });
}

/// They have elements along this many `axes`.
fn parts(tables: &Tables, name: &str, axes: usize) -> Result<Arc<[Part]>> {
    let (table, mut parts) = (tables.table(name, ROW)?, Vec::new());
    for (index, row) in table.read(0..table.rows())?.as_chunks::<ROW>().0.iter().enumerate() {
        let counts = row.map(|number| number as u32);
        let is_sound = counts.map(f64::from) == *row && (0..3).all(|axis| (counts[axis] > 0) == (axis < axes));
        let part = Part::from_row(counts, &parts).filter(|_| is_sound);
        parts.push(part.ok_or_else(|| table.bad_row(index, "does not fit the rows before it"))?);
    }
    Ok(parts.into())
}

/// One dataset, as the whole lattices of its parts, one after another.
struct Lattices {
    nodal: Nodal,
    degrees: Degrees,
    width: usize,
    parts: Arc<[Part]>,
    /// Each part's first node, and the end; then the same among the stored nodes.
    starts: Vec<usize>,
    stored_starts: Vec<usize>,
    pages: Mutex<Pages>,
}

impl Lattices {
    fn open(tables: &Tables, nodal: Nodal, is_departure: bool, degrees: Degrees, parts: Arc<[Part]>) -> Result<Self> {
        let (name, width, mut starts, mut stored_starts) =
            (nodal.name(is_departure), nodal.width(degrees), vec![0], vec![0]);
        for (index, part) in parts.iter().enumerate() {
            let shape = nodal.shape(degrees, part);
            let nodes = span(starts[index], &shape, 1 << 53);
            starts.push(nodes.ok_or_else(|| tables.damaged(format!("{name} cannot hold the mesh's nodes")))?.end);
            stored_starts.push(stored_starts[index] + part.stored(shape).iter().map(Range::len).product::<usize>());
        }
        let table = tables.table_of(&name, [stored_starts[parts.len()], width])?;
        let pages = Mutex::new(Pages { table, kept: vec![(usize::MAX, Vec::new()); PAGES] });
        Ok(Self { nodal, degrees, width, parts, starts, stored_starts, pages })
    }

    fn nodes(&self) -> usize {
        self.starts[self.parts.len()]
    }

    fn read(&self, nodes: Range<usize>) -> Result<Vec<f64>, String> {
        let first = self.starts.partition_point(|&start| start <= nodes.start) - 1;
        let (mut pages, mut values) = (self.pages.lock().map_err(|cause| cause.to_string())?, Vec::new());
        values.reserve(nodes.len() * self.width);
        for part in (first..self.parts.len()).take_while(|&part| self.starts[part] < nodes.end) {
            let own = [nodes.start, nodes.end].map(|node| node.clamp(self.starts[part], self.starts[part + 1]));
            self.push_nodes(part, own.map(|node| node - self.starts[part]), &mut pages, &mut values)?;
        }
        Ok(values)
    }

    /// Those between two places in a part's lattice.
    fn push_nodes(
        &self,
        part: usize,
        [from, to]: [usize; 2],
        pages: &mut Pages,
        values: &mut Vec<f64>,
    ) -> Result<(), String> {
        let shape_of = |part: &Part| self.nodal.shape(self.degrees, part);
        let ([x, y, _], mut place) = (shape_of(&self.parts[part]), from);
        while place < to {
            let (owner, node) = links::follow(&self.parts, shape_of, (part, [place % x, place / x % y, place / x / y]));
            let [is, js, ks] = self.parts[owner].stored(shape_of(&self.parts[owner]));
            let row = ((node[2] - ks.start) * js.len() + node[1] - js.start) * is.len() + node[0] - is.start;
            let count = if owner == part { (is.end - node[0]).min(to - place) } else { 1 };
            let first = self.stored_starts[owner] + row;
            pages.push(first..first + count, self.width, values)?;
            place += count;
        }
        Ok(())
    }
}

struct Pages {
    table: Table,
    /// A page's number and values, at its number modulo [`PAGES`].
    kept: Vec<(usize, Vec<f64>)>,
}

impl Pages {
    fn push(&mut self, mut rows: Range<usize>, width: usize, values: &mut Vec<f64>) -> Result<(), String> {
        let rows_a_page = VALUES_A_PAGE / width;
        while !rows.is_empty() {
            let page = rows.start / rows_a_page;
            let (own, kept) =
                (page * rows_a_page..self.table.rows().min((page + 1) * rows_a_page), &mut self.kept[page % PAGES]);
            if kept.0 != page {
                // Whoever reads the unpacked table checks its values, and names the file.
                *kept = match &self.table.values {
                    Storage::InFile(read) => (page, read(own.clone())?),
                    Storage::InMemory(all) => (page, all[own.start * width..own.end * width].to_vec()),
                };
            }
            let end = rows.end.min(own.end);
            values.extend_from_slice(&kept.1[(rows.start - own.start) * width..(end - own.start) * width]);
            rows.start = end;
        }
        Ok(())
    }
}
