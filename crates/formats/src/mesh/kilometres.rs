//! Signs that a mesh with no stated unit is in kilometres.

use super::MeshFile;
use base::spool::scan;
use base::units::planet_of_radius;

/// Flattening and relief move a planet's surface by less than this part of its radius.
const RELIEF: f64 = 0.007;
/// More nodes than a box has corners.
const FEWEST_ON_SURFACE: usize = 12;

/// Why the mesh seems to be in kilometres, if it does.
pub(super) fn sign(mesh: &MeshFile) -> Option<String> {
    let title = mesh.title.to_lowercase();
    // A size such as "10 km", a speed and a density say nothing of the coordinates.
    let words: Vec<&str> = title.split(|c: char| !c.is_alphanumeric() && c != '/').filter(|w| !w.is_empty()).collect();
    let is_unit = |place: usize| {
        let follows_number = place > 0 && words[place - 1].ends_with(|c: char| c.is_ascii_digit());
        (words[place] == "km" || words[place].starts_with("kilomet")) && !follows_number
    };
    if (0..words.len()).any(is_unit) {
        return Some("its title or a comment mentions km".to_owned());
    }
    let radii = || scan(&mesh.nodes).map(|node| node.length());
    let farthest = radii().fold(0.0, f64::max);
    let planet = planet_of_radius(farthest)?;
    let on_surface = radii().filter(|radius| *radius > (1.0 - RELIEF) * farthest).count();
    (on_surface >= FEWEST_ON_SURFACE)
        .then(|| format!("it reaches {farthest:.0} from the origin, as {planet} does in km"))
}
