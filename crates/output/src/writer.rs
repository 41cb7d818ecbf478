//! The solution file. All ranks write it together, a few lattices at a time, under a name of its own until it is whole.

use std::ops::Range;
use std::path::{Path, PathBuf};

use base::error::{Error, Result};
use base::magnetic::MU_0;
use bytemuck::cast_slice;
use field::tables::{Table, Tables};
use field::{Elements, NodeLattice, SolvedField, nodal_gravity};
use glam::DVec3;
use hdf5::H5Type;
use model::body::Body;
use parallel::Comm;
use parallel::failure::Unfinished;

use super::cells::{self, Lattice};
use super::collective::SharedFile;
use super::flush::Flush;
use super::packed::{Packing, Values};
use super::skeleton::{self, PLACES, Rows, viewed};
use super::{Destination, Layout, behind_links, unwritable, view_of, xdmf};

/// A rank gathers about this many nodes for each write.
const NODES_A_WRITE: usize = 1 << 15;

/// A file that holds the body and the mesh, and waits for the field. It is removed if it is dropped.
///
/// Every method is collective.
pub struct SolutionWriter {
    file: Unfinished,
    first: Part,
    flush: Flush,
}

/// One solution of the file.
struct Part {
    comm: Comm,
    /// The unfinished file, the name that it will get, and the group in it.
    path: PathBuf,
    target: PathBuf,
    place: &'static str,
    /// None if the file is not compact.
    packed: Option<Packed>,
    /// This rank's first rows, and all ranks' counts.
    first: Rows,
    total: Rows,
}

/// This rank's share of a compact file.
struct Packed {
    packing: Packing,
    /// For each dataset, this rank's first row, and all ranks' count.
    first: Vec<usize>,
    total: Vec<usize>,
}

impl Packed {
    fn new(comm: &Comm, tables: &Tables, is_departure: bool) -> Result<Self> {
        let mut packing = comm.agree(Packing::of(tables, is_departure))?;
        packing.is_straight = comm.min(u8::from(packing.is_straight)) == 1;
        let share = |rows: u64| (comm.offset(rows) as usize, comm.sum(rows) as usize);
        let (first, total) = packing.datasets().iter().map(|dataset| share(dataset.rows as u64)).unzip();
        Ok(Self { packing, first, total })
    }

    /// The datasets of the mesh, or those that were solved for: each in one call.
    fn write(&self, file: &SharedFile, tables: &Tables, is_solved: bool) -> Result<()> {
        let datasets = self.packing.datasets();
        let mut due = datasets.iter().zip(&self.first).filter(|(dataset, _)| dataset.is_solved == is_solved);
        due.try_for_each(|(dataset, &first)| match self.packing.values(dataset, tables)? {
            Values::Counts(counts) => file.write(&dataset.name, first, &counts),
            Values::Numbers(numbers) => file.write(&dataset.name, first, &numbers),
        })
    }
}

impl SolutionWriter {
    /// Best done before solving: a full disk then costs no solve, and the disk works while the solver does.
    pub fn begin(
        destination: Destination,
        comm: &Comm,
        elements: &Elements,
        body: &Body,
        is_departure: bool,
    ) -> Result<Self> {
        let file = Unfinished::shared(comm, &behind_links(destination.path))?;
        let first = Part::begin((&file.path, PLACES[0]), destination, comm, elements, body, is_departure)?;
        let flush = if comm.on_node().is_root() { Flush::start(&file.path) } else { Flush::default() };
        Ok(Self { file, first, flush })
    }

    /// Adds the field, and its magnetic one if it has that, and gives the file its name.
    pub fn finish(self, field: &SolvedField) -> Result<()> {
        let Part { comm, target, packed, .. } = &self.first;
        let layout = if packed.is_some() { Layout::Compact } else { Layout::Full };
        self.first.write_solved(field)?;
        comm.agree(self.flush.wait().map_err(|cause| unwritable(target, cause)))?;
        let mut parts = vec![(self.first.total, field.tables())];
        if let Some(magnetic) = &field.magnetic {
            let (destination, body) =
                (Destination { path: target, layout }, magnetic.body.as_ref().expect("a solve has one"));
            let second = Part::begin((&self.file.path, PLACES[1]), destination, comm, &magnetic.elements, body, false)?;
            second.write_solved(magnetic)?;
            parts.push((second.total, magnetic.tables()));
        }
        comm.on_root(|| publish(&self.file, target, &parts, layout))
    }
}

impl Part {
    fn begin(
        (path, place): (&Path, &'static str),
        destination: Destination,
        comm: &Comm,
        elements: &Elements,
        body: &Body,
        is_departure: bool,
    ) -> Result<Self> {
        let (tables, lattices) = (elements.tables(), elements.lattices()?);
        let rows = |name: &str| tables.tables[name].rows();
        let own = Rows {
            nodes: elements.nodes,
            cells: lattices.iter().map(|lattice| lattice.cells.iter().product::<usize>()).sum::<usize>()
                * elements.axis.degree().pow(3),
            feet: rows("/mesh/feet"),
            blocks: rows("/mesh/blocks"),
            patches: rows("/mesh/patches"),
        };
        let (first, total) = (own.map(|n| comm.offset(n as u64) as usize), own.map(|n| comm.sum(n as u64) as usize));
        let (target, is_compact) = (behind_links(destination.path), destination.layout == Layout::Compact);
        let packed = is_compact.then(|| Packed::new(comm, tables, is_departure)).transpose()?;
        comm.on_root(|| {
            let body = base::spool::in_files(comm.size() > 1, || body.stored());
            let add = |file: &hdf5::Group| match &packed {
                Some(packed) => packed.packing.create(file, packed.total.iter().copied()),
                None => cells::create(file, comm, &total)
                    .and_then(|()| skeleton::add_full(file, tables, &total, is_departure)),
            };
            skeleton::create((path, place), tables, &body, add).map_err(|cause| unwritable(&target, cause))?;
            skeleton::reserve(path).map_err(|cause| unwritable(&target, cause))?;
            super::body::fill((path, place), &body).map_err(|cause| unwritable(&target, cause))
        })?;
        let writer = Self { comm: comm.clone(), path: path.into(), target, place, packed, first, total };
        if !is_compact && cells::are_compressed(comm, &total) {
            let own = lattices.iter().map(|lattice| writer.lattice(elements, lattice)).collect();
            cells::compress((path, place), comm, own, |cause| unwritable(&writer.target, cause))?;
        }
        writer.write(|file| match &writer.packed {
            Some(packed) => packed.write(file, tables, false),
            None => writer.write_structure(file, tables).and_then(|()| writer.write_nodes(file, elements, &lattices)),
        })?;
        Ok(writer)
    }

    fn write_solved(&self, field: &SolvedField) -> Result<()> {
        self.write(|file| match &self.packed {
            Some(packed) => packed.write(file, field.tables(), true),
            None => self.write_field(file, field),
        })?;
        let annotate = || skeleton::annotate((&self.path, self.place), field.tables());
        self.comm.on_root(|| annotate().map_err(|cause| unwritable(&self.target, cause)))
    }

    fn write(&self, content: impl FnOnce(&SharedFile) -> Result<()>) -> Result<()> {
        SharedFile::open(&self.comm, (&self.path, self.place))
            .and_then(|file| content(&file).and(file.close()))
            .map_err(|error| error.in_file(&self.target))
    }

    /// Runs of lattices, as many on every rank and about equal, so that ranks wait little for each other.
    fn batches<'a>(&self, lattices: &'a [NodeLattice]) -> Vec<(&'a [NodeLattice], Range<usize>)> {
        let own = lattices.last().map_or(0, |last| last.rows.end);
        let count = self.comm.max(own.div_ceil(NODES_A_WRITE) as u64) as usize;
        let end = |batch: usize| lattices.partition_point(|lattice| lattice.rows.start * count < batch * own);
        let row = |index: usize| lattices.get(index).map_or(own, |lattice| lattice.rows.start);
        (0..count).map(|batch| (&lattices[end(batch)..end(batch + 1)], row(end(batch))..row(end(batch + 1)))).collect()
    }

    /// The tables that let a reader find an element's nodes.
    fn write_structure(&self, file: &SharedFile, tables: &Tables) -> Result<()> {
        let Rows { nodes, feet, blocks, patches, .. } = self.first;
        for (name, first, shifts) in
            [("/mesh/blocks", blocks, [nodes, 0, 0, 0]), ("/mesh/patches", patches, [nodes, feet, 0, 0])]
        {
            let shifted = |row: [usize; 4]| [0, 1, 2, 3].map(|column| (row[column] + shifts[column]) as u64);
            file.write(
                name,
                first,
                &tables.tables[name].read_counts()?.into_iter().flat_map(shifted).collect::<Vec<_>>(),
            )?;
        }
        [("/mesh/block_bounds", blocks), ("/mesh/block_maps", blocks), ("/mesh/feet", feet), ("/mesh/rays", feet)]
            .into_iter()
            .try_for_each(|(name, first)| write_table(file, &tables.tables[name], first))
    }

    fn lattice(&self, elements: &Elements, lattice: &NodeLattice) -> Lattice {
        let shape = lattice.cells.map(|count| count * elements.axis.degree() + 1);
        Lattice { shape, first: self.first.nodes + lattice.rows.start }
    }

    /// Gives the cells that it wrote.
    fn write_cells<T: H5Type>(
        &self,
        file: &SharedFile,
        first: usize,
        lattices: impl Iterator<Item = Lattice>,
        convert: impl Fn(usize) -> T + Copy,
    ) -> Result<usize> {
        let mut corners = Vec::new();
        lattices.for_each(|lattice| lattice.push_cells(convert, &mut corners));
        file.write(cells::NAME, first, &corners).and(Ok(corners.len() / 8))
    }

    fn write_nodes(&self, file: &SharedFile, elements: &Elements, lattices: &[NodeLattice]) -> Result<()> {
        let (mut first_cell, mut coordinates) = (self.first.cells, Vec::new());
        for (batch, rows) in self.batches(lattices) {
            for lattice in batch {
                coordinates.extend(elements.points(lattice)?.iter().map(|point| point + elements.centre));
            }
            file.write::<f64>("/mesh/coordinates", self.first.nodes + rows.start, cast_slice(&coordinates))?;
            coordinates.clear();
            let lattices = batch.iter().map(|lattice| self.lattice(elements, lattice));
            first_cell += match self.total.is_wide() {
                _ if cells::are_compressed(&self.comm, &self.total) => 0,
                true => self.write_cells(file, first_cell, lattices, |node| node as i64)?,
                false => self.write_cells(file, first_cell, lattices, |node| node as i32)?,
            };
        }
        // A magnetisation may depend on the solution, and is written with that.
        let density = elements.tables().tables.get("/field/density");
        density.map_or(Ok(()), |table| write_table(file, table, self.first.nodes))
    }

    fn write_field(&self, file: &SharedFile, field: &SolvedField) -> Result<()> {
        let tables = field.tables();
        let [finite, infinite] = Tables::solved(tables.is_departure()).map(|name| tables.tables.get(name));
        let finite = finite.expect("a field has one");
        self.write_totals(file, field, finite)?;
        if tables.is_departure() {
            write_table(file, finite, self.first.nodes)?;
        }
        if let Some(displacement) = tables.tables.get("/field/displacement") {
            write_table(file, displacement, self.first.nodes)?;
        }
        infinite.map_or(Ok(()), |table| write_table(file, table, self.first.feet))
    }

    /// The potential, and gravity or B, at the nodes, from what was solved for in the `finite` elements.
    fn write_totals(&self, file: &SharedFile, field: &SolvedField, finite: &Table) -> Result<()> {
        let (elements, tables, radial) = (&field.elements, field.tables(), field.extent.radial.as_ref());
        let (mut potential, mut gravity, vector) =
            (Vec::new(), Vec::new(), format!("/field/{}", viewed(tables)[2].name));
        for (batch, rows) in self.batches(&elements.lattices()?) {
            for lattice in batch {
                let (points, solved) = (elements.points(lattice)?, finite.read(lattice.rows.clone())?);
                let first = potential.len();
                potential.extend_from_slice(&solved);
                gravity.extend(nodal_gravity(&elements.axis, lattice.cells, &points, &solved));
                let Some(radial) = radial.filter(|_| tables.is_departure()) else { continue };
                for (node, &point) in (first..).zip(&points) {
                    let (model_potential, model_gravity) = radial.potential_and_gravity(point);
                    potential[node] += model_potential;
                    gravity[node] += model_gravity;
                }
            }
            if tables.is_magnetic() {
                let magnetization = into_flux_density(tables, rows.clone(), &mut gravity)?;
                file.write::<f64>("/field/magnetization", self.first.nodes + rows.start, cast_slice(&magnetization))?;
            }
            file.write("/field/potential", self.first.nodes + rows.start, &potential)?;
            file.write::<f64>(&vector, self.first.nodes + rows.start, cast_slice(&gravity))?;
            skeleton::start_writeback(&self.path);
            potential.clear();
            gravity.clear();
        }
        Ok(())
    }
}

/// Turns H at the nodes of these rows into B. Returns M there, with what H itself induces.
fn into_flux_density(tables: &Tables, rows: Range<usize>, field: &mut [DVec3]) -> Result<Vec<DVec3>> {
    let mut magnetization = tables.table("/field/magnetization", 3)?.read_vectors(rows.clone())?;
    if let Some(susceptibility) = tables.tables.get("/field/susceptibility") {
        for ((sum, field), chi) in magnetization.iter_mut().zip(&*field).zip(&*susceptibility.read(rows)?) {
            *sum += field * chi;
        }
    }
    field.iter_mut().zip(&magnetization).for_each(|(field, magnetization)| *field = MU_0 * (*field + magnetization));
    Ok(magnetization)
}

/// Gives a whole file its name, and puts the XDMF file beside it in step.
pub(super) fn publish(file: &Unfinished, target: &Path, parts: &[(Rows, &Tables)], layout: Layout) -> Result<()> {
    let (name, beside) = (target.file_name().unwrap_or_default().to_string_lossy(), view_of(target));
    if layout == Layout::Compact {
        file.publish(target).map_err(|cause| unwritable(target, cause))?;
        // That of an earlier result names arrays that are gone. Any other file of its name is not ours to remove.
        let is_stale =
            beside.is_file() && std::fs::read_to_string(&beside).is_ok_and(|text| xdmf::describes(&text, &name));
        let failure = |cause| Error::system(format!("is out of date, and cannot be removed: {cause}")).in_file(&beside);
        return if is_stale { std::fs::remove_file(&beside).map_err(failure) } else { Ok(()) };
    }
    let view = Unfinished::new(Unfinished::name_beside(&beside));
    std::fs::write(&view.path, xdmf::describe(&name, parts)).map_err(|cause| unwritable(&beside, cause))?;
    file.publish(target).map_err(|cause| unwritable(target, cause))?;
    view.publish(&beside).map_err(|cause| unwritable(&beside, cause))
}

fn write_table(file: &SharedFile, table: &Table, first_row: usize) -> Result<()> {
    file.write(&table.name, first_row, &table.read(0..table.rows())?)
}
