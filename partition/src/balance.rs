//! Evens out what METIS leaves uneven when a part has only a few heavy cells.

use crate::DualGraph;

/// Parts within this factor of the mean load are left alone.
const GOOD_ENOUGH: f64 = 1.02;

/// Moves border cells from heavy parts to lighter neighbours. Every move lowers the sum of squared loads, so it ends.
pub(crate) fn diffuse(graph: &DualGraph, owners: &mut [u32], parts: usize) {
    let mut loads = graph.loads(owners, parts);
    let mean = loads.iter().sum::<u64>() as f64 / parts as f64;
    while loads.iter().any(|&load| load as f64 > GOOD_ENOUGH * mean) {
        let mut moves = Vec::new();
        for (cell, &from) in owners.iter().enumerate() {
            let border = |part: u32| -> i64 {
                graph.neighbours(cell).iter().filter(|edge| owners[edge.0] == part).map(|edge| edge.1 as i64).sum()
            };
            for to in graph.neighbours(cell).iter().map(|edge| owners[edge.0]).filter(|&to| to != from) {
                moves.push((border(from) - border(to), cell, from, to));
            }
        }
        moves.sort_unstable();
        let mut moved = false;
        for (_, cell, from, to) in moves {
            let weight = graph.weights[cell];
            if owners[cell] == from && weight > 0 && loads[to as usize] + weight < loads[from as usize] {
                loads[from as usize] -= weight;
                loads[to as usize] += weight;
                owners[cell] = to;
                moved = true;
            }
        }
        if !moved {
            break;
        }
    }
}
