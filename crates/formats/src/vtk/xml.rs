//! The XML formats of one file: .vti, .vtr, .vts and .vtu.

use std::borrow::Cow;

use super::encoded::{Compressor, Packing, Stream};
use super::numbers::{NumberType, number};
use super::tree::{APPENDED, Element};
use super::{Allowance, Dataset, Extent, Geometry, MOST_NUMBERS, Piece, has_length, surface_refusal};
use crate::arrays::NamedArray;
use crate::delimited::quoted;
use base::error::Result;
use base::spool::Spool;

pub(super) fn parse(bytes: &[u8]) -> Result<Dataset> {
    let tag = memchr::memmem::find(bytes, format!("<{APPENDED}").as_bytes());
    let end = tag.and_then(|tag| Some(tag + memchr::memchr(b'>', &bytes[tag..])? + 1));
    let (head, appended) = bytes.split_at(end.unwrap_or(bytes.len()));
    let head = String::from_utf8_lossy(head);
    let (document, remarks) = Element::parse(head.trim_start_matches('\u{feff}'))?;
    let root = document.children("VTKFile").next();
    let root = root.ok_or_else(|| base::error::Error::input("this is not a VTK file"))?;
    let kind = root.attribute("type").unwrap_or_default();
    if kind.ends_with("PolyData") {
        return Err(surface_refusal());
    }
    if !["ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid"].contains(&kind) {
        return Err(root.error(format!(
            "VTK's {} is not read; if it lists other files, as .pvtu, .vtm and .pvd do, open it in ParaView or pyvista, \
             merge its blocks and save it as one .vtu, .vti or .vtr",
            quoted(kind)
        )));
    }
    let encoding = root.children(APPENDED).next().and_then(|element| element.attribute("encoding"));
    let mut arrays = Arrays {
        packing: packing(root)?,
        appended: appended.trim_ascii_start().strip_prefix(b"_").unwrap_or_default(),
        is_base64: encoding.is_some_and(|encoding| encoding.eq_ignore_ascii_case("base64")),
        allowance: Allowance(MOST_NUMBERS),
    };
    let grid = root.child(kind)?;
    grid.child("Piece")?;
    let pieces = grid.children("Piece").map(|piece| arrays.piece(kind, grid, piece)).collect::<Result<_>>()?;
    Ok(Dataset { format: format!("VTK {kind}"), remarks, pieces })
}

fn packing(root: &Element) -> Result<Packing> {
    let choice = |name: &str, known: &[&str]| {
        let given = root.attribute(name).filter(|given| !given.is_empty()).unwrap_or(known[0]);
        let place = known.iter().position(|known| known.eq_ignore_ascii_case(given));
        place.ok_or_else(|| root.error(format!("the {name} {} is not read", quoted(given))))
    };
    let compressors = ["", "vtkZLibDataCompressor", "vtkLZ4DataCompressor", "vtkLZMADataCompressor"];
    Ok(Packing {
        is_big_endian: choice("byte_order", &["LittleEndian", "BigEndian"])? == 1,
        header_width: 4 << choice("header_type", &["UInt32", "UInt64"])?,
        compressor: [None, Some(Compressor::Zlib), Some(Compressor::Lz4), Some(Compressor::Lzma)]
            [choice("compressor", &compressors)?],
    })
}

/// Those of an attribute, or the `default` if it is absent.
fn numbers<const N: usize>(element: &Element, name: &str, default: Option<[f64; N]>) -> Result<[f64; N]> {
    let parse = |text: &str| text.split_whitespace().map(number).collect::<Option<Vec<_>>>()?.try_into().ok();
    let wanted = if N == 1 { "a number".to_owned() } else { format!("{N} numbers") };
    let found = element.attribute(name).map_or(default, parse);
    found.ok_or_else(|| element.error(format!("<{}> needs {wanted} as its {name}", element.name)))
}

struct Arrays<'a> {
    packing: Packing,
    /// From the place of offset 0 on.
    appended: &'a [u8],
    is_base64: bool,
    allowance: Allowance,
}

impl Arrays<'_> {
    fn piece(&mut self, kind: &str, grid: &Element, piece: &Element) -> Result<Piece> {
        let (geometry, [points, cells]) = if kind == "UnstructuredGrid" {
            let count = |name| numbers(piece, name, None).map(|[count]| count as usize);
            let counts = [count("NumberOfPoints")?, count("NumberOfCells")?];
            (self.unstructured(piece, counts)?, counts)
        } else {
            let extent = Extent::new(numbers(piece, "Extent", None)?).map_err(|error| error.at_line(piece.line))?;
            (self.lattice(kind, grid, piece, extent)?, extent.counts())
        };
        Piece::new(geometry, self.data(piece, "CellData", cells)?, self.data(piece, "PointData", points)?)
    }

    fn lattice(&mut self, kind: &str, grid: &Element, piece: &Element, extent: Extent) -> Result<Geometry> {
        Ok(match kind {
            "ImageData" => Geometry::Image {
                extent,
                origin: numbers(grid, "Origin", Some([0.0; 3]))?,
                spacing: numbers(grid, "Spacing", Some([1.0; 3]))?,
                direction: numbers(grid, "Direction", Some(glam::DMat3::IDENTITY.to_cols_array()))?,
            },
            "RectilinearGrid" => {
                let parent = piece.child("Coordinates")?;
                let mut axes = parent.children("DataArray");
                let [x, y, z] = extent.points.map(|count| {
                    self.values(axes.next().ok_or_else(|| parent.error("<Coordinates> needs three arrays"))?, count)
                });
                Geometry::Rectilinear { extent, coordinates: [x?, y?, z?] }
            }
            _ => Geometry::Structured { extent, points: self.points(piece, extent.counts()[0])? },
        })
    }

    fn unstructured(&mut self, piece: &Element, [points, cells]: [usize; 2]) -> Result<Geometry> {
        let points = self.points(piece, points)?;
        let mut named = |name: &str, count: usize| {
            if count == 0 {
                return Ok(Spool::default());
            }
            let parent = piece.child("Cells")?;
            let is_named = |array: &&Element| array.attribute("Name").is_some_and(|own| own.eq_ignore_ascii_case(name));
            let array = parent.children("DataArray").find(is_named);
            self.values(array.ok_or_else(|| parent.error(format!("<Cells> has no array \"{name}\"")))?, count)
        };
        let (ends, types) = (named("offsets", cells)?, named("types", cells)?);
        let connectivity = named("connectivity", ends.last().map_or(0, |&end| end as usize))?;
        Ok(Geometry::Unstructured { points, connectivity, ends, types })
    }

    fn points(&mut self, piece: &Element, count: usize) -> Result<Spool<f64>> {
        match count {
            0 => Ok(Spool::default()),
            _ => self.values(piece.child("Points")?.child("DataArray")?, count.saturating_mul(3)),
        }
    }

    /// The arrays of numbers that have one component.
    fn data(&mut self, piece: &Element, parent: &str, count: usize) -> Result<Vec<NamedArray>> {
        let arrays = piece.children(parent).flat_map(|parent| parent.children("DataArray"));
        let plain = arrays.filter(|array| {
            array.attribute("NumberOfComponents").is_none_or(|components| ["1", ""].contains(&components))
                && array.attribute("type") != Some("String")
        });
        let name = |array: &Element| array.attribute("Name").unwrap_or("unnamed").to_owned();
        plain.map(|array| Ok(NamedArray { name: name(array), values: self.values(array, count)? })).collect()
    }

    fn values(&mut self, array: &Element, count: usize) -> Result<Spool<f64>> {
        let name = array.attribute("Name").unwrap_or("unnamed");
        let fault = |cause: String| array.error(format!("the array {} {cause}", quoted(name)));
        let word = |name: &str| array.attribute(name).unwrap_or_default().to_ascii_lowercase();
        let kind = NumberType::named(&word("type"));
        let kind = kind.ok_or_else(|| fault(format!("has the type {}, which is no number", quoted(&word("type")))))?;
        self.allowance.spend(count).map_err(|cause| array.error(cause))?;
        let words = array.text.iter().flat_map(|text| text.split_ascii_whitespace());
        let decode = |stream: Stream| {
            let bytes = self.packing.unpack(stream, kind.bytes(count)).map_err(fault)?;
            Ok(kind.decode(&bytes, count, self.packing.is_big_endian))
        };
        let values: Spool<f64> = match &*word("format") {
            _ if count == 0 => Ok(Spool::default()),
            "ascii" | "" => {
                let value = |word| number(word).ok_or_else(|| fault(format!("holds {}, no number", quoted(word))));
                words.map(value).collect()
            }
            "binary" => decode(Stream::new(
                words.map(Cow::from).reduce(|all, word| all + word).unwrap_or_default().as_bytes(),
                true,
            )),
            "appended" => {
                let [offset] = numbers(array, "offset", None)?;
                decode(Stream::new(self.appended.get(offset as usize..).unwrap_or_default(), self.is_base64))
            }
            other => Err(fault(format!("has the format {}, which is not read", quoted(other)))),
        }?;
        has_length(name, &values, count).map(|()| values).map_err(|error| error.at_line(array.line))
    }
}
