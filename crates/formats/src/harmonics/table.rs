//! Coefficients in bare tables, as SHTOOLS and the PDS write them, and what tells those from a grid.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{FEW_TERMS, HarmonicTerm, Layout, Normalisation, checked_indices, gather};
use crate::delimited::heading::{self, Heading};
use crate::delimited::{self, LongTable, NumberTable, Row};
use crate::grid::Remarks;
use base::error::{Error, Result};
use base::spherical::Coefficients;

/// SHTOOLS allows this many lines of numbers before the terms.
const HEADER_ROWS: usize = 2;
/// The indices, C and S, their errors, and a few dates or flags.
const MOST_COLUMNS: usize = 12;
/// A few terms that are picked by hand start at or below this degree.
const LOW_DEGREE: usize = 10;

const DEGREE_FIRST: Layout = Layout([0, 1, 2, 3]);
const ORDER_FIRST: Layout = Layout([1, 0, 2, 3]);
/// `l m C σC S σS`.
const ERRORS_BETWEEN: Layout = Layout([0, 1, 2, 4]);
/// The names of the columns of a [`Layout`].
const NAMES: [&[&str]; 4] = [
    &["l", "n", "degree", "deg", "ell", "ℓ"],
    &["m", "order", "ord"],
    &["c", "clm", "cnm", "cbar", "cos", "cosine", "a", "alm", "anm"],
    &["s", "slm", "snm", "sbar", "sin", "sine", "b", "blm", "bnm"],
];

/// The number of lines in the PDS label that `text` starts with, if it does.
pub fn label_length(text: &str) -> usize {
    let end = || text.lines().position(|line| line.trim() == "END");
    text.trim_start().starts_with("PDS_VERSION_ID").then(end).flatten().map_or(0, |line| line + 1)
}

/// Whether a table that names no coordinates is to be read as coefficients, and not as x, y and a value.
pub fn may_be_series(table: &LongTable) -> bool {
    let is_wide = table.width() > 3 && 2 * table.rows().filter(|row| row.cells.len() > 3).count() >= table.row_count();
    is_wide || signed_orders(table).is_some() || named_layout(table).is_some()
}

/// The coefficients as they stand, and a line that describes them.
pub fn from_table(table: LongTable, path: &Path) -> Result<(Coefficients, String)> {
    let (signed, named, table) = (signed_orders(&table), named_layout(&table), NumberTable::from(table));
    if let [only] = &table.rows[..]
        && PdsHeader::of(only).is_some_and(|pds| pds.degree > 0.0)
    {
        return Err(only.error("this PDS header has no coefficients after it"));
    }
    let (header, mut terms) = match signed {
        Some(header) => (header, paired_terms(&table.rows[header..])?),
        None => {
            let layout = named.unwrap_or_else(|| layout_of(&table.rows));
            let header = header_length(&table.rows, layout);
            let rows = &table.rows[header..];
            let terms = rows.iter().map(|row| layout.term(row)).collect::<Result<Vec<_>>>();
            if named.is_none() && is_grid(rows, layout, terms.as_deref().ok()) {
                return Err(Error::input(
                    "this looks like a grid, but nothing says where its values lie; name its columns in a first line, \
                     as `lon lat height`, or give a bare matrix an ESRI header. Name harmonics `l m C S`",
                ));
            }
            (header, terms?)
        }
    };
    let pds = table.rows[..header].iter().find_map(PdsHeader::of);
    let normalisation = match &pds {
        Some(pds) => pds.normalisation()?,
        None => remarked_normalisation(&Remarks::of(table.heading.iter().copied())),
    };
    normalisation.convert(&mut terms)?;
    let coefficients = gather(&terms, path)?;
    let degree = coefficients.degree();
    if let Some(PdsHeader { degree: stated, .. }) = pds.filter(|pds| pds.degree > degree as f64) {
        tracing::warn!("{}: the header gives the degree {stated}, but the terms end at {degree}", path.display());
    }
    let skipped = table.rows[..header].last().map(|row| format!(", after a header that ends on line {}", row.line));
    Ok((coefficients, format!("harmonics to degree {degree}{}{}", normalisation.remark(), skipped.unwrap_or_default())))
}

fn remarked_normalisation(remarks: &Remarks) -> Normalisation {
    let words = [
        ("4π", Normalisation::FourPi),
        ("4pi", Normalisation::FourPi),
        ("fully", Normalisation::FourPi),
        ("unnormali", Normalisation::None),
        ("orthonormal", Normalisation::Orthonormal),
    ];
    // Schmidt alone may be an author.
    let is_schmidt = remarks.say("schmidt") && (remarks.say("normali") || remarks.say("semi"));
    let found = words.into_iter().find(|(word, _)| remarks.say(word)).map(|(_, normalisation)| normalisation);
    found.unwrap_or(if is_schmidt { Normalisation::Schmidt } else { Normalisation::FourPi })
}

/// The first record of a SHADR table: radius, constant, its error, degree, order, normalisation, longitude, latitude.
struct PdsHeader {
    degree: f64,
    state: f64,
    line: usize,
}

impl PdsHeader {
    fn of(row: &Row) -> Option<Self> {
        let [degree, order, state] = [3, 4, 5].map(|column| whole(row, column));
        let fits = row.cells.len() == 8 && (0.0..=degree?).contains(&order?) && (0.0..=2.0).contains(&state?);
        fits.then_some(Self { degree: degree?, state: state?, line: row.line })
    }

    fn normalisation(&self) -> Result<Normalisation> {
        match self.state as u8 {
            0 => Ok(Normalisation::None),
            1 => Ok(Normalisation::FourPi),
            _ => {
                Err(Error::input("this PDS header says that the coefficients are not 4π-normalised").at_line(self.line))
            }
        }
    }
}

fn whole(row: &Row, column: usize) -> Option<f64> {
    row.number(column, "").ok().filter(|value| value.fract() == 0.0)
}

/// By a line of the heading that names a degree and an order.
fn named_layout(table: &LongTable) -> Option<Layout> {
    let of_cells = |(_, cells): (_, Vec<String>)| {
        let names: Vec<String> = cells.iter().map(|cell| Heading::parse(cell).name).collect();
        let [l, m, c, s] = NAMES.map(|known| names.iter().position(|name| known.contains(&name.as_str())));
        let ((c, s), width) = (c.zip(s).unwrap_or((2, 3)), table.usual_width());
        let fits = if width > 3 { names.len() > 3 && c.max(s) < width } else { names.len() > 2 && c == 2 };
        let is_prose = cells.iter().any(|cell| delimited::is_number(cell));
        (l? + m? == 1 && fits && !is_prose).then_some(Layout([l?, m?, c, s]))
    };
    let lines = table.heading.iter().rev().map(|line| delimited::comment(line).unwrap_or(line));
    lines.flat_map(heading::readings).find_map(of_cells)
}

/// By the numbers: no order exceeds its degree, and a term of order 0 has no sine.
fn layout_of(rows: &[Row]) -> Layout {
    let body = &rows[HEADER_ROWS.min(rows.len())..];
    let fits = |layout: Layout| body.iter().all(|row| layout.indices(row).is_ok());
    let has_zonal = |layout: Layout| rows.iter().any(|row| matches!(layout.indices(row), Ok((1.., 0))));
    let is_zero_in_zonals =
        |column: usize| body.iter().filter(|row| whole(row, 1) == Some(0.0)).all(|row| whole(row, column) == Some(0.0));
    let has_errors = body.iter().all(|row| row.cells.len() == 6);
    if fits(ORDER_FIRST) && has_zonal(ORDER_FIRST) && !has_zonal(DEGREE_FIRST) {
        ORDER_FIRST
    } else if has_errors && !is_zero_in_zonals(3) && is_zero_in_zonals(4) {
        ERRORS_BETWEEN
    } else {
        DEGREE_FIRST
    }
}

/// How many of the first `rows` give a radius, GM, the degree or the like.
fn header_length(rows: &[Row], layout: Layout) -> usize {
    let is_header = |row: &Row, body: &[Row]| {
        let (first, width) = (&body[0], body[body.len() - 1].cells.len());
        if PdsHeader::of(row).is_some() && width != 8 {
            return true;
        }
        let starts_series = matches!(layout.indices(first), Ok((0..=2, 0)));
        if !starts_series || !row.number(0, "header").is_ok_and(|value| value > 0.0) {
            return false;
        }
        let Ok((l, m)) = layout.indices(row) else { return true };
        let indices = || body.iter().filter_map(|row| layout.indices(row).ok());
        let degree = indices().map(|(l, _)| l).max().unwrap_or(0);
        let is_out_of_place = l > degree + 1 || indices().any(|other| other == (l, m));
        let is_bare = |row: &Row| (0..2).all(|column| row.cell(column).bytes().all(|byte| byte.is_ascii_digit()));
        let is_short_zonal = |row: &Row| row.cells.len() == 3 && whole(row, layout.0[1]) == Some(0.0);
        let states_degree = (0..row.cells.len()).any(|column| whole(row, column) == Some(degree as f64));
        row.cells.len() < 3
            || is_bare(first) && !is_bare(row)
            || row.cells.len() != first.cells.len()
                && !is_short_zonal(first)
                && (is_out_of_place || !is_short_zonal(row))
            || is_out_of_place && states_degree && body.len() > degree.max(2)
    };
    let fits = |&length: &usize| rows[..length].iter().all(|row| is_header(row, &rows[length..]));
    (1..=HEADER_ROWS.min(rows.len() - 1)).rev().find(fits).unwrap_or(0)
}

/// Whether unnamed `rows` are a matrix or the nodes of a grid. `terms` are what they give, if they all give one.
fn is_grid(rows: &[Row], layout: Layout, terms: Option<&[HarmonicTerm]>) -> bool {
    if rows[rows.len() / 2].cells.len() > MOST_COLUMNS {
        return true;
    }
    let Some(terms) = terms else {
        // A series with a bad row is better served by that row's own fault.
        let is_index = |row: &&Row| {
            whole(row, layout.0[0]).zip(whole(row, layout.0[1])).is_some_and(|(l, m)| (0.0..=l).contains(&m))
        };
        let starts_series = rows.iter().take(HEADER_ROWS + 1).any(|row| matches!(layout.indices(row), Ok((0..=2, 0))));
        let bad = rows.len() - rows.iter().filter(is_index).count();
        return bad > usize::from(starts_series) && (!starts_series || 10 * bad > rows.len());
    };
    let distinct = |index: fn(&HarmonicTerm) -> usize| terms.iter().map(index).collect::<BTreeSet<_>>();
    let (degrees, orders) = (distinct(|term| term.l), distinct(|term| term.m));
    let zonals = || terms.iter().filter(|term| term.m == 0);
    let has_true_zonals = zonals().next().is_some() && zonals().all(|term| term.value[1] == 0.0);
    let is_low = degrees.first().is_some_and(|&lowest| lowest < LOW_DEGREE);
    let nodes = degrees.len() * orders.len();
    let is_lattice = degrees.len().min(orders.len()) > 1;
    if is_lattice && terms.len() >= nodes {
        return terms.len() >= FEW_TERMS || !is_low || zonals().next().is_some() && !has_true_zonals;
    }
    // A series that starts at a high degree has nearly all the orders up to it.
    let has_most_orders = degrees.first().is_some_and(|&lowest| orders.len() > lowest);
    let is_all_whole = || rows.iter().all(|row| (0..row.cells.len()).all(|column| whole(row, column).is_some()));
    let has_gaps_only = 4 * terms.len() > 3 * nodes;
    is_lattice && !is_low && !has_true_zonals && !has_most_orders && (has_gaps_only || is_all_whole())
}

/// The length of the header, if the rows after it are a series of `l m value` whose sines have negative orders.
fn signed_orders(table: &LongTable) -> Option<usize> {
    let is_series = |&header: &usize| {
        let (rows, mut seen) = (table.row_count() - header, BTreeSet::new());
        let is_new = |row: Row| {
            let indices = whole(&row, 0).zip(whole(&row, 1)).filter(|(l, m)| m.abs() <= *l && *l < 1e6);
            indices.is_some_and(|(l, m)| seen.insert((l as i64, m as i64)))
        };
        let is_sound = rows > 3 && table.rows().skip(header).all(is_new);
        let ends = seen.first().zip(seen.last()).map(|(first, last)| (first.0, last.0));
        let fills = |(low, high): (i64, i64)| {
            let count = rows as i64 + low.pow(2);
            // One that is cut short in its last degree is still no grid.
            low <= 2 && (count == (high + 1).pow(2) || high > low + 2 && count > high.pow(2))
        };
        is_sound && ends.is_some_and(fills)
    };
    (0..=HEADER_ROWS.min(table.row_count() - 1)).find(is_series)
}

fn paired_terms(rows: &[Row]) -> Result<Vec<HarmonicTerm>> {
    let mut terms = BTreeMap::new();
    for row in rows {
        let order = row.number(1, "order")?;
        let (l, m) = checked_indices(row, row.number(0, "degree")?, order.abs())?;
        let term = terms.entry((l, m)).or_insert(HarmonicTerm { l, m, value: [0.0; 2], line: row.line });
        term.value[usize::from(order < 0.0)] = row.number(2, "coefficient")?;
    }
    let ends = terms.keys().next().zip(terms.keys().next_back());
    match ends.filter(|((low, _), (high, _))| rows.len() + low.pow(2) < (high + 1).pow(2)) {
        Some((_, (high, _))) => Err(rows[rows.len() - 1].error(format!("the file is cut short in degree {high}"))),
        None => Ok(terms.into_values().collect()),
    }
}
