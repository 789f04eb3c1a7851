//! The rows of `G`: their order, and their terms.

use super::table::Table;
use crate::Result;
use crate::error::ensure;
use crate::linalg::Lists;
use crate::model::{Model, Terms};

/// One entry of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub column: u32,
    /// The place of its coefficient in the table.
    pub place: u32,
}

/// A model's outputs and penalties in the order of [`super::System`], still in terms of its nodes.
pub(super) struct Numbered {
    pub entries: Terms,
    pub offsets: Vec<f64>,
    pub output_rows: Vec<u32>,
    pub observed: usize,
}

impl Numbered {
    pub fn new(model: &Model) -> Result<Self> {
        model.validate()?;
        let has_exact =
            !model.exact.is_empty() || model.likelihoods.iter().any(|likelihood| likelihood.exact.is_some());
        ensure(!has_exact, "Exact rows need their multipliers.")?;
        let (output_rows, observed) = number_outputs(model);
        let mut offsets = vec![0.0; model.outputs.count() + model.penalties.count()];
        offsets[observed..][..model.penalties.count()].copy_from_slice(&model.penalties.offsets);
        output_rows.iter().zip(&model.outputs.offsets).for_each(|(&row, &offset)| offsets[row as usize] = offset);

        let outputs = model.outputs.entries.iter().map(|entry| (output_rows[entry.row as usize] as usize, entry));
        let penalties = model.penalties.entries.iter().map(|entry| (observed + entry.row as usize, entry));
        let entries = outputs.chain(penalties).map(|(row, entry)| (row, (entry.node, entry.coefficient)));
        let entries = Lists::group(offsets.len(), entries.filter(|(_, (_, coefficient))| coefficient.value != 0.0));
        Ok(Self { entries, offsets, output_rows, observed })
    }
}

/// The row of `G` of each output, and how many outputs are observed.
fn number_outputs(model: &Model) -> (Vec<u32>, usize) {
    let mut rows = vec![u32::MAX; model.outputs.count()];
    let mut observed = 0;
    for &output in model.likelihoods.iter().flat_map(|likelihood| &likelihood.rows) {
        rows[output as usize] = observed as u32;
        observed += 1;
    }
    let unobserved = rows.iter_mut().filter(|row| **row == u32::MAX);
    unobserved.zip(observed + model.penalties.count()..).for_each(|(row, next)| *row = next as u32);
    (rows, observed)
}

/// Sorts each row by column, and adds up the entries that share one.
pub(super) fn order_terms(mut entries: Terms, columns: &[u32], table: &mut Table) -> Lists<Term> {
    entries.items.iter_mut().for_each(|entry| entry.0 = columns[entry.0 as usize]);
    let mut rows = Lists::default();
    rows.items.reserve_exact(entries.items.len());
    for row in 0..entries.count() {
        let range = entries.range(row);
        let row = &mut entries.items[range];
        row.sort_by_key(|entry| entry.0);
        for shared in row.chunk_by(|a, b| a.0 == b.0) {
            rows.items
                .push(Term { column: shared[0].0, place: table.place_of_sum(shared.iter().map(|entry| entry.1)) });
        }
        rows.close();
    }
    rows
}
