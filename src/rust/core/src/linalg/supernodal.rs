//! The multifrontal kernel for wide factors, on faer's dense products.
//!
//! A block passes what it leaves of its front to its parent at once, and the inversion passes the
//! inverse on each front back down. So only a few fronts are ever open, and they stay in cache.

use super::blocks::{Block, SupernodalPlan};
use super::dense::dot;
use super::{Factor, Front, Pivots, Sink, Source};
use crate::simd::{Array, Lanes, vectorised};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{LdltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_unit_lower_triangular;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

type Scalar = Array<1>;

/// One supernodal factor.
pub struct Supernodal<'a> {
    plan: &'a SupernodalPlan,
    /// The columns of `L`, block by block, with `D` on the diagonal.
    factor: Vec<f64>,
    /// The open fronts, innermost last, and arrays that are free to become fronts.
    open: Vec<Vec<f64>>,
    spare: Vec<Vec<f64>>,
    /// The place of each row in the current front.
    slots: Vec<u32>,
    /// Room for the columns of one block, twice over, and for a vector on its rows.
    panel: Vec<f64>,
    front_vector: Vec<f64>,
    memory: MemBuffer,
}

fn as_scalars(values: &mut [f64]) -> &mut [Scalar] {
    // SAFETY: `Array<1>` is a transparent wrapper of one `f64`.
    unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) }
}

impl<'a> Supernodal<'a> {
    pub fn new(plan: &'a SupernodalPlan) -> Self {
        let shapes = plan.blocks.iter().enumerate().map(|(s, block)| (plan.rows.get(s).len(), block.width));
        let (height, width) = shapes.fold((0, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)));
        Self {
            plan,
            factor: vec![0.0; plan.values],
            open: Vec::new(),
            spare: Vec::new(),
            slots: vec![0; plan.signs.len()],
            panel: vec![0.0; 2 * height * width],
            front_vector: vec![0.0; height],
            memory: MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default())),
        }
    }

    /// An array of at least `size` values, whatever they are.
    fn take_array(&mut self, size: usize) -> Vec<f64> {
        let mut array = self.spare.pop().unwrap_or_default();
        array.resize(size.max(array.len()), 0.0);
        array
    }

    /// The part of the front of block `s` that lies below and right of its own columns, which becomes its Schur
    /// complement. If the front is `new`, this part and the block's columns are cleared first.
    fn front(&mut self, s: usize, new: bool) -> Vec<f64> {
        if !new {
            return self.open.pop().expect("a block's first child opens its front");
        }
        let (block, height) = (&self.plan.blocks[s], self.plan.rows.get(s).len());
        let m = height - block.width;
        self.factor[block.offset..][..height * block.width].fill(0.0);
        let mut rest = self.take_array(m * m);
        (0..m).for_each(|b| rest[b * m + b..(b + 1) * m].fill(0.0));
        rest
    }

    fn set_slots(&mut self, rows: &[u32]) {
        rows.iter().zip(0..).for_each(|(&row, place)| self.slots[row as usize] = place);
    }

    /// Adds the cliques that start in block `s` to its front, and to the right-hand side.
    fn assemble(&mut self, s: usize, source: &mut impl Source<Scalar>, rest: &mut [f64], right: &mut [Scalar]) {
        let (block, rows) = (&self.plan.blocks[s], self.plan.rows.get(s));
        self.set_slots(rows);
        let (width, height) = (block.width, rows.len());
        let [own, rest] = [&mut self.factor[block.offset..], rest].map(|values| as_scalars(values).as_mut_ptr());
        let column = move |slot: u32| match (slot as usize).checked_sub(width) {
            None => own.wrapping_add(slot as usize * height),
            Some(later) => rest.wrapping_add(later * (height - width)).wrapping_sub(width),
        };
        let front_vector = as_scalars(&mut self.front_vector[..height]);
        front_vector.fill(Scalar::zero());
        for &j in &rows[..width] {
            // SAFETY: the rows of a block hold all that its columns touch.
            unsafe { source.add(j as usize, Front { slots: &self.slots, column }, front_vector) };
        }
        rows.iter().zip(front_vector).for_each(|(&i, gained)| right[i as usize] += *gained);
    }

    /// With `J` the block's columns and `B` the rows below, factorises `F[J, J] = L[J, J] D L[J, J]'`, solves for
    /// `L[B, J]`, and subtracts `L[B, J] D L[B, J]'` from the `rest` of the front `F`. Fails with the place of a
    /// pivot that is zero or not finite.
    fn eliminate(&mut self, block: &Block, height: usize, rest: &mut [f64]) -> Result<(), usize> {
        let (width, m) = (block.width, height - block.width);
        let own = &mut self.factor[block.offset..][..height * width];
        let (mut top, mut bottom) = MatMut::from_column_major_slice_mut(own, height, width).split_at_row_mut(width);
        let stack = MemStack::new(&mut self.memory);
        cholesky_in_place(top.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .map_err(|LdltError::ZeroPivot { index }| index.min(width - 1))?;
        solve_unit_lower_triangular_in_place(top.as_ref(), bottom.as_mut().transpose_mut(), Par::Seq);
        for (k, column) in own.chunks_exact_mut(height).enumerate() {
            let reciprocal = 1.0 / column[k];
            self.panel[k * m..][..m].copy_from_slice(&column[width..]);
            column[width..].iter_mut().for_each(|value| *value *= reciprocal);
        }
        triangular::matmul(
            MatMut::from_column_major_slice_mut(&mut rest[..m * m], m, m),
            BlockStructure::TriangularLower,
            Accum::Add,
            MatRef::from_column_major_slice(own, height, width).subrows(width, m),
            BlockStructure::Rectangular,
            MatRef::from_column_major_slice(&self.panel[..m * width], m, width).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
        Ok(())
    }

    /// Adds the `rest` of the front of block `s` to that of its parent.
    fn extend_add(&mut self, s: usize, parent: usize, rest: &[f64]) {
        let plan = self.plan;
        let mut above = self.front(parent, plan.blocks[s].first_child);
        let (block, height, places) = (&plan.blocks[parent], plan.rows.get(parent).len(), plan.places.get(s));
        let (width, m) = (block.width, places.len());
        for (b, &place) in places.iter().enumerate() {
            let (target, first) = match (place as usize).checked_sub(width) {
                None => (&mut self.factor[block.offset + place as usize * height..][..height], 0),
                Some(column) => (&mut above[column * (height - width)..][..height - width], width),
            };
            for (&row, value) in places[b..].iter().zip(&rest[b * m + b..]) {
                // SAFETY: places increase, and are rows of the parent's front; `target` holds those from `first` on.
                unsafe { *target.get_unchecked_mut(row as usize - first) += value };
            }
        }
        self.open.push(above);
    }

    /// The part of solving `L D y = values` that belongs to block `s`.
    fn forward(&mut self, s: usize, values: &mut [Scalar]) {
        let (block, rows) = (&self.plan.blocks[s], self.plan.rows.get(s));
        let front_vector = &mut self.front_vector[..rows.len()];
        front_vector.iter_mut().zip(rows).for_each(|(b, &i)| *b = values[i as usize].0[0]);
        vectorised(
            #[inline(always)]
            || {
                for (k, column) in self.factor[block.offset..].chunks_exact(rows.len()).take(block.width).enumerate() {
                    let y = front_vector[k];
                    for (b, l) in front_vector[k + 1..].iter_mut().zip(&column[k + 1..]) {
                        *b -= l * y;
                    }
                    front_vector[k] = y / column[k];
                }
            },
        );
        front_vector.iter().zip(rows).for_each(|(&b, &i)| values[i as usize] = Array([b]));
    }

    /// Solves `L' x = values` in place.
    fn backward(&mut self, values: &mut [Scalar]) {
        for (s, block) in self.plan.blocks.iter().enumerate().rev() {
            let rows = self.plan.rows.get(s);
            let front_vector = &mut self.front_vector[..rows.len()];
            front_vector.iter_mut().zip(rows).for_each(|(x, &i)| *x = values[i as usize].0[0]);
            let own = &self.factor[block.offset..][..rows.len() * block.width];
            // The rows below come first, in the order of memory.
            let (own_values, below) = front_vector.split_at_mut(block.width);
            vectorised(
                #[inline(always)]
                || {
                    for (value, column) in own_values.iter_mut().zip(own.chunks_exact(rows.len())) {
                        *value -= dot(&column[block.width..], below);
                    }
                    for (k, column) in own.chunks_exact(rows.len()).enumerate().rev() {
                        own_values[k] -= dot(&column[k + 1..block.width], &own_values[k + 1..]);
                        values[rows[k] as usize] = Array([own_values[k]]);
                    }
                },
            );
        }
    }

    /// Each column of block `s`, with its pivot.
    fn pivots(&self, s: usize) -> impl Iterator<Item = (usize, f64)> {
        let (block, rows) = (&self.plan.blocks[s], self.plan.rows.get(s));
        (0..block.width).map(move |k| (rows[k] as usize, self.factor[block.offset + k * (rows.len() + 1)]))
    }

    /// Copies the inverse among the rows below block `s` from its parent's front to its own.
    fn gather_from_parent(&mut self, s: usize, parent: usize, front: &mut [f64]) {
        let plan = self.plan;
        let (width, places, stride) = (plan.blocks[s].width, plan.places.get(s), plan.rows.get(parent).len());
        let above = &self.open[self.open.len() - 1];
        for (&place, column) in places.iter().zip(front.chunks_exact_mut(width + places.len()).skip(width)) {
            let source = &above[place as usize * stride..][..stride];
            for (value, &row) in column[width..].iter_mut().zip(places) {
                // SAFETY: places are rows of the parent's front.
                *value = unsafe { *source.get_unchecked(row as usize) };
            }
        }
        if plan.blocks[s].first_child {
            self.spare.extend(self.open.pop());
        }
    }

    /// Completes the inverse `S` on a front. With `J` the block's columns, `B` the rows below,
    /// `U = L[J, J]^-1` and `Z = L[B, J] U`: `S[B, J] = -S[B, B] Z`, and `S[J, J] = U' D^-1 U - Z' S[B, J]`.
    fn invert_block(&mut self, block: &Block, height: usize, front: &mut [f64]) {
        let (width, m) = (block.width, height - block.width);
        let own = MatRef::from_column_major_slice(&self.factor[block.offset..][..height * width], height, width);
        let (solved, scaled) = self.panel.split_at_mut(height * width);
        solved.chunks_exact_mut(height).enumerate().for_each(|(k, column)| {
            column[..k].fill(0.0);
            column[k] = 1.0;
        });
        let (mut u, mut z) = MatMut::from_column_major_slice_mut(solved, height, width).split_at_row_mut(width);
        invert_unit_lower_triangular(u.as_mut(), own.subrows(0, width), Par::Seq);
        matmul(z.as_mut(), Accum::Replace, own.subrows(width, m), u.as_ref(), 1.0, Par::Seq);
        let mut scaled = MatMut::from_column_major_slice_mut(&mut scaled[..width * width], width, width);
        (0..width).for_each(|k| (0..width).for_each(|i| scaled[(i, k)] = u[(i, k)] / own[(i, i)]));
        let front = MatMut::from_column_major_slice_mut(&mut front[..height * height], height, height);
        let (mut top, mut right, mut bottom, rest) = front.split_at_mut(width, width);
        matmul(bottom.as_mut(), Accum::Replace, rest.as_ref(), z.as_ref(), -1.0, Par::Seq);
        matmul(top.as_mut(), Accum::Replace, u.transpose(), scaled.as_ref(), 1.0, Par::Seq);
        matmul(top, Accum::Add, z.transpose(), bottom.as_ref(), -1.0, Par::Seq);
        if !block.leaf {
            right.copy_from(bottom.transpose());
        }
    }
}

impl Factor<Scalar> for Supernodal<'_> {
    fn factorise(&mut self, source: &impl Source<Scalar>, solution: &mut [Scalar]) -> Pivots<Scalar> {
        let plan = self.plan;
        let (mut source, mut log_det, mut failed) = (source.clone(), 0.0, f64::INFINITY);
        self.spare.append(&mut self.open);
        solution.fill(Scalar::zero());
        for (s, block) in plan.blocks.iter().enumerate() {
            let rows = plan.rows.get(s);
            let mut rest = self.front(s, block.leaf);
            self.assemble(s, &mut source, &mut rest, solution);
            if let Err(k) = self.eliminate(block, rows.len(), &mut rest) {
                return Pivots { log_det: Array([f64::NAN]), failed: Array([failed.min(f64::from(rows[k]))]) };
            }
            for (j, pivot) in self.pivots(s) {
                let signed = pivot * plan.signs[j];
                log_det += signed.ln();
                failed = if signed > 0.0 { failed } else { failed.min(j as f64) };
            }
            self.forward(s, solution);
            if let Some(parent) = block.parent {
                self.extend_add(s, parent, &rest);
            }
            self.spare.push(rest);
        }
        self.backward(solution);
        Pivots { log_det: Array([log_det]), failed: Array([failed]) }
    }

    fn solve(&mut self, values: &mut [Scalar]) {
        (0..self.plan.blocks.len()).for_each(|s| self.forward(s, values));
        self.backward(values);
    }

    fn colour(&mut self, values: &mut [Scalar]) {
        (0..self.plan.blocks.len()).flat_map(|s| self.pivots(s)).for_each(|(j, pivot)| values[j].0[0] /= pivot.sqrt());
        self.backward(values);
    }

    fn invert(&mut self, sink: &mut impl Sink<Scalar>) {
        let plan = self.plan;
        for (s, block) in plan.blocks.iter().enumerate().rev() {
            let rows = plan.rows.get(s);
            let mut front = self.take_array(rows.len().pow(2));
            if let Some(parent) = block.parent {
                self.gather_from_parent(s, parent, &mut front);
            }
            self.invert_block(block, rows.len(), &mut front);
            self.set_slots(rows);
            let start = as_scalars(&mut front).as_mut_ptr();
            let column = move |slot: u32| start.wrapping_add(slot as usize * rows.len());
            for &j in &rows[..block.width] {
                // SAFETY: the rows of a block hold all that its columns touch.
                unsafe { sink.read(j as usize, Front { slots: &self.slots, column }) };
            }
            if block.leaf { &mut self.spare } else { &mut self.open }.push(front);
        }
    }
}
