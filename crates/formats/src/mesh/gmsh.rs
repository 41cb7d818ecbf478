//! Gmsh's MSH 2.2 and 4.1, in text and in binary.

use std::collections::BTreeMap;
use std::io::Read;

use rustc_hash::{FxHashMap, FxHashSet};

use super::scanner::Scanner;
use super::{CellShape, ElementBlock, Ids, MeshCell, MeshFile, NodeOrder};
use crate::delimited::quoted;
use crate::text::{self, unreadable};
use base::error::{Error, Result};
use base::spool::{Spool, paced, scan};

/// The header of a binary file is within this many bytes of its start.
const HEADER_BYTES: u64 = 4096;
/// By [`CellShape`], as [`NodeOrder::new`] takes them.
const ORDERS: [&str; 4] = [
    "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
    "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "01 03 04 12 14 23 24 34 0123",
    "01 12 02 03 23 13",
];

/// An element type's number of nodes, and its shape if it has a volume.
fn element_type(code: i64) -> Option<(usize, Option<CellShape>)> {
    use CellShape::{Hexahedron, Pyramid, Tetrahedron, Wedge};
    let from = |first: i64, counts: &[usize]| counts[(code - first) as usize];
    Some(match code {
        4 => (4, Some(Tetrahedron)),
        5 => (8, Some(Hexahedron)),
        6 => (6, Some(Wedge)),
        7 => (5, Some(Pyramid)),
        11 => (10, Some(Tetrahedron)),
        12 => (27, Some(Hexahedron)),
        13 => (18, Some(Wedge)),
        14 => (14, Some(Pyramid)),
        17 => (20, Some(Hexahedron)),
        18 => (15, Some(Wedge)),
        19 => (13, Some(Pyramid)),
        1..=3 => (from(1, &[2, 3, 4]), None),
        8..=10 => (from(8, &[3, 6, 9]), None),
        15..=16 => (from(15, &[1, 8]), None),
        20..=28 => (from(20, &[9, 10, 12, 15, 15, 21, 4, 5, 6]), None),
        36..=51 => (from(36, &[16, 25, 36, 12, 16, 20, 28, 36, 45, 55, 66, 49, 64, 81, 100, 121]), None),
        52..=66 => (from(52, &[18, 21, 24, 27, 30, 24, 28, 32, 36, 40, 7, 8, 9, 10, 11]), None),
        _ => return None,
    })
}

pub(super) fn read_from(mut source: impl Read) -> Result<MeshFile> {
    let mut head = Vec::new();
    source.by_ref().take(HEADER_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    let words = head.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let is_binary = words.skip_while(|word| word != b"$MeshFormat").nth(2).is_some_and(|flag| flag == b"1");
    let bytes = match is_binary {
        true => crate::source::spooled(head.chain(source)).map_err(unreadable)?,
        false => text::read_long_from(head.chain(source))?.into_bytes(),
    };
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    let (mut scanner, mut contents) = (Scanner::new(&bytes, is_binary), Contents::default());
    // Gmsh too passes over a title.
    if !bytes.trim_ascii_start().starts_with(b"$") && scanner.skip_to("$MeshFormat").is_err() {
        return Err(Error::input(
            "this is not a Gmsh file, an Exodus II file, a VTK file, TetGen's .node or .ele, or a SPECFEM3D folder",
        ));
    }
    while !scanner.is_finished() {
        contents.section(&mut scanner)?;
    }
    if !contents.has_elements {
        return Err(scanner.error("the file is cut short: it has no $Elements"));
    }
    Ok(contents.into_mesh())
}

/// An elementary volume, or its part in one partition.
#[derive(Default)]
struct Volume {
    number: i64,
    groups: Vec<i64>,
}

#[derive(Default)]
struct Contents {
    /// Until the end, an element's `block` is its place in `volumes`.
    mesh: MeshFile,
    /// 2 or 4, once the header is read.
    version: u8,
    has_elements: bool,
    ids: Ids,
    names: FxHashMap<i64, String>,
    volumes: Vec<Volume>,
    /// The place in `volumes`, by entity and, in version 2, physical group.
    volume_of: FxHashMap<[i64; 2], usize>,
    /// Entities that hold copies of another partition's elements.
    ghosts: FxHashSet<i64>,
    layouts: FxHashMap<i64, Option<NodeOrder>>,
}

impl Contents {
    fn section(&mut self, scanner: &mut Scanner) -> Result<()> {
        let word = String::from_utf8_lossy(scanner.word()?);
        let name = word.strip_prefix('$');
        let name = name.ok_or_else(|| scanner.error(format!("found {} in place of a section", quoted(&word))))?;
        let (end, name) = (format!("$End{name}"), name.to_ascii_lowercase());
        match (name.as_str(), self.version) {
            ("meshformat", 0) => self.header(scanner)?,
            ("nod" | "nodes" | "elements", 0) => {
                return Err(scanner.error("no $MeshFormat came before this; save the mesh as version 4.1 or 2.2"));
            }
            ("physicalnames", _) => self.names(scanner)?,
            ("nodes" | "parametricnodes", 2) => self.nodes_2(scanner, name != "nodes")?,
            ("elements", 2) => self.elements_2(scanner)?,
            ("entities" | "partitionedentities", 4) => self.entities(scanner, name != "entities")?,
            ("nodes", 4) => self.nodes_4(scanner)?,
            ("elements", 4) => self.elements_4(scanner)?,
            _ => scanner.skip_to(&end)?,
        }
        self.has_elements |= name == "elements";
        scanner.expect(&end)
    }

    fn header(&mut self, scanner: &mut Scanner) -> Result<()> {
        let version = String::from_utf8_lossy(scanner.word()?);
        self.version = match &*version {
            "2" | "2.0" | "2.1" | "2.2" => 2,
            "4.1" => 4,
            _ => return Err(scanner.error(format!("version {} is not read; save as 4.1 or 2.2", quoted(&version)))),
        };
        let (_, width) = (scanner.int()?, scanner.int()?);
        scanner.begin_data()?;
        self.mesh.format = format!("Gmsh {version} {}", if scanner.in_binary { "binary" } else { "ASCII" });
        if scanner.in_binary {
            match (self.version, width) {
                (2, 8) => {}
                (4, 4 | 8) => scanner.size_width = width as usize,
                _ => return Err(scanner.error(format!("numbers of {width} bytes are not read"))),
            }
            scanner.is_big_endian = match scanner.int()? {
                1 => false,
                0x0100_0000 => true,
                _ => return Err(scanner.error("the mark of the byte order is damaged")),
            };
        }
        Ok(())
    }

    fn names(&mut self, scanner: &mut Scanner) -> Result<()> {
        for _ in 0..scanner.count("names", 3)? {
            let (dimension, number) = (scanner.int()?, scanner.int()?);
            let name = text::decode_legacy(scanner.rest_of_line()).trim_matches('"').to_owned();
            if dimension == 3 && !name.is_empty() {
                self.names.insert(number, name);
            }
        }
        Ok(())
    }

    fn nodes_2(&mut self, scanner: &mut Scanner, is_parametric: bool) -> Result<()> {
        let count = scanner.count("nodes", 4)?;
        scanner.begin_data()?;
        for _ in 0..count {
            self.ids.add("node", scanner.id()?).map_err(|cause| scanner.error(cause))?;
            self.mesh.nodes.push(scanner.point()?);
            if is_parametric {
                let (dimension, _entity) = (scanner.int()?, scanner.int()?);
                scanner.skip_reals(dimension.rem_euclid(3) as usize)?;
            }
            scanner.end_line()?;
        }
        Ok(())
    }

    fn elements_2(&mut self, scanner: &mut Scanner) -> Result<()> {
        let mut left = scanner.count("elements", 2)?;
        scanner.begin_data()?;
        while left > 0 {
            // In binary, a run of elements shares one header.
            let id = if scanner.in_binary { None } else { Some(scanner.id()?) };
            let code = scanner.int()?;
            let run = if scanner.in_binary { scanner.count("elements", 2)? } else { 1 };
            left = left.checked_sub(run).ok_or_else(|| scanner.error("there are more elements than were announced"))?;
            let tag_count = scanner.count("tags", 1)?;
            for _ in 0..run {
                let id = id.map_or_else(|| scanner.id(), Ok)?;
                let mut tags = [0; 3];
                for place in 0..tag_count {
                    tags[place.min(2)] = scanner.int()?;
                }
                let volume = self.volume(tags[1], tags[0].saturating_abs());
                self.element(scanner, id, code, Some(volume))?;
            }
        }
        Ok(())
    }

    /// Physical group 0 is none.
    fn volume(&mut self, entity: i64, group: i64) -> usize {
        *self.volume_of.entry([entity, group]).or_insert_with(|| {
            self.volumes.push(Volume { number: entity, groups: Vec::from_iter((group != 0).then_some(group)) });
            self.volumes.len() - 1
        })
    }

    fn entities(&mut self, scanner: &mut Scanner, is_partitioned: bool) -> Result<()> {
        scanner.begin_data()?;
        if is_partitioned {
            let _partitions = scanner.id()?;
            for _ in 0..scanner.count("ghost entities", 2)? {
                let (entity, _partition) = (scanner.int()?, scanner.int()?);
                self.ghosts.insert(entity);
            }
        }
        let counts = (0..4).map(|_| scanner.count("entities", 5)).collect::<Result<Vec<_>>>()?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let entity = scanner.int()?;
                let mut number = entity;
                if is_partitioned {
                    (_, number, _) = (scanner.int()?, scanner.int()?, scanner.tags()?);
                }
                scanner.skip_reals(if dimension == 0 { 3 } else { 6 })?;
                let groups = scanner.tags()?.into_iter().map(i64::saturating_abs).filter(|&group| group != 0).collect();
                if dimension > 0 {
                    let _boundary = scanner.tags()?;
                }
                if dimension == 3 {
                    let volume = self.volume(entity, 0);
                    self.volumes[volume] = Volume { number, groups };
                }
            }
        }
        Ok(())
    }

    fn nodes_4(&mut self, scanner: &mut Scanner) -> Result<()> {
        runs(scanner, "nodes", 4, |scanner, [dimension, _, is_parametric], count| {
            for _ in 0..count {
                self.ids.add("node", scanner.id()?).map_err(|cause| scanner.error(cause))?;
            }
            for _ in 0..count {
                self.mesh.nodes.push(scanner.point()?);
                scanner.skip_reals(if is_parametric == 0 { 0 } else { dimension.clamp(0, 3) as usize })?;
                scanner.end_line()?;
            }
            Ok(())
        })
    }

    fn elements_4(&mut self, scanner: &mut Scanner) -> Result<()> {
        runs(scanner, "elements", 2, |scanner, [_, entity, code], count| {
            let volume = (!self.ghosts.contains(&entity)).then(|| self.volume(entity, 0));
            paced(0..count).try_for_each(|_| scanner.id().and_then(|id| self.element(scanner, id, code, volume)))
        })
    }

    /// Reads an element's nodes, and keeps it if it has a volume and belongs to one.
    fn element(&mut self, scanner: &mut Scanner, id: i64, code: i64, volume: Option<usize>) -> Result<()> {
        let (count, shape) = element_type(code).ok_or_else(|| {
            scanner.error(format!("element {id} is of type {code}; only volume elements of order 1 and 2 are read"))
        })?;
        let layout = self.layouts.entry(code);
        let layout =
            layout.or_insert_with(|| shape.and_then(|shape| NodeOrder::new(shape, count, ORDERS[shape as usize])));
        if let (Some(layout), Some(volume)) = (layout, volume) {
            let mut nodes = [0; 27];
            for node in &mut nodes[..count] {
                *node = self.ids.find(scanner.id()?, id).map_err(|cause| scanner.error(cause))?;
            }
            self.mesh.push(id, volume, layout, &nodes);
        } else {
            (0..count).try_for_each(|_| scanner.id().map(drop))?;
        }
        scanner.end_line()
    }

    /// An element in several physical groups goes to the smallest, which says most about it.
    fn into_mesh(self) -> MeshFile {
        let Self { mut mesh, volumes, names, version, .. } = self;
        let mut counts = vec![0; volumes.len()];
        scan(&mesh.elements).for_each(|element| counts[element.block] += 1);
        let used = || volumes.iter().zip(&counts).filter(|pair| *pair.1 > 0);
        let mut sizes = BTreeMap::<i64, usize>::new();
        for (volume, count) in used() {
            volume.groups.iter().for_each(|&group| *sizes.entry(group).or_default() += count);
        }
        let rank = |group: i64| (sizes.get(&group).copied().unwrap_or(usize::MAX), group);
        let number = |volume: &Volume| match sizes.is_empty() {
            true => volume.number,
            false => volume.groups.iter().copied().min_by_key(|&group| rank(group)).unwrap_or(0),
        };
        let numbers: Vec<i64> = volumes.iter().map(number).collect();
        let mut shared: usize = used().filter(|pair| pair.0.groups.len() > 1).map(|pair| pair.1).sum();
        if version == 2 && sizes.len() > 1 {
            shared = drop_repeats(&mut mesh, |volume| rank(numbers[volume]));
        }
        mesh.remark = (shared > 0).then(|| format!("{shared} elements in several physical groups go to the smallest"));
        let name = |number| names.get(&number).filter(|_| !sizes.is_empty()).cloned();
        mesh.set_blocks(
            |_, element| numbers[element.block],
            |number| ElementBlock { number, name: name(number), density: None },
        );
        mesh
    }
}

/// Reads a section of version 4: runs of `things` of at least `numbers` numbers, each run after three integers.
fn runs(
    scanner: &mut Scanner,
    things: &str,
    numbers: usize,
    mut run: impl FnMut(&mut Scanner, [i64; 3], usize) -> Result<()>,
) -> Result<()> {
    scanner.begin_data()?;
    let (runs, announced) = (scanner.count("entities", 4)?, scanner.count(things, numbers)?);
    let (_lowest, _highest, mut found) = (scanner.id()?, scanner.id()?, 0);
    for _ in 0..runs {
        let (header, count) = ([scanner.int()?, scanner.int()?, scanner.int()?], scanner.count(things, numbers)?);
        run(scanner, header, count)?;
        found += count;
    }
    match found == announced {
        true => Ok(()),
        false => Err(scanner.error(format!("{found} {things} end here, but {announced} were announced"))),
    }
}

/// Version 2 lists an element once for each of its groups. Keeps the lowest in `rank`, and counts such elements.
fn drop_repeats(mesh: &mut MeshFile, rank: impl Fn(usize) -> (usize, i64)) -> usize {
    const DROPPED: usize = usize::MAX;
    let key = |(cell, element): (usize, &MeshCell)| {
        let mut key = [cell as u32; 9];
        key[..8].copy_from_slice(&element.corners);
        key[..8].sort_unstable();
        key
    };
    let (keys, mut repeated) = (scan(&mesh.elements).enumerate().map(key).collect::<Spool<_>>().sorted(), 0);
    for same in paced(keys.chunk_by(|a, b| a[..8] == b[..8])).filter(|same| same.len() > 1) {
        let cells = || same.iter().map(|key| key[8] as usize);
        let best = cells().map(|cell| mesh.elements[cell]).min_by_key(|element| rank(element.block));
        cells().for_each(|cell| mesh.elements[cell].block = DROPPED);
        mesh.elements[same[0][8] as usize] = best.expect("there are several");
        repeated += 1;
    }
    mesh.elements = scan(&mesh.elements).filter(|element| element.block != DROPPED).copied().collect();
    repeated
}
