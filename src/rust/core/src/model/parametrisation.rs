//! Parametrisations: how a block's rows depend on its hyperparameters.

use crate::error::ensure;
use crate::{Error, Result};

/// Turns hyperparameters into the parameters of a block's rows.
pub trait Parametrisation: Send + Sync {
    /// The number of hyperparameters that it reads.
    fn hypers(&self) -> usize;

    /// The number of parameters that it writes.
    fn parameters(&self) -> usize;

    /// Writes the parameters, and returns the part of the block's log normalising constant that
    /// depends on `theta`. NaN says that `theta` is not allowed.
    fn evaluate(&self, theta: &[f64], parameters: &mut [f64]) -> f64;

    /// Roughly the multiplications that take as long as that, if it is slow.
    fn cost(&self) -> f64 {
        0.0
    }
}

/// One step of a [`Program`]. Its result is a vector, and its operands are earlier steps.
#[derive(Clone, Debug)]
pub enum Step {
    Theta(usize),
    Constant(Vec<f64>),
    Map(fn(f64) -> f64, usize),
    /// An operand of length one is recycled.
    Combine(fn(f64, f64) -> f64, usize, usize),
    Sum(usize),
}

impl Step {
    /// The step that applies the R function of this name to earlier steps.
    pub fn call(name: &str, operands: &[usize]) -> Result<Self> {
        Ok(match (name, operands) {
            ("exp", &[a]) => Self::Map(f64::exp, a),
            ("expm1", &[a]) => Self::Map(f64::exp_m1, a),
            ("log", &[a]) => Self::Map(f64::ln, a),
            ("log1p", &[a]) => Self::Map(f64::ln_1p, a),
            ("cos", &[a]) => Self::Map(f64::cos, a),
            ("sin", &[a]) => Self::Map(f64::sin, a),
            ("cosh", &[a]) => Self::Map(f64::cosh, a),
            ("tanh", &[a]) => Self::Map(f64::tanh, a),
            ("tanh_deficit", &[a]) => Self::Map(tanh_deficit, a),
            ("sum", &[a]) => Self::Sum(a),
            ("+", &[a, b]) => Self::Combine(|x, y| x + y, a, b),
            ("-", &[a, b]) => Self::Combine(|x, y| x - y, a, b),
            ("*", &[a, b]) => Self::Combine(|x, y| x * y, a, b),
            ("/", &[a, b]) => Self::Combine(|x, y| x / y, a, b),
            ("^", &[a, b]) => Self::Combine(f64::powf, a, b),
            _ => {
                return Err(Error::Input(format!(
                    "A parametrisation cannot call \"{name}\" on {} operands.",
                    operands.len()
                )));
            }
        })
    }
}

/// `(x - tanh x) / x^3`, without the cancellation near zero.
fn tanh_deficit(x: f64) -> f64 {
    let square = x * x;
    if square < 1e-3 { 1.0 / (square + 3.0 + square / (5.0 + square / 7.0)) } else { (x - x.tanh()) / (x * square) }
}

/// A parametrisation given as straight-line vector arithmetic, so that a term is defined wholly where its rows
/// are, and its parametrisation is plain data.
pub struct Program {
    hypers: usize,
    steps: Vec<Step>,
    /// Where each step's result starts in one array; the last entry is that array's length.
    starts: Vec<usize>,
    /// The steps whose results, end to end, are the parameters.
    results: Vec<usize>,
    /// The step whose result is the log normalising constant.
    normaliser: usize,
}

impl Program {
    pub fn new(hypers: usize, steps: Vec<Step>, results: Vec<usize>, normaliser: usize) -> Result<Self> {
        let mut starts = vec![0];
        for step in &steps {
            let length = |operand: usize| starts.get(operand + 1).map_or(0, |end| end - starts[operand]);
            let own = match *step {
                Step::Theta(k) => usize::from(k < hypers),
                Step::Constant(ref values) => values.len(),
                Step::Map(_, a) => length(a),
                Step::Sum(a) => length(a).min(1),
                Step::Combine(_, a, b) if length(a) == 1 => length(b),
                Step::Combine(_, a, b) => length(a) * usize::from(length(b) == 1 || length(b) == length(a)),
            };
            ensure(own > 0, "A step of a parametrisation has unknown or mismatched operands.")?;
            starts.push(starts[starts.len() - 1] + own);
        }
        ensure(
            results.iter().chain([&normaliser]).all(|&step| step < steps.len()),
            "A parametrisation returns an unknown step.",
        )?;
        Ok(Self { hypers, steps, starts, results, normaliser })
    }

    fn range(&self, step: usize) -> std::ops::Range<usize> {
        self.starts[step]..self.starts[step + 1]
    }
}

impl Parametrisation for Program {
    fn hypers(&self) -> usize {
        self.hypers
    }

    fn parameters(&self) -> usize {
        self.results.iter().map(|&step| self.range(step).len()).sum()
    }

    fn evaluate(&self, theta: &[f64], parameters: &mut [f64]) -> f64 {
        let mut values = vec![0.0; self.starts[self.steps.len()]];
        for (index, step) in self.steps.iter().enumerate() {
            let (earlier, own) = values[..self.starts[index + 1]].split_at_mut(self.starts[index]);
            let operand = |step: usize| earlier[self.range(step)].iter().copied();
            match *step {
                Step::Theta(k) => own[0] = theta[k],
                Step::Constant(ref constants) => own.copy_from_slice(constants),
                Step::Map(function, a) => own.iter_mut().zip(operand(a)).for_each(|(y, x)| *y = function(x)),
                Step::Sum(a) => own[0] = operand(a).sum(),
                Step::Combine(function, a, b) => {
                    let pairs = operand(a).cycle().zip(operand(b).cycle());
                    own.iter_mut().zip(pairs).for_each(|(z, (x, y))| *z = function(x, y));
                }
            }
        }
        let results = self.results.iter().flat_map(|&step| &values[self.range(step)]);
        parameters.iter_mut().zip(results).for_each(|(parameter, &value)| *parameter = value);
        values[self.starts[self.normaliser]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recycles_scalars_and_refuses_other_mismatches() {
        let steps = |second: Vec<f64>| {
            let calls = [("*", vec![0, 1]), ("+", vec![3, 2]), ("sum", vec![4])];
            let calls = calls.map(|(name, operands)| Step::call(name, &operands).unwrap());
            [vec![Step::Theta(0), Step::Constant(vec![1.0, 2.0]), Step::Constant(second)], calls.to_vec()].concat()
        };
        let program = Program::new(1, steps(vec![10.0, 20.0]), vec![4, 0], 5).unwrap();
        let mut parameters = vec![0.0; program.parameters()];
        assert_eq!((program.evaluate(&[3.0], &mut parameters), parameters), (39.0, vec![13.0, 26.0, 3.0]));
        assert!(Program::new(1, steps(vec![1.0; 3]), vec![4], 5).is_err());
    }
}
