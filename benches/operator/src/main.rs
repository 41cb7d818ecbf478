//! Times gravinf's operator, libCEED's, and one core's limits on the case given as text, and prints one JSON object.
//!
//! `scripts/benchmark speed --only operator` builds it, runs it and explains the figures.

mod ceed;
mod limits;

use std::error::Error;
use std::time::Instant;

use gravinf::Bench;
use serde_json::json;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Each round times every contender once, so that a busy spell of the machine hits them alike.
const ROUNDS: usize = 7;
/// Of the largest entry of the product.
const ROUNDING: f64 = 1e-9;

fn main() -> Result<()> {
    let ours = Bench::new(&std::env::args().nth(1).ok_or("give the text of a case file")?)?;
    let mesh = ceed::Mesh::of(&ours);
    let mut random = fastrand::Rng::with_seed(1);
    let x: Vec<f64> = (0..ours.unknowns()).map(|_| random.f64() - 0.5).collect();
    let mut y = vec![0.0; x.len()];
    ours.apply(&x, &mut y);

    let (mut backends, mut largest_difference) = (serde_json::Map::new(), 0.0_f64);
    let mut best: Option<(f64, &str, ceed::Laplacian)> = None;
    for backend in ceed::backends() {
        let mut theirs = ceed::Laplacian::new(backend, &mesh, &x).map_err(|error| error.message)?;
        theirs.apply();
        let difference = difference(&y, &theirs.product().map_err(|error| error.message)?);
        if difference.is_nan() || difference > ROUNDING {
            return Err(format!("the products of gravinf and of {backend} differ by {difference:.1e}").into());
        }
        largest_difference = largest_difference.max(difference);
        let time = (0..3).map(|_| seconds(|| theirs.apply())).fold(f64::INFINITY, f64::min);
        backends.insert(backend.to_owned(), time.into());
        if best.as_ref().is_none_or(|best| time < best.0) {
            best = Some((time, backend, theirs));
        }
    }
    let (their_time, backend, mut theirs) = best.ok_or("libCEED has no CPU backend")?;

    let mut stream = limits::Stream::new();
    let (mut our_time, mut their_time, mut bandwidth, mut peak) = (f64::INFINITY, their_time, 0.0_f64, 0.0_f64);
    for _ in 0..ROUNDS {
        our_time = our_time.min(seconds(|| ours.apply(&x, &mut y)));
        their_time = their_time.min(seconds(|| theirs.apply()));
        bandwidth = bandwidth.max(stream.bytes_a_second());
        peak = peak.max(limits::flops_a_second());
    }
    let figures = json!({
        "unknowns": ours.unknowns(),
        "quadrature_points": mesh.nodes.len(),
        "stored_bytes": ours.stored_bytes(),
        "vectors": ours.vectors(),
        "seconds": our_time,
        "libceed_seconds": their_time,
        "libceed_backend": backend,
        "libceed_backends": backends,
        "difference": largest_difference,
        "bytes_a_second": bandwidth,
        "flops_a_second": peak,
    });
    println!("{figures}");
    Ok(())
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The largest difference over the largest entry. NaN if either holds one.
fn difference(ours: &[f64], theirs: &[f64]) -> f64 {
    let differences = ours.iter().zip(theirs).map(|(a, b)| (a - b).abs());
    let largest = ours.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    differences.max_by(f64::total_cmp).unwrap_or(f64::NAN) / largest
}
