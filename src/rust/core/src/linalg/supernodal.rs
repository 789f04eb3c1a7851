//! Wide factors: faer's supernodal factorisation, and a selected inverse by dense blocks.

use super::symbolic::with_tree;
use super::{Analysis, Factor, Pattern, Pivots, Sink, Source};
use crate::simd::{Array, Lanes};
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltError;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_upper_triangular_in_place;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::{self, SymbolicSupernodalCholesky};
use faer::{Accum, MatMut, MatRef, Par};

type Scalar = Array<1>;

/// The supernodes of a pattern.
pub struct SupernodalPlan {
    symbolic: SymbolicSupernodalCholesky<u32>,
    /// The lower triangle of the matrix.
    lower: Pattern,
    /// The supernode of each column.
    owners: Vec<u32>,
    /// Here a column's slot is its number.
    slots: Vec<u32>,
    signs: Vec<f64>,
}

/// A dense block of the factor: `width` columns from `first`, with the rows of those columns
/// followed by the rows `below`, stored by column from `offset`.
struct Block<'a> {
    first: usize,
    width: usize,
    below: &'a [u32],
    offset: usize,
}

impl Block<'_> {
    fn height(&self) -> usize {
        self.width + self.below.len()
    }

    fn column<'v>(&self, values: &'v [f64], k: usize) -> &'v [f64] {
        &values[self.offset + k * self.height()..][..self.height()]
    }
}

impl SupernodalPlan {
    pub fn new(analysis: &Analysis) -> Result<Self> {
        let n = analysis.size();
        let symbolic = with_tree(&analysis.upper, |tree, counts| {
            let mut memory = MemBuffer::new(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(n));
            let (upper, stack) = (analysis.upper.as_faer(), MemStack::new(&mut memory));
            supernodal::factorize_supernodal_symbolic_cholesky(upper, tree, counts, stack, Default::default())
        })
        .map_err(|cause| Error::Limit(format!("The model is too large to factorise: {cause}.")))?;
        let mut owners = Vec::with_capacity(n);
        for (s, &end) in symbolic.supernode_end().iter().enumerate() {
            owners.resize(end as usize, s as u32);
        }
        let lower = analysis.upper.transposed(n);
        Ok(Self { symbolic, lower, owners, slots: (0..n as u32).collect(), signs: analysis.signs.clone() })
    }

    fn block(&self, s: usize) -> Block<'_> {
        let first = self.symbolic.supernode_begin()[s] as usize;
        Block {
            first,
            width: self.symbolic.supernode_end()[s] as usize - first,
            below: self.symbolic.supernode(s).pattern(),
            offset: self.symbolic.col_ptr_for_val()[s] as usize,
        }
    }

    fn blocks(&self) -> impl DoubleEndedIterator<Item = Block<'_>> {
        (0..self.symbolic.n_supernodes()).map(|s| self.block(s))
    }
}

/// One supernodal factor.
pub struct Supernodal<'a> {
    plan: &'a SupernodalPlan,
    matrix: Vec<f64>,
    /// `L`, with `D` on its diagonal.
    factor: Vec<f64>,
    /// The selected inverse, laid out like `factor`.
    inverse: Vec<f64>,
    /// One scattered column; all zero between calls.
    column: Vec<Scalar>,
    /// The inverse among the rows below a block.
    gathered: Vec<f64>,
    solved: Vec<f64>,
    places: Vec<usize>,
    memory: MemBuffer,
}

impl<'a> Supernodal<'a> {
    pub fn new(plan: &'a SupernodalPlan) -> Self {
        let symbolic = &plan.symbolic;
        let scratch =
            supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(symbolic, Par::Seq, Default::default());
        let largest = |size: fn(Block<'_>) -> usize| plan.blocks().map(size).max().unwrap_or(0);
        Self {
            plan,
            matrix: vec![0.0; plan.lower.items.len()],
            factor: vec![0.0; symbolic.len_val()],
            inverse: vec![0.0; symbolic.len_val()],
            column: vec![Scalar::zero(); plan.slots.len()],
            gathered: vec![0.0; largest(|block| block.below.len().pow(2))],
            solved: vec![0.0; largest(|block| block.height() * block.width)],
            places: Vec::new(),
            memory: MemBuffer::new(scratch),
        }
    }

    fn pivots(&self) -> Pivots<Scalar> {
        let (mut log_det, mut failed) = (0.0, f64::INFINITY);
        for block in self.plan.blocks() {
            for k in 0..block.width {
                let signed = block.column(&self.factor, k)[k] * self.plan.signs[block.first + k];
                log_det += signed.ln();
                if signed.is_nan() || signed <= 0.0 {
                    failed = failed.min((block.first + k) as f64);
                }
            }
        }
        Pivots { log_det: Array([log_det]), failed: Array([failed]) }
    }

    /// Solves `L' x = values` in place.
    fn backward(&mut self, values: &mut [Scalar]) {
        let (plan, factor, carried) = (self.plan, &self.factor, &mut self.solved);
        for block in plan.blocks().rev() {
            block.below.iter().zip(&mut carried[block.width..]).for_each(|(&i, x)| *x = values[i as usize].0[0]);
            for k in (0..block.width).rev() {
                let column = &block.column(factor, k)[k + 1..];
                carried[k] =
                    values[block.first + k].0[0] - super::dense::dot(column, &carried[k + 1..][..column.len()]);
                values[block.first + k] = Array([carried[k]]);
            }
        }
    }

    /// Copies the inverse among `rows` from the blocks that own those columns.
    fn gather(&mut self, rows: &[u32]) {
        let m = rows.len();
        let mut a = 0;
        while a < m {
            let owner = self.plan.block(self.plan.owners[rows[a] as usize] as usize);
            let end = a + rows[a..].partition_point(|&row| (row as usize) < owner.first + owner.width);
            self.places.clear();
            self.places.extend(rows[a..end].iter().map(|&row| row as usize - owner.first));
            let mut at = 0;
            for &row in &rows[end..] {
                while owner.below[at] < row {
                    at += 1;
                }
                self.places.push(owner.width + at);
            }
            for b in a..end {
                let source = owner.column(&self.inverse, self.places[b - a]);
                for c in b..m {
                    let value = source[self.places[c - a]];
                    self.gathered[b * m + c] = value;
                    self.gathered[c * m + b] = value;
                }
            }
            a = end;
        }
    }

    /// With `J` the block's columns, `B` the rows below, and `U = L[J, J]'^-1`, sets
    /// `S[B, J] = -S[B, B] (U L[B, J]')'` and `S[J, J] = U D^-1 U' - U L[B, J]' S[B, J]`.
    fn invert_block(&mut self, block: &Block<'_>) {
        let (width, m, height) = (block.width, block.below.len(), block.height());
        self.gather(block.below);
        let range = block.offset..block.offset + height * width;
        let factor = MatRef::from_column_major_slice(&self.factor[range.clone()], height, width);
        let mut solved = MatMut::from_row_major_slice_mut(&mut self.solved[..height * width], width, height);
        for k in 0..width {
            for i in 0..height {
                solved[(k, i)] = if i < width { f64::from(i == k) } else { factor[(i, k)] };
            }
        }
        solve_unit_upper_triangular_in_place(factor.subrows(0, width).transpose(), solved.as_mut(), Par::Seq);
        let (u, carried) = solved.as_ref().split_at_col(width);
        let inverse = MatMut::from_column_major_slice_mut(&mut self.inverse[range], height, width);
        let (mut top, mut bottom) = inverse.split_at_row_mut(width);
        let gathered = MatRef::from_column_major_slice(&self.gathered[..m * m], m, m);
        matmul(bottom.as_mut(), Accum::Replace, gathered, carried.transpose(), -1.0, Par::Seq);
        // `top` holds D^-1 U' until it is multiplied by U.
        for i in 0..width {
            for k in 0..width {
                top[(k, i)] = u[(i, k)] / factor[(k, k)];
            }
        }
        solve_unit_upper_triangular_in_place(factor.subrows(0, width).transpose(), top.as_mut(), Par::Seq);
        matmul(top, Accum::Add, carried, bottom.as_ref(), -1.0, Par::Seq);
    }
}

impl Factor<Scalar> for Supernodal<'_> {
    fn factorise(&mut self, source: &mut impl Source<Scalar>, solution: &mut [Scalar]) -> Pivots<Scalar> {
        let plan = self.plan;
        for j in 0..plan.slots.len() {
            solution[j] = source.column(j, &plan.slots, &mut self.column);
            for (value, &i) in self.matrix[plan.lower.range(j)].iter_mut().zip(plan.lower.get(j)) {
                *value = std::mem::replace(&mut self.column[i as usize], Scalar::zero()).0[0];
            }
        }
        self.factor.fill(0.0);
        let outcome = supernodal::factorize_supernodal_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(plan.lower.as_faer(), &self.matrix),
            Default::default(),
            &plan.symbolic,
            Par::Seq,
            MemStack::new(&mut self.memory),
            Default::default(),
        );
        if let Err(LdltError::ZeroPivot { index }) = outcome {
            let column = index.min(plan.slots.len() - 1);
            return Pivots { log_det: Array([f64::NAN]), failed: Array([column as f64]) };
        }
        self.solve(solution);
        self.pivots()
    }

    fn solve(&mut self, values: &mut [Scalar]) {
        let factor = &self.factor;
        let (plan, carried) = (self.plan, &mut self.solved);
        for block in plan.blocks() {
            let (own, rest) = carried[..block.height()].split_at_mut(block.width);
            own.iter_mut().zip(&values[block.first..]).for_each(|(y, b)| *y = b.0[0]);
            rest.fill(0.0);
            for k in 0..block.width {
                let (column, y) = (block.column(factor, k), carried[k]);
                carried[k + 1..].iter_mut().zip(&column[k + 1..]).for_each(|(b, l)| *b -= l * y);
                values[block.first + k] = Array([y / column[k]]);
            }
            block.below.iter().zip(&carried[block.width..]).for_each(|(&i, b)| values[i as usize].0[0] += b);
        }
        self.backward(values);
    }

    fn colour(&mut self, values: &mut [Scalar]) {
        for block in self.plan.blocks() {
            (0..block.width).for_each(|k| values[block.first + k].0[0] /= block.column(&self.factor, k)[k].sqrt());
        }
        self.backward(values);
    }

    fn invert(&mut self, sink: &mut impl Sink<Scalar>) {
        let plan = self.plan;
        for block in plan.blocks().rev() {
            self.invert_block(&block);
            for k in (0..block.width).rev() {
                let (own, below) = block.column(&self.inverse, k).split_at(block.width);
                (k..block.width).for_each(|i| self.column[block.first + i] = Array([own[i]]));
                block.below.iter().zip(below).for_each(|(&i, &value)| self.column[i as usize] = Array([value]));
                sink.column(block.first + k, &plan.slots, &self.column);
            }
        }
        self.column.fill(Scalar::zero());
    }
}
