//! Masses on lines across a sheet. Gauss's rule for a line's own weights keeps its four moments with two points.

use super::kernels::WeightedPoint;

/// On each line, before it is shortened.
pub const NODES: usize = 4;
/// Weights of both signs may put a point outside its line, or make its mass large. Either would magnify the higher
/// moments, so these are the limits: in distances from the middle to the last node, and in the line's own masses.
const FARTHEST: f64 = 1.4;
const HEAVIEST: f64 = 1.5;
/// One point errs as much as two nodes would on a side this many standard deviations long.
const SIDE_A_DEVIATION: f64 = 7.0;

/// `points` are `[node][line]`, and the lines run along `axis`. `is_thin` tells if two nodes serve a side of a length.
pub fn shortened(points: &[WeightedPoint], axis: usize, is_thin: impl Fn(f64) -> bool) -> Vec<WeightedPoint> {
    let lines = points.len() / NODES;
    let [first, last] = [0, points.len() - 1].map(|index| points[index].position[axis]);
    let (middle, half) = (first.midpoint(last), 0.5 * (last - first));
    let places: [f64; NODES] = std::array::from_fn(|node| (points[node * lines].position[axis] - middle) / half);
    let masses = |line: usize| -> [f64; NODES] { std::array::from_fn(|node| points[node * lines + line].weight.x) };
    let moments: Vec<[f64; NODES]> = (0..lines).map(|line| moments(places, masses(line))).collect();
    let [mass, spread] = moments
        .iter()
        .fold([0.0; 2], |[mass, spread], [m0, m1, m2, _]| [mass + m0.abs(), spread + (m2 - m1 * m1 / m0).abs()]);
    let has_one = spread.is_finite() && is_thin(SIDE_A_DEVIATION * half * (spread / mass).sqrt());
    let mut few = Vec::with_capacity(2 * lines);
    for (line, moments) in moments.into_iter().enumerate() {
        let own: f64 = masses(line).iter().map(|mass| mass.abs()).sum();
        let is_sound = |rule: &&[[f64; 2]]| {
            rule.iter().all(|[place, _]| place.abs() <= FARTHEST)
                && rule.iter().map(|[_, mass]| mass.abs()).sum::<f64>() <= HEAVIEST * own
        };
        let (one, two) = ([[moments[1] / moments[0], moments[0]]], gauss_pair(moments));
        match [&one[..], &two].into_iter().skip(usize::from(!has_one)).find(is_sound) {
            Some(rule) => few.extend(rule.iter().map(|[place, mass]| {
                let mut point = points[line];
                (point.position[axis], point.weight.x) = (middle + half * place, *mass);
                point
            })),
            None => few.extend(points[line..].iter().step_by(lines).filter(|_| own != 0.0)),
        }
    }
    few
}

fn moments(places: [f64; NODES], masses: [f64; NODES]) -> [f64; NODES] {
    let mut moments = [0.0; NODES];
    for (place, mut term) in places.into_iter().zip(masses) {
        for moment in &mut moments {
            *moment += term;
            term *= place;
        }
    }
    moments
}

/// The places and masses that have these moments. NaN if there are none.
fn gauss_pair([m0, m1, m2, m3]: [f64; NODES]) -> [[f64; 2]; 2] {
    // The places are the roots of t² − sum · t + product, which is orthogonal to 1 and t.
    let determinant = m0 * m2 - m1 * m1;
    let (sum, product) = ((m0 * m3 - m1 * m2) / determinant, (m1 * m3 - m2 * m2) / determinant);
    let gap = (sum * sum - 4.0 * product).sqrt();
    let (low, high) = (0.5 * (sum - gap), 0.5 * (sum + gap));
    let upper = (m1 - m0 * low) / gap;
    [[low, m0 - upper], [high, upper]]
}
