//! The change of scale that turns a standard normal into a given density.

use super::Density;
use super::options::TRANSPORT;
use crate::simd::normal;

/// The map `theta(u)` that matches the quantiles of `u` to those of a density whose logarithm is
/// straight between the entries of a table, and beyond its ends.
#[derive(Clone, Debug)]
pub struct QuantileMap {
    x: Vec<f64>,
    log_y: Vec<f64>,
    /// The slope of the log density before each entry, and after the last.
    slopes: Vec<f64>,
    /// The mass below each entry, and above it. Each is accurate in its own tail.
    below: Vec<f64>,
    above: Vec<f64>,
}

/// A quantile map near one point.
pub struct Mapped {
    pub theta: f64,
    /// `log theta'(u)`.
    pub log_slope: f64,
    /// `theta''(u) / theta'(u)`, without the steps that the table's corners give it.
    pub bend: f64,
}

/// The integral of `exp(slope * t)` from zero to `width`.
fn exponential_mass(slope: f64, width: f64) -> f64 {
    if (slope * width).abs() < 1e-12 { width } else { (slope * width).exp_m1() / slope }
}

impl QuantileMap {
    /// From a log density, known up to a constant, at two or more increasing points.
    pub fn new(x: Vec<f64>, mut log_y: Vec<f64>) -> Self {
        let n = x.len();
        let least = TRANSPORT.min_tail_slope.max(2.0 / (x[n - 1] - x[0]));
        let inner = |k: usize| (log_y[k] - log_y[k - 1]) / (x[k] - x[k - 1]);
        let slopes: Vec<f64> =
            [inner(1).max(least)].into_iter().chain((1..n).map(inner)).chain([inner(n - 1).min(-least)]).collect();
        let top = log_y.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let cell = |k: usize| match k {
            0 => (log_y[0] - top).exp() / slopes[0],
            _ if k == n => (log_y[n - 1] - top).exp() / -slopes[n],
            _ => (log_y[k - 1] - top).exp() * exponential_mass(slopes[k], x[k] - x[k - 1]),
        };
        let cells: Vec<f64> = (0..=n).map(cell).collect();
        let total: f64 = cells.iter().sum();
        let add = |sum: &mut f64, mass: &f64| {
            *sum += mass / total;
            Some(*sum)
        };
        let below = cells[..n].iter().scan(0.0, add).collect();
        let mut above: Vec<f64> = cells[1..].iter().rev().scan(0.0, add).collect();
        above.reverse();
        log_y.iter_mut().for_each(|value| *value -= top + total.ln());
        Self { x, log_y, slopes, below, above }
    }

    /// A quantile map to `density`, with this share of the present one mixed in to keep its tails.
    pub fn towards(&self, density: &Density, share: f64) -> Self {
        let inside = |&at: &f64| density.x[0] < at && at < density.x[density.x.len() - 1];
        let mut x: Vec<f64> = self.x.iter().filter(|at| !inside(at)).chain(&density.x).copied().collect();
        x.sort_by(f64::total_cmp);
        x.dedup_by(|a, b| *a - *b < 1e-9);
        let mixed = |&at: &f64| ((1.0 - share) * density.at(at) + share * self.log_density(at).exp()).max(1e-200).ln();
        let log_y = x.iter().map(mixed).collect();
        Self::new(x, log_y)
    }

    fn log_density(&self, theta: f64) -> f64 {
        let cell = self.x.partition_point(|&x| x < theta);
        let from = cell.min(self.x.len() - 1);
        self.log_y[from] + self.slopes[cell] * (theta - self.x[from])
    }

    /// The `u` that is mapped to `theta`.
    pub fn score(&self, theta: f64) -> f64 {
        let (cell, last) = (self.x.partition_point(|&x| x < theta), self.x.len() - 1);
        let (slope, height) = (self.slopes[cell], self.log_density(theta).exp());
        let below = match cell.checked_sub(1) {
            Some(before) => self.below[before] + height * exponential_mass(-slope, theta - self.x[before]),
            None => height / slope,
        };
        if below < 0.5 {
            return normal::quantile(below.max(1e-300));
        }
        let above = match cell > last {
            true => height / -slope,
            false => self.above[cell] + height * exponential_mass(slope, self.x[cell] - theta),
        };
        -normal::quantile(above.max(1e-300))
    }

    pub fn at(&self, u: f64) -> Mapped {
        let tail = normal::cdf(-u.abs()).max(1e-300);
        // Measuring from the outer end of the cell adds to a small mass, and never cancels.
        let (cell, masses, sign) = match u < 0.0 {
            true => (self.below.partition_point(|&mass| mass < tail), &self.below, 1.0),
            false => (self.above.partition_point(|&mass| mass > tail), &self.above, -1.0),
        };
        let (slope, n) = (self.slopes[cell], self.x.len());
        let (from, distance) = if cell == 0 && u < 0.0 || cell == n && u >= 0.0 {
            (cell.min(n - 1), (tail / masses[cell.min(n - 1)]).ln() / slope)
        } else {
            let from = if u < 0.0 { cell - 1 } else { cell };
            let mass = sign * (tail - masses[from]) / self.log_y[from].exp();
            (from, if (slope * mass).abs() < 1e-12 { mass } else { (slope * mass).ln_1p() / slope })
        };
        let log_slope = normal::log_density(u) - (self.log_y[from] + slope * distance);
        let theta = self.x[from] + distance;
        Mapped { theta, log_slope, bend: -u - self.smooth_slope(cell, theta) * log_slope.exp() }
    }

    /// The slope of the log density, taken as straight between the middles of the cells.
    fn smooth_slope(&self, cell: usize, theta: f64) -> f64 {
        if cell < 2 || cell + 2 > self.x.len() {
            return self.slopes[cell];
        }
        let middle = |cell: usize| (self.x[cell - 1] + self.x[cell]) / 2.0;
        let other = if theta < middle(cell) { cell - 1 } else { cell + 1 };
        let share = (theta - middle(cell)) / (middle(other) - middle(cell));
        self.slopes[cell] + share * (self.slopes[other] - self.slopes[cell])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_a_normal_its_own_scale_and_has_the_stated_derivatives() {
        let x: Vec<f64> = (-200..=200).map(|k| 3.0 + f64::from(k) * 0.05).collect();
        let margin = QuantileMap::new(x.clone(), x.iter().map(|x| -(x - 3.0).powi(2) / 8.0).collect());
        for u in [-3.1, -0.31, 0.0, 2.01] {
            assert!((margin.at(u).theta - 3.0 - 2.0 * u).abs() < 1e-3);
            assert!(margin.at(u).bend.abs() < 1e-3, "{u}");
        }
        for u in [-9.0, -3.11, -0.31, 2.01, 7.0] {
            let (low, at, high) = (margin.at(u - 1e-6), margin.at(u), margin.at(u + 1e-6));
            assert!((((high.theta - low.theta) / 2e-6).ln() - at.log_slope).abs() < 1e-6, "{u}");
            assert!((margin.score(at.theta) - u).abs() < 1e-9, "{u}");
            // Beyond the table there are no corners.
            assert!(u.abs() < 5.0 || ((high.log_slope - low.log_slope) / 2e-6 - at.bend).abs() < 1e-5, "{u}");
        }
    }

    #[test]
    fn bends_as_the_log_of_an_exponential_does() {
        let x: Vec<f64> = (-1000..=200).map(|k| f64::from(k) * 0.02).collect();
        let margin = QuantileMap::new(x.clone(), x.iter().map(|x| x - x.exp()).collect());
        for u in (-40..=40).map(|k| f64::from(k) * 0.1) {
            // `theta = log h`, where `h = -log Phi(-u)` has the slope `r = phi(u) / Phi(-u)`, and `r' = r (r - u)`.
            let (h, r) = (-normal::cdf(-u).ln(), normal::density(u) / normal::cdf(-u));
            let at = margin.at(u);
            assert!((at.theta - h.ln()).abs() < 2e-4, "{u}");
            assert!((at.log_slope - (r / h).ln()).abs() < 1e-3, "{u}");
            assert!((at.bend - (r - u - r / h)).abs() < 3e-3, "{u}");
        }
    }
}
