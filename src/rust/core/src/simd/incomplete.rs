//! The logarithms of the two tails of the gamma and beta distributions.
//!
//! statrs gives only the tails themselves, which underflow where Newton's method may start.

use super::special::log_gamma_deficit;

/// The terms that a series or a continued fraction may take. It needs about the root of its shapes.
const MAX_TERMS: u32 = 100_000;

/// `log(1 - exp(x))`.
pub fn log_complement(x: f64) -> f64 {
    if x > -0.7 { (-x.min(0.0).exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// Both tails, given the lower one if `lower`, and otherwise the upper.
fn both(tail: f64, lower: bool) -> [f64; 2] {
    if lower { [tail, log_complement(tail)] } else { [log_complement(tail), tail] }
}

/// `first + a1 / (b1 + a2 / (b2 + ...))` by Lentz's method, given `(a, b)` for each number from one.
fn continued_fraction(first: f64, term: impl Fn(u32) -> (f64, f64)) -> f64 {
    let (mut value, mut upper, mut lower) = (first, first, 0.0);
    for (a, b) in (1..MAX_TERMS).map(term) {
        (upper, lower) = (b + a / upper, 1.0 / (b + a * lower));
        value *= upper * lower;
        if (upper * lower - 1.0).abs() < 1e-15 || !value.is_finite() {
            break;
        }
    }
    value
}

/// `shape * log(x / shape)`, given `x - shape`.
fn scaled_log(shape: f64, x: f64, excess: f64) -> f64 {
    shape * if excess < -0.5 * shape { (x / shape).ln() } else { (excess / shape).ln_1p() }
}

/// The log probabilities that a gamma variable with a rate of one is below `x`, and above it.
pub fn gamma_tails(shape: f64, x: f64) -> [f64; 2] {
    if x <= 0.0 || x == f64::INFINITY {
        return both(f64::NEG_INFINITY, x <= 0.0);
    }
    let height = scaled_log(shape, x, x - shape) - (x - shape) + log_gamma_deficit(shape);
    if x > shape + 1.0 {
        let term = |k: u32| (f64::from(k) * (shape - f64::from(k)), x - shape + f64::from(2 * k + 1));
        return both(height - continued_fraction(x - shape + 1.0, term).ln(), false);
    }
    let terms = (1..MAX_TERMS).scan(1.0, |term, k| {
        *term *= x / (shape + f64::from(k));
        (*term > 1e-17).then_some(*term)
    });
    both(height + terms.sum::<f64>().ln_1p() - shape.ln(), true)
}

/// The same for a beta variable, given `x` and `1 - x`.
pub fn beta_tails(shapes: [f64; 2], x: [f64; 2]) -> [f64; 2] {
    // The fraction converges for the smaller tail.
    let lower = x[0] * (shapes[1] + 1.0) < x[1] * (shapes[0] + 1.0);
    let [(a, x), (b, rest)] = [!lower, lower].map(|second| (shapes[usize::from(second)], x[usize::from(second)]));
    if x <= 0.0 {
        return both(f64::NEG_INFINITY, lower);
    }
    let excess = x * b - rest * a;
    let height = scaled_log(a, x * (a + b), excess) + scaled_log(b, rest * (a + b), -excess) + log_gamma_deficit(a)
        - (log_gamma_deficit(a + b) - log_gamma_deficit(b));
    let term = |k: u32| {
        let (m, sum) = (f64::from(k / 2), a + f64::from(k));
        (x * if k % 2 == 0 { m * (b - m) } else { -(a + m) * (a + b + m) } / (sum * (sum - 1.0)), 1.0)
    };
    both(height - (a * continued_fraction(1.0, term)).ln(), lower)
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::function::{beta::beta_reg, gamma::gamma_lr};

    #[test]
    fn tails_match_those_of_statrs() {
        for (a, b, x) in [(0.3, 2.0, 0.01), (1.0, 1.0, 0.5), (7.5, 0.4, 0.9), (40.0, 25.0, 0.55), (3.0, 90.0, 0.06)] {
            for (found, below) in
                [(beta_tails([a, b], [x, 1.0 - x]), beta_reg(a, b, x)), (gamma_tails(a, b), gamma_lr(a, b))]
            {
                assert!((found[0].exp() - below).abs() < 1e-11 && (found[1].exp() + below - 1.0).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn far_tails_do_not_underflow() {
        assert!((gamma_tails(1.0, 5000.0)[1] + 5000.0).abs() < 1e-9);
        assert!((beta_tails([900.0, 1.0], [0.1, 0.9])[0] - 900.0 * 0.1f64.ln()).abs() < 1e-9);
    }
}
