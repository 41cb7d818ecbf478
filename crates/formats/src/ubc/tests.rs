use proptest::prelude::*;

use super::*;
use crate::points;
use crate::properties::{mangled, seeded};

const MESH: &str = "2 1 3\n10 20 5\n2*1.5\n4\n1 2*2\n";
const OCTREE: &str =
    "4 2 2\n10 20 5\n1 2 3\n9\n1 1 1 2\n3 1 1 1\n4 1 1 1\n3 2 1 1\n4 2 1 1\n3 1 2 1\n4 1 2 1\n3 2 2 1\n4 2 2 1\n";
const MODEL: &str = "1\n2\n3\n4\n5\n6\n";
const STATIONS: &str = "2 !! # of data\n\n1.5 2 3 0.1 0.01\n4 5 -6e0 0.2 0.01 ! last\n";

fn model_of(text: &str, counts: [usize; 3], inactive: Option<f64>) -> Result<CellValues> {
    of_property(text, counts, inactive, Property::Density)
}

/// With 0 in empty cells.
fn of_property(text: &str, counts: [usize; 3], inactive: Option<f64>, property: Property) -> Result<CellValues> {
    let edges = counts.map(|count| (0..=count).map(|edge| edge as f64).collect());
    let lattice = Lattice::Tensor(TensorMesh { edges, description: String::new() });
    let mut model = model::parse(text, &lattice, property, &VoxelHints { inactive, ..VoxelHints::default() })?;
    model.values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
    Ok(model)
}

fn stations_of(text: &str) -> Result<points::Points> {
    points::parse(text, Path::new("survey.loc"), Default::default())
}

#[test]
fn every_dialect_gives_the_same_mesh() {
    for text in [
        MESH,
        "! made for a test\n2 1 3 ! cells\n\n10 20 5\n1.5\n1.5 4 1\n2 2",
        "Mesh\n2, 1, 3\n1D1, 20., 5\n2 * 1.5\n1*4\n1,2,2\n",
        "2 1 3\n10,0 20,0 5,0\n2*1,5\n4\n1 2*2\n",
    ] {
        let edges = [vec![10.0, 11.5, 13.0], vec![20.0, 24.0], vec![0.0, 2.0, 4.0, 5.0]];
        assert_eq!(parse_mesh(text).unwrap(), UbcMesh::Tensor(edges));
    }
}

#[test]
fn bad_meshes_are_refused_with_the_line() {
    for (text, message) in [
        ("2 1\n", "line 1: a tensor mesh begins"),
        ("2 1 99999999999\n0 0 0\n", "line 1: a tensor mesh begins"),
        ("2 1 3\n0 0\n", "line 2: the z is missing"),
        ("2 1 3\n0 0 0\n2*1\n1\n2*1\n", "line 5: line 1 announces 3 cells down, but the file ends after 2"),
        ("2 1 3\n0 0 0\n99999999999*1\n", "line 3: line 1 announces 2 cells east, but \"99999999999*1\" goes"),
        ("2 1 3\n0 0 0\n2*1\n1\n3*1 1\n", "line 5: there are more widths"),
        ("2 1 3\n0 0 0\n2*1\n-1\n3*1\n", "line 4: a cell cannot be -1.0 m wide"),
        ("4 4 4\n0 0 0\n1 1 1\n2\n1 1 1 4\n", "line 4: the octree announces 2 cells, but has 1"),
        ("4 4 4\n0 0 0\n1 1 1\n2\n1 1 1 4\n3 1 1 2\n", "line 6: the cell lies inside that of line 5"),
        ("4 4 4\n0 0 0\n1 1 1\n1\n0 0 0 4\n", "line 5: the cell leaves the 4 × 4 × 4"),
        ("4 4 4\n0 0 0\n1 1 1\n1\n2 1 1 2\n", "line 5: an octree's cell has a size"),
    ] {
        let error = parse_mesh(text).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn an_octree_keeps_only_the_faces_across_which_its_values_jump() {
    let Ok(UbcMesh::Octree(octree)) = parse_mesh(OCTREE) else { panic!("no octree") };
    let mass = |jumps: &[([glam::DVec3; 3], f64)]| {
        jumps.iter().map(|([a, b, c], jump)| jump * a.dot(b.cross(*c)) / 6.0).sum::<f64>()
    };
    let uniform = octree.jumps(&[2.0; 9]);
    assert_eq!((uniform.len(), mass(&uniform).round()), (2 * (5 + 20), 2.0 * 96.0));
    assert_eq!(mass(&octree.jumps(&[1.0, 5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -2.0])).round(), 48.0 + 3.0 * 6.0);
}

#[test]
fn cells_without_data_are_empty() {
    let text = "NaN -100 -99999.0\n-1e30 1.70141e38 0.1 -0.5\n";
    let model = model_of(text, [7, 1, 1], None).unwrap();
    assert_eq!(model.values, [0.0, 0.0, 0.0, 0.0, 0.0, 100.0, -500.0]);
    assert!(matches!(&model.warnings[..], [only] if only.starts_with("4 cells hold a no-data value")));
    let model = model_of("-100\n9.9999999e-9\n2\n", [3, 1, 1], Some(1e-8)).unwrap();
    assert_eq!(model.values, [0.0, 0.0, 2000.0]);
    assert!(model_of("-100\n2\n", [2, 1, 1], Some(-100.0)).unwrap().warnings.is_empty());
    assert!(model_of("2670\n", [1, 1, 1], None).unwrap().warnings[0].contains("kg/m³"));
}

#[test]
fn magnetic_models_mark_air_with_minus_one_and_count_vectors_down() {
    let read = |text, property| of_property(text, [1, 1, 2], None, property).map(|model| model.values.into_vec());
    assert_eq!(read("-1\n0.5\n", Property::Susceptibility), Ok(vec![0.5, 0.0]));
    for property in [Property::Susceptibility, Property::Magnetization] {
        assert_eq!(read("-1 2 3\n4 5 6\n", property), Ok(vec![4.0, 5.0, -6.0, -1.0, 2.0, -3.0]));
    }
    assert!(read("-2\n0.5\n", Property::Susceptibility).unwrap_err().to_string().contains("none is below −1"));
    assert!(read("1\n2\n", Property::Magnetization).unwrap_err().to_string().ends_with("each needs three"));
}

#[test]
fn bad_models_are_refused() {
    for (text, counts, message) in [
        (MODEL, [2, 2, 2], "the model has 6 values, but its mesh has 8 cells"),
        (MODEL, [MOST_CELLS; 3], "the model has 6 values"),
        ("1\n\ninf\n", [2, 1, 1], "line 3: the density \"inf\""),
        ("nan\n", [1, 1, 1], "every cell"),
    ] {
        let error = model_of(text, counts, None).err().unwrap().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn stations_keep_their_data_and_must_be_as_many_as_announced() {
    let table = stations_of(STATIONS).unwrap();
    assert_eq!(table.coordinates, [[1.5, 2.0, 3.0], [4.0, 5.0, -6.0]]);
    assert_eq!(table.header, ["x", "y", "z", "observed", "uncertainty"]);
    assert_eq!(table.row(1).collect::<Vec<_>>(), ["4", "5", "-6e0", "0.2", "0.01"]);
    assert!(stations_of("3\n1 2 3\n").unwrap_err().to_string().ends_with("announces 3 stations, but has 1"));
    assert!(stations_of("2\n1 2 3\n1 2\n").unwrap_err().to_string().starts_with("line 3: the z is missing"));
    assert_eq!(stations_of("2024\nz,y,x\n1,2,3\n").unwrap().coordinates, [[3.0, 2.0, 1.0]]);
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_model_runs_down_then_east_then_north([x, y, z] in prop::array::uniform3(1..5usize), wrap in 1..9usize) {
        let label = |i, j, k| (i + 4 * j + 16 * k) as f64 / 4.0;
        let written = (0..x * y * z).map(|n| label(n / z % x, n / (z * x), z - 1 - n % z).to_string());
        let lines: Vec<String> = written.collect::<Vec<_>>().chunks(wrap).map(|line| line.join(" ")).collect();
        let expected: Vec<f64> = (0..x * y * z).map(|n| 1e3 * label(n % x, n / x % y, n / (x * y))).collect();
        prop_assert_eq!(model_of(&lines.join("\n"), [x, y, z], None)?.values, expected);
    }

    #[test]
    fn a_prediction_reads_back(station in prop::array::uniform3(-1e7..1e7f64), datum in -1e3..1e3f64) {
        let mut text = prediction_heading(1, None);
        push_prediction(&mut text, station, datum);
        let table = stations_of(&text)?;
        prop_assert_eq!(&table.coordinates, &[station]);
        prop_assert_eq!(table.row(0).nth(3).unwrap().parse(), Ok(datum));
    }

    #[test]
    fn what_is_accepted_is_sound(text in mangled(&[MESH, OCTREE, MODEL, STATIONS])) {
        match parse_mesh(&text) {
            Ok(UbcMesh::Tensor(axes)) => for edges in axes {
                prop_assert!(edges.len() >= 2 && edges.is_sorted_by(|a, b| a < b && a.is_finite() && b.is_finite()));
            },
            Ok(UbcMesh::Octree(octree)) => for (corners, _) in octree.jumps(&[1.0; 9]) {
                prop_assert!(corners.iter().all(|corner| corner.is_finite()));
            },
            Err(_) => {}
        }
        if let Ok(model) = model_of(&text, [2, 1, 3], None) {
            prop_assert!(model.values.len() == 6 && model.values.iter().all(|value| value.is_finite()));
        }
        if let Ok(table) = stations_of(&text) {
            prop_assert!((0..table.lines.len()).all(|row| table.row(row).count() == table.header.len()));
            prop_assert!(table.coordinates.iter().flatten().all(|value| value.is_finite()));
        }
    }
}
