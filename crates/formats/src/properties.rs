//! Whatever is done to a file, a reader refuses it or returns something sound. What is written reads back.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::radial::{self, Hints, Interpolation};
use super::surface::{self, SurfaceData};
use super::{grid, points, text};
use crate::delimited::LongTable;

const MODELS: &[&str] = &[
    "0 6 3.5 3\nmantle\n1200 8 4.5 3.5\n1200 5 0 7.5\n2000 5.5 0 8\n",
    "Body\n0 1. 1\n3 0 2\n0. 8000\n800000. 7500\n2000000. 3000\n",
    "Body\n0 1. 0\n1 0 0 2000\n5 0 2000\n8 0 -2\n1 0\n1 0\n1 0\n1 0\n",
    "UNITS m\nCOLUMNS radius rho\n2e6 3000\n0 8000\n",
    "depth (km);r;ρ\nkm;km;g/cm³\n0;2000;3,5\n2000;0;8\n",
];
const POINTS: &[&str] = &["name,x,y,z\n\"a,b\",1,2,3\nc,4,5,6\n", "# lon lat r (km)\n10 20 6371\n-5 90 0\n"];
const GRIDS: &[&str] = &[
    "-180 5 1\n170 5 2\n180 5 1\n-180 6 3\n170 6 4\n180 6 3\n",
    "# depth_units: km\nlon|lat|depth|v\n0|0|1|1\n0|0|2|1\n0|0|2|5\n0|1|1|1\n0|1|2|1\n1|0|1|1\n1|0|2|1\n1|1|1|1\n1|1|2|1\n",
    "0 0 1 0\n1 0 2 0\n1 1 3 4\n",
    "norm unnormalized\nend_of_head\ngfc 0 0 1 0\ngfc 2 2 3 4\n",
];
const DEBRIS: &[&str] =
    &["", "\n", "\r", " ", "\t", ",", ";", "\"", "#", "(", ")", "-", ".", "0", "9", "e308", "nan", "é", "\u{a0}", "\0"];

/// One of `samples` with a few stretches of bytes replaced.
pub(super) fn mangle(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edits = prop::collection::vec((any::<Index>(), 0..8usize, select(DEBRIS)), 0..4);
    (select(samples), edits).prop_map(|(mut bytes, edits)| {
        for (place, length, debris) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..(start + length).min(bytes.len()), debris.bytes());
        }
        bytes
    })
}

/// The same, decoded as a text file would be.
pub(super) fn mangled(samples: &[&str]) -> impl Strategy<Value = String> + use<> {
    let samples = samples.iter().map(|sample| sample.as_bytes().to_vec()).collect();
    mangle(samples).prop_map(|bytes| text::read_from(&bytes[..]).unwrap_or_default())
}

pub(super) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_model_that_is_accepted_is_whole(text in mangled(MODELS), steps: bool, has_radius: bool) {
        let interpolation = steps.then_some(Interpolation::Steps);
        let hints = Hints { interpolation, surface_radius: has_radius.then_some(2e6), ..Hints::default() };
        if let Ok((table, _)) = radial::parse(&text, None, &hints) {
            prop_assert!(table.rows.len() >= 2 && table.rows[0][0] == 0.0);
            prop_assert!(table.rows.is_sorted_by_key(|row| row[0]));
            prop_assert!(table.rows.iter().flatten().all(|value| value.is_finite() && *value >= 0.0));
        }
    }

    #[test]
    fn written_points_read_back_exactly(
        written in prop::collection::vec(prop::array::uniform3(-1e8..1e8f64), 1..5),
        (delimiter, decimal) in select(&[(",", "."), (", ", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", ".")]),
        name in select(&["A", "7", "\"Site 7, north\""]),
    ) {
        let mut text = ["name", "x", "y", "z\n"].join(delimiter);
        for point in &written {
            let numbers = point.map(|value| value.to_string().replace('.', decimal));
            text += &format!("{name}{delimiter}{}\n", numbers.join(delimiter));
        }
        prop_assert_eq!(points::parse(&text, Path::new("points.csv"), Default::default())?.coordinates, written);
    }

    #[test]
    fn points_that_are_accepted_are_finite_and_complete(text in mangled(POINTS)) {
        if let Ok(table) = points::parse(&text, Path::new("points.csv"), Default::default()) {
            prop_assert!((0..table.lines.len()).all(|row| table.row(row).count() == table.header.len()));
            prop_assert!(table.coordinates.iter().flatten().all(|value| value.is_finite()));
        }
    }

    #[test]
    fn a_grid_or_series_that_is_accepted_is_sound(text in mangled(GRIDS)) {
        let path = Path::new("grid");
        if let Ok(grid) = LongTable::parse(&text, 0).and_then(|table| grid::from_table(&table, grid::GridKind::Volume, None, path)?.volume(path)) {
            grid::tests::assert_is_sound(&grid);
        }
        match surface::parse(&text, &Default::default(), path) {
            Ok(SurfaceData::Grid(grid)) => grid::tests::assert_is_sound(&grid),
            Ok(SurfaceData::Harmonics { coefficients, .. }) => {
                let mut terms = (0..=coefficients.degree()).flat_map(|l| (0..=l).map(move |m| (l, m)));
                prop_assert!(terms.all(|(l, m)| coefficients.get(l, m).iter().all(|value| value.is_finite())));
            }
            Err(_) => {}
        }
    }
}
