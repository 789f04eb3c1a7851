//! A user's arithmetic on one row, with its derivatives in the row's predictors.
//!
//! Each step carries a *jet*: its value `f`, gradient `g` and Hessian `H`. Given a covariance `S` of the predictors it
//! also carries the gradient `t` of `tr(H S)`, which is all that the Laplace approximation needs of a third derivative.

use super::elementary::{self, Derivatives};
use crate::error::ensure;
use crate::simd::{Array, Lanes, NARROW, WIDE};
use crate::{Error, Result};

/// The most lanes that a program takes at once.
pub const BATCH: usize = 2 * WIDE;

#[derive(Clone, Copy, Debug)]
enum Step {
    /// A predictor, or after those a known value.
    Input(usize),
    Constant(f64),
    Map(fn(f64) -> Derivatives, usize),
    /// The first operand plus this multiple of the second.
    Sum(usize, f64, usize),
    Product(usize, usize),
    /// A power of which at most one operand depends on the predictors.
    Power(usize, usize),
    Larger(usize, usize),
    /// The second operand where the first is not zero, and otherwise zero.
    Mask(usize, usize),
    /// One where the first operand is the smaller, and otherwise zero.
    Less(usize, usize),
}

/// A straight-line program, whose last step is its result.
#[derive(Clone, Debug)]
pub struct Arithmetic {
    pub predictors: usize,
    /// The number of inputs, counting the predictors.
    pub inputs: usize,
    steps: Vec<Step>,
    /// Where each step's jet starts in one array; the last entry is that array's length.
    starts: Vec<usize>,
}

/// The value of a function of `K` predictors, and then its gradient, its Hessian and the gradient of `tr(H S)`. Each
/// lane is one row, so that they share the cost of reading the program.
pub struct Jet<V> {
    count: usize,
    values: Vec<V>,
}

impl<V: Lanes> Jet<V> {
    pub fn value(&self) -> V {
        self.values[0]
    }

    pub fn gradient(&self) -> &[V] {
        parts(&self.values, self.count).0
    }

    pub fn hessian(&self) -> &[V] {
        parts(&self.values, self.count).1
    }

    pub fn trace_gradient(&self) -> &[V] {
        parts(&self.values, self.count).2
    }

    /// The jet of a function of this one, given that function's value and derivatives at its value.
    pub fn map(&self, outer: [V; 4], covariance: Option<&[V]>) -> Self {
        let mut values = vec![V::zero(); self.values.len()];
        chain_rule(outer, &self.values, self.count, covariance, &mut values);
        Self { count: self.count, values }
    }
}

/// The value, the gradient and the Hessian of a function in one row.
pub struct Tangent {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
}

#[inline(always)]
fn parts<V>(jet: &[V], count: usize) -> (&[V], &[V], &[V]) {
    let (gradient, rest) = jet[1..].split_at(count);
    let (hessian, trace_gradient) = rest.split_at(count * count);
    (gradient, hessian, trace_gradient)
}

/// `sum(a * b)` in each lane: for symmetric matrices, the trace of their product.
#[inline(always)]
fn inner<V: Lanes>(a: &[V], b: &[V]) -> V {
    a.iter().zip(b).fold(V::zero(), |sum, (&a, &b)| sum + a * b)
}

/// Adds `multiple * H S g` to `sums`, and returns `S g` times `other`.
#[inline(always)]
fn add_spread<V: Lanes>(multiple: V, [h, s, g]: [&[V]; 3], other: &[V], sums: &mut [V]) -> V {
    let (k, mut along) = (g.len(), V::zero());
    for j in 0..k {
        let spread = inner(&s[j * k..][..k], g);
        (0..k).for_each(|i| sums[i] += multiple * h[i * k + j] * spread);
        along += other[j] * spread;
    }
    along
}

/// The jet of `p(f)`, in which `t = p' t + p'' (2 H S g + tr(H S) g) + p''' (g' S g) g`.
fn chain_rule<V: Lanes>([value, first, second, third]: [V; 4], f: &[V], k: usize, s: Option<&[V]>, out: &mut [V]) {
    let (g, h, t) = parts(f, k);
    out[0] = value;
    for i in 0..k {
        out[1 + i] = first * g[i];
        (0..k).for_each(|j| out[1 + k + i * k + j] = first * h[i * k + j] + second * g[i] * g[j]);
    }
    if let (Some(s), sums) = (s, &mut out[1 + k + k * k..]) {
        let along = second * inner(h, s) + third * add_spread(second + second, [h, s, g], g, sums);
        (0..k).for_each(|i| sums[i] += first * t[i] + along * g[i]);
    }
    // Zero times infinity arises where the data pin `f` to a pole of `p`, as a dose of zero does in `(x / b)^h`. The
    // predictors then change nothing.
    out[1..].iter_mut().for_each(|own| *own = V::splat(-1.0).if_less(own.abs(), *own, V::zero()));
}

/// The jet of a product, in which each factor adds `f2 t1 + tr(H1 S) g2 + 2 H1 S g2` to `t`.
fn product_rule<V: Lanes>(a: &[V], b: &[V], k: usize, s: Option<&[V]>, out: &mut [V]) {
    out[0] = a[0] * b[0];
    for (own, other) in [(a, b), (b, a)] {
        let ((g, h, t), other_g) = (parts(own, k), parts(other, k).0);
        for i in 0..k {
            out[1 + i] += other[0] * g[i];
            (0..k).for_each(|j| out[1 + k + i * k + j] += other[0] * h[i * k + j] + g[i] * other_g[j]);
        }
        let (Some(s), sums) = (s, &mut out[1 + k + k * k..]) else { continue };
        add_spread(V::splat(2.0), [h, s, other_g], g, sums);
        (0..k).for_each(|i| sums[i] += other[0] * t[i] + inner(h, s) * other_g[i]);
    }
}

/// A function's value and derivatives in each lane. Lanes often agree, as those of a hyperparameter do.
fn each<V: Lanes>(x: V, y: V, function: impl Fn(f64, f64) -> Derivatives) -> [V; 4] {
    let mut lanes = [[0.0; 4]; BATCH];
    for lane in 0..V::WIDTH {
        let mut earlier = [NARROW, WIDE].into_iter().filter_map(|width| lane.checked_sub(width));
        let same = earlier.find(|&other| (x.lane(other), y.lane(other)) == (x.lane(lane), y.lane(lane)));
        lanes[lane] = same.map_or_else(|| function(x.lane(lane), y.lane(lane)), |other| lanes[other]);
    }
    [0, 1, 2, 3].map(|order| V::from_fn(|lane| lanes[lane][order]))
}

impl Arithmetic {
    /// A program with no steps yet.
    pub fn new(predictors: usize, inputs: usize) -> Self {
        Self { predictors, inputs, steps: Vec::new(), starts: vec![0] }
    }

    /// Whether a step depends on the predictors.
    fn varies(&self, step: usize) -> bool {
        self.starts[step + 1] - self.starts[step] > 1
    }

    /// Whether it only adds up multiples of the predictors.
    pub fn is_linear(&self) -> bool {
        self.steps.iter().enumerate().all(|(index, step)| match *step {
            Step::Input(_) | Step::Sum(..) => true,
            Step::Product(a, b) => !(self.varies(a) && self.varies(b)),
            _ => !self.varies(index),
        })
    }

    fn push(&mut self, step: Step) -> usize {
        let varies = match step {
            Step::Input(k) => k < self.predictors,
            Step::Constant(_) | Step::Less(..) => false,
            Step::Map(_, a) | Step::Mask(_, a) => self.varies(a),
            Step::Sum(a, _, b) | Step::Product(a, b) | Step::Power(a, b) | Step::Larger(a, b) => {
                self.varies(a) || self.varies(b)
            }
        };
        self.starts.push(self.starts[self.steps.len()] + if varies { (self.predictors + 1).pow(2) } else { 1 });
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// Each of these three adds a step, and returns its number.
    pub fn input(&mut self, k: usize) -> Result<usize> {
        ensure(k < self.inputs, "Some arithmetic reads an unknown input.")?;
        Ok(self.push(Step::Input(k)))
    }

    pub fn constant(&mut self, value: f64) -> usize {
        self.push(Step::Constant(value))
    }

    /// Applies the R function of this name to earlier steps.
    pub fn call(&mut self, name: &str, operands: &[usize]) -> Result<usize> {
        ensure(operands.iter().all(|&step| step < self.steps.len()), "Some arithmetic reads an unknown step.")?;
        let unknown = || Error::Input(format!("Arithmetic cannot call \"{name}\" on {} operands.", operands.len()));
        let step = match (name, operands) {
            ("+", &[a, b]) => Step::Sum(a, 1.0, b),
            ("-", &[a, b]) => Step::Sum(a, -1.0, b),
            ("*", &[a, b]) => Step::Product(a, b),
            ("/", &[a, b]) => Step::Product(a, self.push(Step::Map(elementary::reciprocal, b))),
            ("^", &[a, b]) if self.varies(a) && self.varies(b) => {
                let log = self.call("log", &[a])?;
                let product = self.push(Step::Product(log, b));
                return self.call("exp", &[product]);
            }
            ("^", &[a, b]) => Step::Power(a, b),
            ("pmax", &[a, b]) => Step::Larger(a, b),
            ("mask", &[a, b]) => Step::Mask(a, b),
            ("<", &[a, b]) => Step::Less(a, b),
            (_, &[a]) => Step::Map(elementary::function(name).ok_or_else(unknown)?, a),
            _ => return Err(unknown()),
        };
        Ok(self.push(step))
    }

    /// Makes an earlier step the result.
    pub fn finish(mut self, result: usize) -> Result<Self> {
        ensure(result < self.steps.len(), "Some arithmetic returns an unknown step.")?;
        self.steps.truncate(result + 1);
        Ok(self)
    }

    /// The value of a step, given those of the earlier ones.
    #[inline(always)]
    fn step_value<V: Lanes>(step: Step, input: &dyn Fn(usize) -> V, value: impl Fn(usize) -> V) -> V {
        match step {
            Step::Input(k) => input(k),
            Step::Constant(constant) => V::splat(constant),
            Step::Map(function, a) => each(value(a), value(a), |x, _| function(x))[0],
            Step::Sum(a, sign, b) => value(a) + value(b).scale(sign),
            Step::Product(a, b) => value(a) * value(b),
            Step::Power(a, b) => each(value(a), value(b), |x, y| [x.powf(y); 4])[0],
            Step::Larger(a, b) => value(a).max(value(b)),
            Step::Mask(a, b) => V::zero().if_less(value(a).abs(), value(b), V::zero()),
            Step::Less(a, b) => value(a).if_less(value(b), V::one(), V::zero()),
        }
    }

    /// The result in each of at most [`BATCH`] lanes, given a function that supplies each input.
    pub fn values<V: Lanes>(&self, input: &dyn Fn(usize) -> V) -> V {
        let mut values: Vec<V> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(Self::step_value(step, input, |earlier| values[earlier]));
        }
        values[values.len() - 1]
    }

    /// The same with its derivatives. Without a `covariance`, the third is left at zero.
    pub fn jet<V: Lanes>(&self, input: &dyn Fn(usize) -> V, covariance: Option<&[V]>) -> Jet<V> {
        let (k, width) = (self.predictors, (self.predictors + 1).pow(2));
        // A step that does not vary has only a value.
        let mut jets = Vec::with_capacity(self.starts[self.steps.len()]);
        for (index, &step) in self.steps.iter().enumerate() {
            jets.resize(self.starts[index + 1], V::zero());
            let (earlier, out) = jets.split_at_mut(self.starts[index]);
            let jet = |step: usize| &earlier[self.starts[step]..self.starts[step + 1]];
            let part = |step: usize, i: usize| jet(step).get(i).copied().unwrap_or_else(V::zero);
            match step {
                _ if !self.varies(index) => out[0] = Self::step_value(step, input, |step| jet(step)[0]),
                Step::Input(own) => (out[0], out[1 + own]) = (input(own), V::one()),
                Step::Map(function, a) => {
                    chain_rule(each(jet(a)[0], jet(a)[0], |x, _| function(x)), jet(a), k, covariance, out);
                }
                Step::Sum(a, sign, b) => (0..width).for_each(|i| out[i] = part(a, i) + part(b, i).scale(sign)),
                Step::Product(a, b) if self.varies(a) && self.varies(b) => {
                    product_rule(jet(a), jet(b), k, covariance, out)
                }
                Step::Product(a, b) => {
                    let (own, known) = if self.varies(a) { (a, b) } else { (b, a) };
                    (0..width).for_each(|i| out[i] = jet(own)[i] * jet(known)[0]);
                }
                Step::Power(a, b) if self.varies(a) => {
                    chain_rule(each(jet(a)[0], jet(b)[0], elementary::power), jet(a), k, covariance, out);
                }
                Step::Power(a, b) => {
                    chain_rule(each(jet(a)[0], jet(b)[0], elementary::exponential), jet(b), k, covariance, out);
                }
                Step::Larger(a, b) => {
                    (0..width).for_each(|i| out[i] = jet(a)[0].if_less(jet(b)[0], part(b, i), part(a, i)))
                }
                Step::Mask(a, b) => {
                    (0..width).for_each(|i| out[i] = V::zero().if_less(jet(a)[0].abs(), jet(b)[i], V::zero()))
                }
                Step::Constant(_) | Step::Less(..) => {}
            }
        }
        jets.drain(..self.starts[self.steps.len() - 1]);
        jets.resize(width, V::zero());
        Jet { count: k, values: jets }
    }

    /// The result in one row.
    pub fn value(&self, input: &dyn Fn(usize) -> f64) -> f64 {
        self.values(&|k| Array([input(k)])).0[0]
    }

    /// The same with two derivatives.
    pub fn tangent(&self, input: &dyn Fn(usize) -> f64) -> Tangent {
        let jet = self.jet(&|k| Array([input(k)]), None);
        let [gradient, hessian] = [jet.gradient(), jet.hessian()].map(|own| own.iter().map(|one| one.0[0]).collect());
        Tangent { value: jet.value().0[0], gradient, hessian }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `max(a^b / (a + x), 0) * x^b - (a b)^3`, masked by `x`.
    fn example() -> Arithmetic {
        let mut program = Arithmetic::new(2, 3);
        let [a, b, x] = [0, 1, 2].map(|k| program.input(k).unwrap());
        let [zero, three] = [0.0, 3.0].map(|value| program.constant(value));
        let mut call = |name: &str, first: usize, second: usize| program.call(name, &[first, second]).unwrap();
        let (power, sum, scale, product) = (call("^", a, b), call("+", a, x), call("^", x, b), call("*", a, b));
        let (ratio, cube) = (call("/", power, sum), call("^", product, three));
        let larger = call("pmax", ratio, zero);
        let scaled = call("*", larger, scale);
        let difference = call("-", scaled, cube);
        let result = call("mask", x, difference);
        program.finish(result).unwrap()
    }

    #[test]
    fn jets_match_finite_differences() {
        // The lanes are the point itself, and then a step up and down each axis.
        let (program, covariance) = (example(), [0.7, -0.2, -0.2, 1.3].map(Array::splat));
        let step = |k: usize, lane: usize| f64::from(lane == 2 * k + 1) - f64::from(lane == 2 * k + 2);
        let input = |k: usize| Array::<BATCH>::from_fn(|lane| [1.4, 0.6, 2.5][k] + 1e-5 * step(k, lane));
        let jet = program.jet(&input, Some(&covariance));
        let expected = 1.4f64.powf(0.6) / 3.9 * 2.5f64.powf(0.6) - 0.84f64.powi(3);
        assert!((jet.value().0[0] - expected).abs() < 1e-14);
        assert_eq!(jet.value().0, program.values(&input).0);
        for axis in 0..2 {
            let close = |of: Array<BATCH>, exact: Array<BATCH>| {
                ((of.0[2 * axis + 1] - of.0[2 * axis + 2]) / 2e-5 - exact.0[0]).abs() < 1e-7
            };
            assert!(close(jet.value(), jet.gradient()[axis]));
            assert!((0..2).all(|j| close(jet.gradient()[j], jet.hessian()[2 * axis + j])));
            assert!(close(inner(jet.hessian(), &covariance), jet.trace_gradient()[axis]));
        }
    }

    #[test]
    fn a_mask_hides_what_is_undefined() {
        let tangent = example().tangent(&|k| [-1.0, 0.5, 0.0][k]);
        assert_eq!((tangent.value, tangent.gradient), (0.0, vec![0.0; 2]));
    }
}
