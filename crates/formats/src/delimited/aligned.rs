//! Tables of fixed width, where only the places of a row's words show which of its fields are blank.

use std::borrow::{Borrow, Cow};
use std::collections::BTreeMap;

use super::Row;

/// The columns are learnt from this many full rows.
const SAMPLE_ROWS: usize = 200;

/// Where a word lies in its line, in characters.
#[derive(Clone, Copy)]
struct Place {
    start: usize,
    /// Of the decimal mark, or the end if there is none.
    point: usize,
    end: usize,
}

impl Place {
    /// One for each cell. `None` if tabs or quotes hide how wide the cells are.
    fn of_cells(row: &Row) -> Option<Vec<Self>> {
        let (mut rest, mut end) = (row.text, 0);
        let place = |cell: &Cow<str>| {
            let word = rest.trim_start_matches(' ');
            let start = end + rest.len() - word.len();
            (rest, end) = (word.strip_prefix(&**cell).filter(|_| !cell.is_empty())?, start + cell.chars().count());
            Some(Self { start, point: start + cell.chars().take_while(|c| !".,".contains(*c)).count(), end })
        };
        row.cells.iter().map(place).collect()
    }

    fn edges(self) -> [usize; 3] {
        [self.start, self.point, self.end]
    }
}

struct Column {
    /// Those of its words' edges that are the same in every row.
    edges: [Option<usize>; 3],
    /// The characters that any of them covers.
    start: usize,
    end: usize,
}

/// The columns of a table that spaces align.
pub(crate) struct Alignment {
    columns: Vec<Column>,
    /// Whether the gaps vary to keep the columns in line. If not, they may be in line by chance.
    is_padded: bool,
}

impl Alignment {
    /// From those of `rows` that have all `width` cells, if they are in line.
    pub fn of<'a>(rows: impl Iterator<Item: Borrow<Row<'a>>>, width: usize) -> Option<Self> {
        let sample = rows.filter(|row| row.borrow().cells.len() == width).take(SAMPLE_ROWS);
        let sample = sample.map(|row| Place::of_cells(row.borrow()));
        let sample: Vec<Vec<Place>> = sample.collect::<Option<_>>()?;
        let column = |index: usize| {
            let (first, places) = (sample.first()?[index].edges(), || sample.iter().map(|row| row[index]));
            let edges = [0, 1, 2].map(|at| places().all(|place| place.edges()[at] == first[at]).then_some(first[at]));
            let (start, end) = (places().map(|place| place.start).min()?, places().map(|place| place.end).max()?);
            edges.iter().any(Option::is_some).then_some(Column { edges, start, end })
        };
        let columns: Vec<Column> = (0..width).map(column).collect::<Option<_>>()?;
        let mut gaps = sample.iter().flat_map(|row| row.windows(2)).map(|pair| pair[1].start - pair[0].end);
        let is_padded = gaps.next().is_some_and(|first| gaps.any(|gap| gap != first));
        columns.windows(2).all(|pair| pair[0].end < pair[1].start).then_some(Self { columns, is_padded })
    }

    /// Gives a short row an empty cell for each blank field. A row that is not in line is left as it is.
    pub fn fill(&self, row: &mut Row) {
        let Some(homes) = self.homes(row) else { return };
        let mut cells = vec![Cow::Borrowed(""); homes.last().map_or(0, |last| last + 1)];
        std::mem::take(&mut row.cells).into_iter().zip(homes).for_each(|(cell, home)| cells[home] = cell);
        (row.empty_cells, row.cells) = ((self.columns.len() - cells.len()) as u32, cells.into());
    }

    /// The column of each cell.
    fn homes(&self, row: &Row) -> Option<Vec<usize>> {
        (row.cells.len() < self.columns.len()).then_some(())?;
        let home = |place: Place| {
            let index = self.columns.partition_point(|column| column.end <= place.start);
            let is_in_line = self.columns.get(index)?.edges.iter().zip(place.edges()).any(|(&a, b)| a == Some(b));
            (is_in_line && self.columns.get(index + 1).is_none_or(|next| place.end <= next.start)).then_some(index)
        };
        let homes: Vec<usize> = Place::of_cells(row)?.into_iter().map(home).collect::<Option<_>>()?;
        // A row that lost a word in the middle also looks like one whose last field is blank.
        let is_shown = self.is_padded || *homes.last()? >= homes.len() || row.text.len() >= self.columns.last()?.end;
        (is_shown && homes.is_sorted_by(|a, b| a < b)).then_some(homes)
    }

    /// Fills those of `rows` that are data, in a table whose width no header gives.
    pub fn fill_all(rows: &mut [Row], is_data: impl Fn(&Row) -> bool) {
        let mut counts = BTreeMap::<usize, usize>::new();
        rows.iter().filter(|row| is_data(row)).for_each(|row| *counts.entry(row.cells.len()).or_default() += 1);
        if let Some(alignment) = Self::of_widest(&counts, rows.iter().filter(|row| is_data(row))) {
            rows.iter_mut().filter(|row| is_data(row)).for_each(|row| alignment.fill(row));
        }
    }

    /// That of `rows` of several widths, of which `counts` tells how many have each.
    pub fn of_widest<'a>(counts: &BTreeMap<usize, usize>, rows: impl Iterator<Item: Borrow<Row<'a>>>) -> Option<Self> {
        // One wide row among many is a title or a mistake, not the pattern of the others.
        let is_short = counts.values().sum::<usize>() <= 3;
        let (&width, _) = counts.iter().rfind(|&(_, &rows)| rows > 1 || is_short).filter(|_| counts.len() > 1)?;
        Self::of(rows, width)
    }
}

#[cfg(test)]
mod tests {
    use crate::delimited::NumberTable;

    /// The cells of `row` under two full ones, with a bar after each.
    fn cut(full: &str, row: &str) -> String {
        let text = format!("{full}\n{row}\n");
        let row = NumberTable::parse(&text, 0).unwrap().rows.pop().unwrap();
        row.cells.join("|") + &"|".repeat(1 + row.empty_cells as usize)
    }

    #[test]
    fn a_blank_field_keeps_its_place() {
        let right = "   1.0  20.0   3.0   4.0\n -10.0   2.0 -30.0  40.0";
        assert_eq!(cut(right, "   5.0       700.0   8.0"), "5.0||700.0|8.0|");
        assert_eq!(cut(right, "         6.0   7.0"), "|6.0|7.0||");
        assert_eq!(cut("1     2.5   3\n100   2     3.25", "7           9"), "7||9|");
        assert_eq!(cut(" 1.5   2.25  3.0\n10.25 20.5  30.75", " 7.125       9.5"), "7.125||9.5|");
    }

    #[test]
    fn rows_that_are_in_line_by_chance_or_not_at_all_stay_short() {
        assert_eq!(cut("10 20 30 40\n11 21 31 41", "12 32 42"), "12|32|42|");
        assert_eq!(cut("   1.0  20.0   3.0\n -10.0   2.0 -30.0", "5.0 7.0"), "5.0|7.0|");
    }
}
