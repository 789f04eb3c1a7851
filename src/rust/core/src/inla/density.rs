//! The density of one hyperparameter, as a table.

/// A density, tabulated at increasing points.
#[derive(Clone, Debug)]
pub struct Density {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

/// The line through the tabulated points either side of `at`; `xs` must increase.
pub(super) fn interpolate(xs: &[f64], y: impl Fn(usize) -> f64, at: f64) -> f64 {
    let k = xs.partition_point(|&x| x < at).clamp(1, xs.len() - 1);
    y(k - 1) + (y(k) - y(k - 1)) * (at - xs[k - 1]) / (xs[k] - xs[k - 1])
}

impl Density {
    /// The mixture of densities with these weights.
    pub(crate) fn mix<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let mut x: Vec<f64> = parts.clone().flat_map(|(_, part)| part.x.iter().copied()).collect();
        x.sort_by(f64::total_cmp);
        x.dedup_by(|a, b| *a - *b < 1e-9);
        let y = x.iter().map(|&at| parts.clone().map(|(weight, part)| weight * part.at(at)).sum()).collect();
        Self { x, y }
    }

    pub(crate) fn at(&self, x: f64) -> f64 {
        let inside = self.x[0] <= x && x <= self.x[self.x.len() - 1];
        if inside { interpolate(&self.x, |k| self.y[k].max(1e-300).ln(), x).exp() } else { 0.0 }
    }
}
