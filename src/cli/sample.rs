//! `gravinf sample`: the field at the points of a table, as CSV on standard output.

use std::path::PathBuf;

use glam::DVec3;

use crate::error::{Error, Result};
use crate::field::{Compass, Field, Value};
use crate::formats::points::{self, Frame, Points};

/// Write the potential and gravity at the points of a table, as CSV
#[derive(clap::Args)]
pub struct Sample {
    /// The file that `gravinf solve` wrote
    #[arg(value_name = "OUT.h5")]
    solution: PathBuf,
    /// A table with the columns x,y,z or longitude,latitude,radius; - is standard input
    #[arg(value_name = "POINTS.csv")]
    points: PathBuf,
    /// The unit of gravity; the potential is always in J/kg
    #[arg(long, value_enum, ignore_case = true, default_value_t = Units::Si)]
    units: Units,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Units {
    /// m/s²
    Si,
    /// 1e-5 m/s²
    Mgal,
}

impl Sample {
    pub fn run(&self) -> Result<()> {
        let field = Field::open(&self.solution)?;
        let table = points::read(&self.points)?;
        warn_of_small_radii(&table, &field);
        let position = |&[a, b, c]: &[f64; 3]| match table.frame {
            Frame::Cartesian => DVec3::new(a, b, c),
            Frame::Geographic => Compass::at(a, b).up * c,
        };
        let values = field.at_all(&table.coordinates.iter().map(position).collect::<Vec<_>>())?;
        super::print(to_csv(&table, &values, self.units).map_err(Error::system)?)
    }
}

/// Radii in km, or heights, put every point next to the planet's centre.
fn warn_of_small_radii(table: &Points, field: &Field) {
    let largest = table.coordinates.iter().map(|point| point[2]).fold(0.0, f64::max);
    let is_suspect = |surface: &f64| table.frame == Frame::Geographic && largest > 0.0 && largest < 0.01 * surface;
    if let Some(surface) = field.radius().filter(is_suspect) {
        tracing::warn!(
            "the largest radius is {largest} m and the planet's is {surface} m; \
             a radius counts from the centre, and for km its heading must be \"radius (km)\""
        );
    }
}

fn to_csv(table: &Points, values: &[Value], units: Units) -> csv::Result<Vec<u8>> {
    let added = match table.frame {
        Frame::Cartesian => ["potential", "gx", "gy", "gz"],
        Frame::Geographic => ["potential", "g_east", "g_north", "g_up"],
    };
    let scale = match units {
        Units::Si => 1.0,
        Units::Mgal => 1e5,
    };
    let mut output = csv::Writer::from_writer(Vec::new());
    output.write_record(kept_headings(&table.header, &added).iter().map(String::as_str).chain(added))?;
    let (mut record, mut digits) = (csv::ByteRecord::new(), ryu::Buffer::new());
    for ((row, &[a, b, _]), value) in table.rows.iter().zip(&table.coordinates).zip(values) {
        let gravity = match table.frame {
            Frame::Cartesian => value.gravity * scale,
            Frame::Geographic => Compass::at(a, b).components(value.gravity) * scale,
        };
        record.clear();
        record.extend(row.as_byte_record());
        for number in [value.potential, gravity.x, gravity.y, gravity.z] {
            // Adding zero turns -0 into 0.
            record.push_field(digits.format(number + 0.0).as_bytes());
        }
        output.write_byte_record(&record)?;
    }
    Ok(output.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

/// The input's headings, with `input_` before any that the output also has.
fn kept_headings(header: &[String], added: &[&str]) -> Vec<String> {
    let (mut kept, mut renamed) = (header.to_vec(), Vec::new());
    for index in (0..header.len()).filter(|&index| added.contains(&header[index].trim())) {
        let mut name = format!("input_{}", header[index].trim());
        while kept.contains(&name) {
            name.insert_str(0, "input_");
        }
        renamed.push(format!("{} as {name}", header[index].trim()));
        kept[index] = name;
    }
    if !renamed.is_empty() {
        tracing::warn!("the table already has columns that sample adds; keeping {}", renamed.join(", "));
    }
    kept
}
