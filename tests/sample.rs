//! `gravinf sample` on real solutions.

use std::f64::consts::PI;
use std::fmt::Write as _;
use std::fs;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use glam::DVec3;
use tempfile::TempDir;

const RADIUS: f64 = 1000.0;
const GM: f64 = 6.6743e-11 * 4.0 / 3.0 * PI * RADIUS * RADIUS * RADIUS * 2000.0;
const SURFACE_GRAVITY: f64 = GM / (RADIUS * RADIUS);

struct Solved(TempDir);

impl Solved {
    /// A sphere with an inner shell boundary at 800 m.
    fn sphere(density: &str, boundary: &str, degree: usize) -> Self {
        let solved = Self(TempDir::new().unwrap());
        let case = format!(
            "[planet]\nlayers = [{{ radius = 800.0, density = {density} }}, {{ radius = 1000.0, density = {density} }}]\n\
             [exterior]\nboundary = \"{boundary}\"\n[discretization]\ndegree = {degree}\nresolution = 4\n"
        );
        fs::write(solved.path("case.toml"), case).unwrap();
        let output = solved.gravinf(&["solve", "case.toml", "-o", "out.h5"]).output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
        solved
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn gravinf(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gravinf"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    fn sample(&self, table: &str, options: &[&str]) -> Output {
        fs::write(self.path("points.csv"), table).unwrap();
        let output = self.gravinf(&["sample", "out.h5", "points.csv"]).args(options).output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
        output
    }

    fn at(&self, points: &[DVec3]) -> Vec<(f64, DVec3)> {
        values(&self.sample(&table(points), &[]))
    }
}

fn table(points: &[DVec3]) -> String {
    let mut text = String::from("x,y,z\n");
    points.iter().for_each(|point| writeln!(text, "{:e},{:e},{:e}", point.x, point.y, point.z).unwrap());
    text
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The last four columns.
fn values(output: &Output) -> Vec<(f64, DVec3)> {
    let value = |row: csv::StringRecord| {
        let numbers: Vec<f64> = row.iter().skip(row.len() - 4).map(|cell| cell.parse().unwrap()).collect();
        (numbers[0], DVec3::from_slice(&numbers[1..]))
    };
    csv::Reader::from_reader(&output.stdout[..]).records().map(|row| value(row.unwrap())).collect()
}

/// Along the mesh's axes, edges and corners, and in 100 other directions.
fn directions() -> Vec<DVec3> {
    let special = (0..27).map(|n| DVec3::from([n % 3, n / 3 % 3, n / 9].map(f64::from)) - 1.0);
    let scattered = (1..=100).map(|n| (DVec3::new(2.0, 3.0, 5.0).map(f64::sqrt) * f64::from(n)).fract() - 0.5);
    special.chain(scattered).filter_map(DVec3::try_normalize).collect()
}

#[test]
fn a_sphere_is_right_from_its_centre_to_any_distance() {
    let radii = [0.0, 1e-9, 150.0, 400.0, 440.0, 600.0, 800.0, 900.0, 999.999, 1000.0, 1000.001, 3e3, 1e6, 1e33];
    let points: Vec<DVec3> = directions().iter().flat_map(|&up| radii.map(|radius| up * radius)).collect();
    let found = Solved::sphere("2000.0", "infinite", 5).at(&points);
    assert_eq!(found.len(), points.len());
    for (&point, (potential, gravity)) in points.iter().zip(found) {
        let (r, outer) = (point.length(), point.length().max(RADIUS));
        let exact = -GM / outer * (1.5 - 0.5 * (r / outer).powi(2));
        assert!((potential / exact - 1.0).abs() < 1e-5, "{potential} at {point}");
        assert!(gravity.distance(-point * GM / outer.powi(3)) < 2e-4 * GM / (outer * outer), "{gravity} at {point}");
    }
}

#[test]
fn gravity_is_minus_the_gradient_and_keeps_the_mirror_symmetry() {
    let solved = Solved::sphere("\"2000 + z + 0.002 * x^2\"", "infinite", 3);
    let step = 1e-3;
    let centres = directions().into_iter().skip(26).zip([210.0, 650.0, 930.0, 1700.0].into_iter().cycle());
    let stencil = |centre: DVec3| {
        [centre]
            .into_iter()
            .chain(DVec3::AXES.into_iter().flat_map(move |axis| [centre + axis * step, centre - axis * step]))
    };
    let points: Vec<DVec3> = centres.flat_map(|(up, radius)| stencil(up * radius)).collect();
    for group in solved.at(&points).chunks(7) {
        let gradient = DVec3::from([1, 3, 5].map(|index| group[index].0 - group[index + 1].0)) / (2.0 * step);
        assert!(group[0].1.distance(-gradient) < 1e-7 * SURFACE_GRAVITY, "{} and {gradient}", group[0].1);
    }

    // The axis is an edge of four elements, each of which alone would pull sideways.
    for (_, gravity) in solved.at(&[0.0, 100.0, 600.0, 800.0, 1000.0, 2500.0].map(|z| DVec3::Z * z)) {
        assert!(gravity.truncate().length() < 1e-7 * SURFACE_GRAVITY, "{gravity}");
    }

    // On a jump the upper side counts.
    for radius in [800.0, 1000.0] {
        let points: Vec<_> =
            directions().iter().flat_map(|&up| [0.0, 1e-7, -1e-7].map(|d| up * (radius + d))).collect();
        let found = solved.at(&points);
        let gap = |side: usize| found.chunks(3).map(|three| three[0].1.distance(three[side].1)).fold(0.0, f64::max);
        assert!(gap(1) < 1e-8 * SURFACE_GRAVITY && gap(2) > 1e-6 * SURFACE_GRAVITY, "{} {}", gap(1), gap(2));
    }
}

#[test]
fn geographic_points_have_local_components() {
    let solved = Solved::sphere("\"2000 + x\"", "infinite", 3);
    let text = "lon,lat,r\n0,90,1500\n90,90,1500\n0,-90,1500\n90,0,1500\n-135,20,700\n225,20,700\n";
    let output = solved.sample(text, &[]);
    assert!(output.stdout.starts_with(b"lon,lat,r,potential,g_east,g_north,g_up\n") && output.stderr.is_empty());
    let found = values(&output);
    // The extra mass lies towards longitude 0.
    let pole = solved.at(&[DVec3::Z * 1500.0])[0].1;
    let (side, up) = (pole.x, pole.z);
    assert!(side > 0.01 * SURFACE_GRAVITY && up < 0.0);
    for ((_, gravity), expected) in
        found.iter().zip([[0.0, -side, up], [-side, 0.0, up], [0.0, side, up], [-side, 0.0, up]])
    {
        assert!(gravity.distance(expected.into()) < 1e-7 * SURFACE_GRAVITY, "{gravity} is not {expected:?}");
    }
    assert_eq!(found[4], found[5]);

    for (si, mgal) in found.iter().zip(values(&solved.sample(text, &["--units", "mgal"]))) {
        assert_eq!((si.0, si.1 * 1e5), mgal);
    }
    assert!(stderr(&solved.sample("lon,lat,r\n0,0,1.2\n", &[])).contains("radius (km)"));
}

#[test]
fn the_field_continues_beyond_a_finite_mesh_with_one_warning() {
    let surface: Vec<DVec3> = directions().iter().map(|&up| up * RADIUS).collect();
    let beyond = [DVec3::X * 1001.0, DVec3::new(3e5, -4e5, 0.0), DVec3::splat(1e30)];
    for (boundary, gm) in [("zero", 0.0), ("exact", GM)] {
        let solved = Solved::sphere("2000.0", boundary, 4);
        let output = solved.sample(&table(&surface), &[]);
        assert!(output.stderr.is_empty(), "{}", stderr(&output));
        assert!(values(&output).iter().all(|value| (value.1.length() / SURFACE_GRAVITY - 1.0).abs() < 1e-3));

        let output = solved.sample(&table(&beyond), &[]);
        assert_eq!(stderr(&output).matches("beyond the mesh").count(), 1);
        for (point, (potential, gravity)) in beyond.iter().zip(values(&output)) {
            let r = point.length();
            assert!(
                (potential * r + gm).abs() <= 1e-5 * gm && (gravity * r * r + point / r * gm).length() <= 1e-5 * gm
            );
        }
    }
}

#[test]
fn columns_are_kept_and_bad_files_refused() {
    let solved = Solved::sphere("2000.0", "infinite", 2);
    let output = solved.sample("name,x,y,z,gz,input_gz\n\"a, b\",1.50,0,0,007,\n", &[]);
    let kept = "name,x,y,z,input_input_gz,input_gz,potential,gx,gy,gz\n\"a, b\",1.50,0,0,007,,-";
    assert!(output.stdout.starts_with(kept.as_bytes()) && stderr(&output).contains("gz as input_input_gz"));
    assert_eq!(solved.sample("x,y,z\n", &[]).stdout, b"x,y,z,potential,gx,gy,gz\n");

    let whole = fs::read(solved.path("out.h5")).unwrap();
    fs::write(solved.path("cut.h5"), &whole[..whole.len() / 2]).unwrap();
    fs::write(solved.path("empty.h5"), "").unwrap();
    for (name, cause) in [
        ("cut.h5", "is truncated"),
        ("empty.h5", "is not an HDF5 file"),
        ("case.toml", "is not an HDF5 file"),
        ("absent.h5", "cannot be read"),
    ] {
        let output = solved.gravinf(&["sample", name, "points.csv"]).output().unwrap();
        let message = stderr(&output);
        assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{message}");
        assert!(message.contains(&format!("{name}: {cause}")) && output.stdout.is_empty(), "{message}");
    }

    // More output than a pipe holds, read as `head` would.
    fs::write(solved.path("points.csv"), table(&vec![DVec3::splat(700.0); 20_000])).unwrap();
    let mut command = solved.gravinf(&["sample", "out.h5", "points.csv"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{}", stderr(&output));
}
