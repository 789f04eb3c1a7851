//! The eigenvector shortcut for Gaussian models on a graph.
//!
//! If every area has the same equations and the same observed rows, and only errors on one graph
//! join the areas, then in that graph's eigenvectors the model is a set of independent series. Their
//! model is the original with rotated data and a diagonal weight in place of the graph.

use super::{Model, Rows};
use crate::linalg::{Lists, Pattern};
use crate::simd::vectorised;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::hash::{DefaultHasher, Hash, Hasher};

const NONE: u32 = u32::MAX;

/// The way back from the independent series' outputs to the areas'.
pub struct Rotation {
    /// The eigenvectors by column, and the squares of their entries.
    basis: Mat<f64>,
    squares: Mat<f64>,
    /// Runs of one output for each area, whose rows differ only in their area.
    sets: Vec<u32>,
    offsets: Vec<f64>,
}

/// Each node's area, and its place among that area's nodes.
struct Places {
    areas: Vec<u32>,
    slots: Vec<u32>,
    count: usize,
}

impl Places {
    /// From the area of some penalties; `None` if rows join two areas, or leave a node without one.
    fn new(model: &Model, labels: &[(usize, u32)], count: usize) -> Option<Self> {
        let (outputs, penalties) = (model.outputs.nodes(), model.penalties.nodes());
        let rows = [&outputs, &penalties].into_iter().flat_map(|rows| (0..rows.count()).map(|row| rows.get(row)));
        let edges = rows
            .flat_map(|row| row.windows(2))
            .flat_map(|pair| [(pair[0] as usize, pair[1]), (pair[1] as usize, pair[0])]);
        let roots = Pattern::group(model.nodes, edges.collect::<Vec<_>>().into_iter()).components();
        let mut of_root = vec![NONE; model.nodes];
        for &(row, area) in labels {
            let before = std::mem::replace(&mut of_root[roots[*penalties.get(row).first()? as usize] as usize], area);
            (before == NONE || before == area).then_some(())?;
        }
        let areas: Vec<u32> = roots.iter().map(|&root| of_root[root as usize]).collect();
        let mut used = vec![0; count];
        let next = |&area: &u32| used.get_mut(area as usize).map(|used| std::mem::replace(used, *used + 1));
        Some(Self { slots: areas.iter().map(next).collect::<Option<_>>()?, areas, count })
    }

    /// The rows, in runs of one for each area that agree in their entries and in `kind`; `None`
    /// if some row has no such partners.
    fn sets<K: Hash>(&self, rows: &Rows, kind: impl Fn(usize) -> K) -> Option<Vec<u32>> {
        let entries =
            Lists::group(rows.count(), rows.entries.iter().enumerate().map(|(k, entry)| (entry.row as usize, k)));
        let key = |row: usize| {
            let mut hasher = DefaultHasher::new();
            kind(row).hash(&mut hasher);
            for entry in entries.get(row).iter().map(|&k| rows.entries[k]) {
                (self.slots[entry.node as usize], entry.coefficient.value.to_bits(), entry.coefficient.parameter)
                    .hash(&mut hasher);
            }
            Some((hasher.finish(), self.areas[rows.entries[*entries.get(row).first()?].node as usize], row as u32))
        };
        let mut keys: Vec<_> = (0..rows.count()).map(key).collect::<Option<_>>()?;
        keys.sort_unstable();
        let mut sets = Vec::with_capacity(keys.len());
        for alike in keys.chunk_by(|a, b| a.0 == b.0) {
            let each = alike.len() / self.count;
            (each > 0 && alike.iter().enumerate().all(|(k, key)| key.1 as usize == k / each)).then_some(())?;
            sets.extend((0..each).flat_map(|k| alike[k..].iter().step_by(each).map(|key| key.2)));
        }
        Some(sets)
    }
}

impl Model {
    /// Rotates the data, if that is exact. The model must have the diagonal weights in place of the
    /// graph, `labels` the area of each penalty that has one, and `basis` the eigenvectors by column.
    pub fn rotated(mut self, basis: &[f64], labels: &[(usize, u32)]) -> Option<Self> {
        let count = basis.len().isqrt();
        let plain = self.constraints.count() == 0 && self.penalties.offsets.iter().all(|&offset| offset == 0.0);
        let gaussian = self.likelihoods.iter().all(|likelihood| likelihood.family.is_gaussian());
        (plain && gaussian && self.heavy_tails.is_empty() && count > 0 && self.validate().is_ok()).then_some(())?;
        let places = Places::new(&self, labels, count)?;
        let mut kinds: Vec<_> =
            self.weights.iter().map(|weight| (weight.value.to_bits(), weight.parameter, false)).collect();
        labels.iter().for_each(|&(row, _)| kinds[row].0 = 0);
        self.exact.iter().for_each(|&row| kinds[row].2 = true);
        places.sets(&self.penalties, |row| kinds[row])?;
        let (mut kinds, mut values) = (vec![None; self.outputs.count()], vec![0.0; self.outputs.count()]);
        for (index, likelihood) in self.likelihoods.iter().enumerate() {
            for (&row, observation) in likelihood.rows.iter().zip(&likelihood.observations) {
                kinds[row as usize] = Some((index, observation.size.to_bits()));
                values[row as usize] = observation.y - self.outputs.offsets[row as usize];
            }
        }
        let sets = places.sets(&self.outputs, |row| kinds[row])?;
        let basis = MatRef::from_column_major_slice(&basis[..count * count], count, count).to_owned();
        let offsets = std::mem::replace(&mut self.outputs.offsets, vec![0.0; values.len()]);
        let rotation =
            Rotation { squares: Mat::from_fn(count, count, |i, j| basis[(i, j)].powi(2)), basis, sets, offsets };
        rotation.multiply(rotation.basis.transpose(), &mut values);
        for likelihood in &mut self.likelihoods {
            likelihood
                .observations
                .iter_mut()
                .zip(&likelihood.rows)
                .for_each(|(own, &row)| own.y = values[row as usize]);
        }
        Some(Self { rotation: Some(rotation), ..self })
    }
}

impl Rotation {
    fn multiply(&self, matrix: MatRef<f64>, values: &mut [f64]) {
        let (count, sets) = (matrix.nrows(), self.sets.len() / matrix.nrows());
        let gathered: Vec<f64> = self.sets.iter().map(|&row| values[row as usize]).collect();
        let mut product = vec![0.0; count * sets];
        matmul(
            MatMut::from_column_major_slice_mut(&mut product, count, sets),
            Accum::Replace,
            matrix,
            MatRef::from_column_major_slice(&gathered, count, sets),
            1.0,
            Par::Seq,
        );
        self.sets.iter().zip(product).for_each(|(&row, value)| values[row as usize] = value);
    }

    /// Turns means or draws of all the outputs, once or many times over, into the areas' own.
    pub fn restore_values(&self, values: &mut [f64]) {
        for values in values.chunks_exact_mut(self.offsets.len()) {
            self.multiply(self.basis.as_ref(), values);
            values.iter_mut().zip(&self.offsets).for_each(|(value, offset)| *value += offset);
        }
    }

    /// Does the same for their standard deviations.
    pub fn restore_sds(&self, sds: &mut [f64]) {
        sds.iter_mut().for_each(|sd| *sd *= *sd);
        self.multiply(self.squares.as_ref(), sds);
        vectorised(
            #[inline(always)]
            || {
                for sd in sds {
                    *sd = sd.sqrt();
                }
            },
        );
    }
}
