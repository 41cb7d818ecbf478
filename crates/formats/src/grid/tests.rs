use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::axes::GridAxis;
use super::*;
use crate::netcdf::Type;
use crate::netcdf::fixture::{FORMATS, Fixture};
use crate::properties::seeded;
use crate::surface::{self, SurfaceData};

/// A region across the dateline, with a jump.
const AXES: [&[f64]; 3] = [&[170.1, 175.0, -178.0], &[-10.2, 20.0], &[5.0, 400.0, 400.0, 900.0]];
const NAMES: [&str; 3] = ["longitude", "latitude", "depth"];

fn value([column, row, level]: [usize; 3]) -> f64 {
    (100 * row + 10 * column + level) as f64
}

/// The indices of the nodes of [`AXES`], with the axes nested in `order` and some reversed.
fn nodes(order: &[usize], reversed: [bool; 3]) -> Vec<[usize; 3]> {
    let node = |mut rest: usize| {
        let mut node = [0; 3];
        for &axis in order.iter().rev() {
            let length = AXES[axis].len();
            node[axis] = if reversed[axis] { length - 1 - rest % length } else { rest % length };
            rest /= length;
        }
        node
    };
    (0..24).map(node).collect()
}

fn volume(order: &[usize], reversed: [bool; 3]) -> Fixture {
    let mut fixture = Fixture::default();
    for axis in 0..3 {
        let mut nodes = AXES[axis].to_vec();
        if reversed[axis] {
            nodes.reverse();
        }
        fixture = fixture.axis(NAMES[axis], &nodes, &[("units", ["degrees_east", "degrees_north", "km"][axis])]);
    }
    let values: Vec<f64> = nodes(order, reversed).into_iter().map(value).collect();
    fixture.array("dvs", order, Type::Float(4), &values, &[("units", "% ")])
}

fn with_file<T>(write: impl FnOnce(&Path), read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("grid");
    write(&path);
    read(&path)
}

fn text_volume(text: &str) -> Result<GeographicGrid> {
    from_table(&LongTable::parse(text, 0)?, GridKind::Volume, None, Path::new("grid"))?.volume(Path::new("grid"))
}

fn grid_of(surface: Result<SurfaceData>) -> Result<GeographicGrid> {
    surface.map(|surface| match surface {
        SurfaceData::Grid(grid) => grid,
        other => panic!("{other:?}"),
    })
}

fn text_surface(text: &str) -> Result<GeographicGrid> {
    grid_of(surface::parse(text, &Default::default(), Path::new("grid")))
}

fn assert_is_the_volume(grid: GeographicGrid) {
    assert_eq!((grid.longitudes, grid.latitudes), (vec![170.1, 175.0, 182.0], vec![-10.2, 20.0]));
    assert_eq!((grid.depths, grid.units), (vec![5e3, 4e5, 4e5, 9e5], Some("%".into())));
    assert_eq!(grid.values, nodes(&[1, 0, 2], [false; 3]).into_iter().map(value).collect::<Vec<_>>());
}

pub(crate) fn assert_is_sound(grid: &GeographicGrid) {
    let GeographicGrid { longitudes, latitudes, depths, values, .. } = grid;
    assert!([longitudes, latitudes].iter().all(|nodes| nodes.len() >= 2 && nodes.is_sorted_by(|a, b| a < b)));
    assert!(longitudes[longitudes.len() - 1] <= longitudes[0] + 360.0 && latitudes.iter().all(|at| at.abs() <= 90.0));
    assert!(depths.is_empty() || depths.is_sorted() && depths.first() < depths.last());
    assert_eq!(values.len(), longitudes.len() * latitudes.len() * depths.len().max(1));
    assert!(values.iter().any(|value| value.is_finite()) && !values.iter().any(|value| value.is_infinite()));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_order_and_direction_gives_the_same_volume(
        order in Just(vec![0, 1, 2]).prop_shuffle(),
        reversed: [bool; 3],
        format in select(&FORMATS),
    ) {
        assert_is_the_volume(with_file(|path| volume(&order, reversed).write(path, format), |path| read_volume(path, None))?);
        let mut text = "# dataset: GeoCSV2.0\n# z_column: depth\n# z_units: m\n# dvs_units: %\nlatitude|longitude|depth|dvs\n".to_owned();
        for node in nodes(&order, reversed) {
            text += &format!("{}|{}|{}|{}\n", AXES[1][node[1]], AXES[0][node[0]], 1e3 * AXES[2][node[2]], value(node));
        }
        assert_is_the_volume(text_volume(&text)?);
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_classic_file_is_refused_or_sound(
        version in select(&FORMATS[..3]),
        edits in prop::collection::vec((any::<Index>(), select(&[0u8, 1, 2, 4, 127, 128, 255])), 1..4),
    ) {
        let mut bytes = volume(&[2, 1, 0], [false; 3]).classic(version);
        edits.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        if let Ok(grid) = with_file(|path| std::fs::write(path, bytes).unwrap(), |path| read_volume(path, None)) {
            assert_is_sound(&grid);
        }
    }
}

#[test]
fn a_variable_is_chosen_by_name() {
    let fixture = volume(&[0, 1, 2], [false; 3]).array("dvp", &[0, 1, 2], Type::Float(4), &[1.0; 24], &[]);
    let read = |name| with_file(|path| fixture.write(path, 1), |path| read_volume(path, name));
    assert_eq!(read(Some("dvp")).unwrap().values, [1.0; 24]);
    for name in [None, Some("rho")] {
        assert!(read(name).unwrap_err().to_string().ends_with("`dvs`, `dvp`"));
    }
}

#[test]
fn longitudes_are_unwrapped() {
    let label = axes::Metadata::default();
    for (given, nodes, sources) in [
        (&[0.0, 10.0, 340.0, 350.0][..], &[-20.0, -10.0, 0.0, 10.0][..], &[2, 3, 0, 1][..]),
        (&[-180.0, -170.0, 170.0, 180.0], &[170.0, 180.0, 190.0], &[2, 3, 1]),
        (&[180.0, 270.0, 0.0, 90.0], &[0.0, 90.0, 180.0, 270.0], &[2, 3, 0, 1]),
        (&[180.0, -180.0], &[-180.0, 180.0], &[1, 0]),
        (&[-120.0, 0.0, 120.0, 240.0, 360.0], &[-120.0, 0.0, 120.0, 240.0], &[0, 1, 2, 3]),
    ] {
        let axis = GridAxis::longitudes(given, &label).unwrap();
        assert_eq!((&axis.nodes[..], &axis.sources[..]), (nodes, sources));
    }
    assert!(GridAxis::longitudes(&[0.0, 250.0, 500.0], &label).is_err());
}

#[test]
fn gmt_grids_of_both_layouts_and_registrations() {
    let read =
        |fixture: Fixture| grid_of(with_file(|path| fixture.write(path, 1), |path| surface::read(path, None))).unwrap();
    let old = |x_range: [f64; 2], offset| {
        (Fixture::default().dimension("side", 2).dimension("xysize", 4))
            .array("x_range", &[0], Type::Float(8), &x_range, &[("units", "user_x_unit")])
            .array("y_range", &[0], Type::Float(8), &[0.0, 4.0], &[])
            .array("dimension", &[0], Type::Signed(4), &[2.0, 2.0], &[])
            .array("z", &[1], Type::Float(4), &[3.0, 4.0, 1.0, 2.0], &[("node_offset", offset)])
    };
    let grid = read(old([10.0, 18.0], "0"));
    assert_eq!(
        (grid.longitudes, grid.latitudes, grid.values),
        (vec![10.0, 18.0], vec![0.0, 4.0], vec![1.0, 2.0, 3.0, 4.0].into())
    );
    let coards = Fixture::default().axis("x", &[12.0, 16.0], &[]).axis("y", &[1.0, 3.0], &[]);
    let coards = coards.array("z", &[1, 0], Type::Signed(2), &[1.0, 2.0, 3.0, 4.0], &[("node_offset", "1")]);
    for grid in [read(old([10.0, 18.0], "1")), read(coards)] {
        assert_eq!((grid.longitudes, grid.latitudes), (vec![10.0, 12.0, 16.0, 18.0], vec![0.0, 1.0, 3.0, 4.0]));
        assert_eq!(grid.values[4..12], [1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0]);
    }
    assert_eq!(read(old([0.0, 360.0], "1")).longitudes, [90.0, 270.0]);
}

#[test]
fn every_dialect_gives_the_same_surface() {
    for text in [
        "0 5 1.5\n10 5 NaN\n0 6 3\n10 6 4\n",
        "Moho of 2020\n\n10\t6\t4\n0\t5\t1,5 # best\n0\t6\t3\n10\t5\tnan\n",
        "lon lat moho note\n0 5 1.5 good\n10 5 nan\n0 6 3\n10 6 4 poor\n",
        "# lat lon depth\n5 0 1.5\n6 0 3\n6 10 4\n5 10 NA\n",
        "x,y,z\n0, 5, 1.5\n10, 5,\n0, 6, 3\n10, 6, 4\n0, 6, 3\n",
        "# dataset: GeoCSV 2.0\n# field_missing: ;;-99\nLat;Lon;moho\n5;0;1,5\n5;10;-99\n6;0;3\n6;10;4\n",
    ] {
        let GeographicGrid { longitudes, latitudes, values, .. } = text_surface(text).unwrap();
        assert_eq!(format!("{longitudes:?} {latitudes:?} {values:?}"), "[0.0, 10.0] [5.0, 6.0] [1.5, NaN, 3.0, 4.0]");
    }
    for heading in ["lon lat moho (km)", "lon lat moho\ndeg deg km", "# field_unit: deg, deg, km\nlon lat moho"] {
        let grid = text_surface(&format!("{heading}\n0 5 1\n1 5 2\n0 6 3\n1 6 4\n")).unwrap();
        assert_eq!(grid.units.as_deref(), Some("km"));
    }
}

#[test]
fn bad_tables_are_refused_with_the_cause() {
    let scattered: String = (0..30).map(|point| format!("{point} {point} 1\n")).collect();
    for (text, cause) in [
        ("0 5 1\n1 5 2\n0 6 3\n", "line 3: the file is cut short"),
        ("0 5 1\n1 5 2\n0 6 3\n1 6\n", "line 4: the row has 2 cells"),
        ("x,y,z\n0,(4),(1)\n0,5,1\n1,5,2\n0,6,3\n1,6,4\n", "line 2: the y"),
        ("0 5 x\n1 5 2\n0 6 3\n1 6 4\n", "line 1: the value \"x\""),
        ("0 5 1\n1 5 2\n0 6 3\n1 6 4\n0 5 7\n", "line 5: line 1 gives another value"),
        ("0 95 1\n1 95 2\n0 6 3\n1 6 4\n", "95, which is not within ±90°"),
        ("x(km) y(km) z\n0 5 1\n1 5 2\n0 6 3\n1 6 4\n", "needs longitude and latitude"),
        ("east north h\n0 5 1\n1 5 2\n0 6 3\n1 6 4\n", "does not name a longitude"),
        ("0 5 nan\n1 5 nan\n0 6 nan\n1 6 nan\n", "every value is missing"),
        (&scattered, "not on a grid"),
    ] {
        let message = text_surface(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
