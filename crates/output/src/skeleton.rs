//! A solution file's groups, datasets and attributes. One rank makes them, and reserves their space on the disk.

use std::os::fd::AsRawFd;
use std::path::Path;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Location};

use field::tables::{Attribute, Tables};
use model::body::stored::StoredBody;

/// Rows of each kind of dataset.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    pub nodes: usize,
    pub cells: usize,
    pub feet: usize,
    pub blocks: usize,
    pub patches: usize,
}

impl Rows {
    pub fn map(self, mut change: impl FnMut(usize) -> usize) -> Self {
        let [nodes, cells, feet, blocks, patches] =
            [self.nodes, self.cells, self.feet, self.blocks, self.patches].map(&mut change);
        Self { nodes, cells, feet, blocks, patches }
    }

    /// Whether the cells' corners need 64 bits.
    pub fn is_wide(&self) -> bool {
        self.nodes > i32::MAX as usize
    }
}

/// The groups that hold a solution: the root, and for a case with both mass and magnetisation the latter's.
pub const PLACES: [&str; 2] = ["/", "/magnetic/"];

/// A dataset that viewers show at the nodes.
#[derive(Clone, Copy)]
pub struct Viewed {
    /// In `/field`.
    pub name: &'static str,
    pub is_vector: bool,
    /// Whether it is stored in single precision.
    pub is_single: bool,
    units: &'static str,
}

/// The body's properties, then the potential, then the vector that follows from it; and last any that was solved for too.
pub fn viewed(tables: &Tables) -> Vec<Viewed> {
    let all: &[_] = match tables.is_magnetic() {
        true => &[("magnetization", true, "A m-1"), ("potential", false, "A"), ("magnetic_anomaly", true, "T")],
        false => &[("density", false, "kg m-3"), ("potential", false, "m2 s-2"), ("gravity", true, "m s-2")],
    };
    let solved = tables.is_deformation().then_some(&("displacement", true, "m"));
    // A deformation's gravity is a small change, known to far fewer digits, and nothing but viewers reads it.
    let is_single = |name| solved.is_some() && name == "gravity";
    let view = |&(name, is_vector, units)| Viewed { name, is_vector, is_single: is_single(name), units };
    all.iter().chain(solved).map(view).collect()
}

pub fn potential_units(tables: &Tables) -> &'static str {
    viewed(tables)[1].units
}

/// Makes one of the [`PLACES`], and for the first the file. `tables` are one rank's, and give what all ranks have alike.
/// `add` makes the datasets that the ranks share out.
pub fn create(
    (path, place): (&Path, &str),
    tables: &Tables,
    body: &StoredBody,
    add: impl FnOnce(&Group) -> hdf5::Result<()>,
) -> hdf5::Result<()> {
    // From this version on, an attribute may exceed 64 KiB.
    let new = || File::with_options().with_fapl(|list| list.libver_v18().file_locking(false)).create(path);
    let file = if place == PLACES[0] { new() } else { reopen(path) }?;
    let group = if place == PLACES[0] { file.group(place) } else { file.create_group(place) }?;
    group.create_group("mesh")?;
    group.create_group("field")?;
    super::body::create(&group, body)?;
    for table in
        ["/mesh/layers", "/field/radial_model", "/field/solids"].into_iter().filter_map(|name| tables.tables.get(name))
    {
        let values = table.read(0..table.rows()).map_err(|error| error.to_string())?;
        dataset::<f64>(&group, &table.name, &table.shape, "")?.write_raw(&values[..])?;
    }
    add(&group)?;
    drop(group);
    file.close()
}

/// The datasets of a file that is not compact, but for its cells.
pub fn add_full(file: &Group, tables: &Tables, rows: &Rows, is_departure: bool) -> hdf5::Result<()> {
    dataset::<u64>(file, "/mesh/blocks", &[rows.blocks, 4], "")?;
    dataset::<u64>(file, "/mesh/patches", &[rows.patches, 4], "")?;
    let [finite, infinite] = Tables::solved(is_departure);
    let mut numbers = vec![
        ("/mesh/block_bounds", vec![rows.blocks, 6], "m"),
        ("/mesh/block_maps", vec![rows.blocks, 81], "m"),
        ("/mesh/feet", vec![rows.feet, 3], "m"),
        ("/mesh/rays", vec![rows.feet, 3], ""),
        ("/mesh/coordinates", vec![rows.nodes, 3], "m"),
    ];
    numbers.extend(is_departure.then(|| (finite, vec![rows.nodes], potential_units(tables))));
    if let (Ok("infinite"), Ok(degree)) = (tables.text("boundary"), tables.number("outward_degree")) {
        numbers.push((infinite, vec![rows.feet, degree as usize], potential_units(tables)));
    }
    for Viewed { name, is_vector, is_single, units } in viewed(tables) {
        let create = if is_single { dataset::<f32> } else { dataset::<f64> };
        create(file, &format!("/field/{name}"), &[rows.nodes, 3][..1 + usize::from(is_vector)], units)?;
    }
    numbers.into_iter().try_for_each(|(name, shape, units)| dataset::<f64>(file, name, &shape, units).map(drop))
}

pub fn reopen(path: &Path) -> hdf5::Result<File> {
    File::with_options().with_fapl(|list| list.libver_v18().file_locking(false)).open_rw(path)
}

pub fn annotate((path, place): (&Path, &str), tables: &Tables) -> hdf5::Result<()> {
    let file = reopen(path)?;
    let mut attributes = tables.attributes.clone();
    let (major, minor, patch) = hdf5::library_version();
    attributes.extend([
        ("format".to_owned(), Attribute::Text("gravinf".to_owned())),
        ("format_version".to_owned(), Attribute::Count(super::FORMAT_VERSION)),
        ("hdf5_version".to_owned(), Attribute::Text(format!("{major}.{minor}.{patch}"))),
    ]);
    attributes.iter().try_for_each(|(name, value)| attach(&*file.group(place)?, name, value))?;
    file.close()
}

/// Claims the blocks of a sparse file, so that a full disk shows now and not halfway through a collective write.
pub fn reserve(path: &Path) -> std::io::Result<()> {
    let file = std::fs::OpenOptions::new().write(true).open(path)?;
    #[cfg(target_os = "linux")]
    // SAFETY: an open descriptor.
    if unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, file.metadata()?.len() as libc::off_t) } != 0 {
        let cause = std::io::Error::last_os_error();
        // Some file systems cannot reserve; there the writes themselves report a full disk.
        if matches!(cause.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG)) {
            return Err(cause);
        }
    }
    Ok(())
}

/// Starts moving what is written so far to the disk, and does not wait for it.
pub fn start_writeback(path: &Path) {
    #[cfg(target_os = "linux")]
    if let Ok(file) = std::fs::File::open(path) {
        // SAFETY: an open descriptor.
        unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
    }
}

/// A `name` counts from the group, also if it starts with a slash.
pub fn dataset<T: H5Type>(file: &Group, name: &str, shape: &[usize], units: &str) -> hdf5::Result<hdf5::Dataset> {
    let builder = file.new_dataset::<T>().alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).no_chunk();
    let dataset = builder.shape(shape).create(name.trim_start_matches('/'))?;
    if !units.is_empty() {
        attach(&dataset, "units", &Attribute::Text(units.to_owned()))?;
    }
    Ok(dataset)
}

pub fn attach(place: &Location, name: &str, value: &Attribute) -> hdf5::Result<()> {
    match value {
        Attribute::Text(text) => {
            let text: VarLenUnicode = text.replace('\0', "").parse().map_err(|_| "text that HDF5 cannot hold")?;
            place.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
        }
        Attribute::Count(count) => place.new_attr::<u32>().create(name)?.write_scalar(count),
        Attribute::Number(number) => place.new_attr::<f64>().create(name)?.write_scalar(number),
        Attribute::Numbers(list) => place.new_attr::<f64>().shape(list.len()).create(name)?.write_raw(list),
    }
}
