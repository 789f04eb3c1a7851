//! The functions of one number that a user's arithmetic may call, each with its first three derivatives.

use crate::simd::special::log_gamma_terms;
use crate::simd::{Array, normal};

/// A value, and its first three derivatives.
pub type Derivatives = [f64; 4];

/// The function that R knows by this name.
pub fn function(name: &str) -> Option<fn(f64) -> Derivatives> {
    Some(match name {
        "exp" => |x| [x.exp(); 4],
        "expm1" => |x| integral(x.exp_m1(), [x.exp(); 4]),
        "log" => |x| integral(x.ln(), reciprocal(x)),
        "log1p" => |x| integral(x.ln_1p(), reciprocal(1.0 + x)),
        "sqrt" => |x| power(x, 0.5),
        "abs" => |x| [x.abs(), x.signum(), 0.0, 0.0],
        "sin" => |x| [x.sin(), x.cos(), -x.sin(), -x.cos()],
        "cos" => |x| [x.cos(), -x.sin(), -x.cos(), x.sin()],
        "sinh" => |x| [x.sinh(), x.cosh(), x.sinh(), x.cosh()],
        "cosh" => |x| [x.cosh(), x.sinh(), x.cosh(), x.sinh()],
        "tan" => |x| tangent(x.tan(), 1.0),
        "tanh" => |x| tangent(x.tanh(), -1.0),
        "atan" => |x| {
            let slope = 1.0 / (1.0 + x * x);
            [x.atan(), slope, -2.0 * x * slope * slope, (6.0 * x * x - 2.0) * slope.powi(3)]
        },
        "lgamma" => |x| {
            let [_, deficit_slope, trigamma, tetragamma] = log_gamma_terms(Array([x])).map(|term| term.0[0]);
            [if x > 0.0 { libm::lgamma(x) } else { f64::NAN }, x.ln() - deficit_slope, trigamma, tetragamma]
        },
        "plogis" => logistic,
        "pnorm" => |x| {
            let density = normal::density(x);
            [normal::cdf(x), density, -x * density, (x * x - 1.0) * density]
        },
        "softplus" => softplus_terms,
        // Far below zero the softplus underflows, and its logarithm is a straight line.
        "log_softplus" => |x| if x < -30.0 { [x, 1.0, 0.0, 0.0] } else { log_of(softplus_terms(x)) },
        _ => return None,
    })
}

/// The derivatives of a function that has this value, and whose derivative is `slope`.
fn integral(value: f64, slope: Derivatives) -> Derivatives {
    [value, slope[0], slope[1], slope[2]]
}

/// The derivatives of `outer(inner(x))`.
fn compose(outer: Derivatives, [_, first, second, third]: Derivatives) -> Derivatives {
    [
        outer[0],
        outer[1] * first,
        outer[2] * first * first + outer[1] * second,
        outer[3] * first.powi(3) + 3.0 * outer[2] * first * second + outer[1] * third,
    ]
}

fn log_of(inner: Derivatives) -> Derivatives {
    compose(integral(inner[0].ln(), reciprocal(inner[0])), inner)
}

/// A function `t` whose derivative is `1 + sign t^2`.
fn tangent(t: f64, sign: f64) -> Derivatives {
    let slope = 1.0 + sign * t * t;
    [t, slope, 2.0 * sign * t * slope, 2.0 * sign * slope * (slope + 2.0 * sign * t * t)]
}

/// `log(1 + exp(x))`.
fn softplus_terms(x: f64) -> Derivatives {
    let odds = (-x.abs()).exp();
    let (larger, smaller) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
    let (p, q) = if x < 0.0 { (smaller, larger) } else { (larger, smaller) };
    [x.max(0.0) + odds.ln_1p(), p, p * q, p * q * (q - p)]
}

fn logistic(x: f64) -> Derivatives {
    let (p, q) = (1.0 / (1.0 + (-x).exp()), 1.0 / (1.0 + x.exp()));
    [p, p * q, p * q * (q - p), p * q * (1.0 - 6.0 * p * q)]
}

pub fn reciprocal(x: f64) -> Derivatives {
    let r = 1.0 / x;
    [r, -r * r, 2.0 * r * r * r, -6.0 * (r * r) * (r * r)]
}

/// `x^exponent` as a function of `x`. A derivative that is always zero is so at `x = 0` too.
pub fn power(x: f64, exponent: f64) -> Derivatives {
    let mut multiple = 1.0;
    [0.0, 1.0, 2.0, 3.0].map(|order| {
        let own = if multiple == 0.0 { 0.0 } else { multiple * x.powf(exponent - order) };
        multiple *= exponent - order;
        own
    })
}

/// `base^x` as a function of `x`.
pub fn exponential(base: f64, x: f64) -> Derivatives {
    let (value, log) = (base.powf(x), if base == 0.0 { 0.0 } else { base.ln() });
    [value, value * log, value * log * log, value * log.powi(3)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_finite_differences() {
        let names = "exp expm1 log log1p sqrt abs sin cos sinh cosh tan tanh atan lgamma plogis pnorm softplus \
                     log_softplus";
        for (name, x) in names.split(' ').flat_map(|name| [(name, 0.4), (name, 2.3)]) {
            let own = function(name).unwrap();
            for order in 0..3 {
                let (difference, exact) = ((own(x + 1e-5)[order] - own(x - 1e-5)[order]) / 2e-5, own(x)[order + 1]);
                assert!((difference - exact).abs() < 1e-6 * (1.0 + exact.abs()), "{name} at {x}, derivative {order}");
            }
        }
    }
}
