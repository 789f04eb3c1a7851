//! The adjusted mode, for families whose predictors set their own noise.
//!
//! A Dirichlet's concentration is latent. The joint density then grows without limit as the states
//! run through the data and the noise vanishes, so its mode is biased, or is not there at all. The
//! maximum of that density less half the log determinant of the expected information is, in the
//! concentration, that of its marginal, as REML's is for a variance. Elsewhere it is the corrected mean.

use super::options::ADJUSTED_MODE;
use super::workspace::Workspace;
use crate::Result;
use crate::linalg::Factor;
use crate::monitor::Monitor;
use crate::simd::{Lanes, add_to};

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Turns Newton's step into the scoring step towards the adjusted mode, by adding the gradient of `-log|H| / 2`
    /// to the slopes and solving again.
    pub(super) fn adjust_step(&mut self) {
        self.take_variances(false);
        self.set_joint_thirds();
        self.correct_mean();
    }

    /// As [`Self::find_mode`], for the adjusted mode.
    ///
    /// Scoring is slow where the states could explain the noise, so it is accelerated (Anderson 1965). With `f` the
    /// scoring step, `f0` the one before and `m` the last move, the next move is `f - g (m + f - f0)`, where `g`
    /// minimises the length of `f - g (f - f0)` in the predictors.
    pub(super) fn find_adjusted_mode(&mut self, cold: V, tolerance: V, monitor: &Monitor) -> Result<V> {
        if !cold.all_below(0.5) {
            self.expand_at_x();
            self.expand_at_data(cold);
            self.newton_step();
            add_to(&mut self.x, cold, &self.step);
        }
        // Over the observed rows and then the nodes: the step, the last one, and the last move.
        let (observed, mut steps) = (self.system.observed, 0);
        let [mut step, mut last, mut moved] = [(); 3].map(|()| vec![V::zero(); observed + self.x.len()]);
        loop {
            monitor.check()?;
            steps += 1;
            let (value, pivots) = (self.expand_at_x().0, self.newton_step());
            self.fail_where_singular(&pivots);
            self.adjust_step();
            step[observed..].copy_from_slice(&self.step);
            let change = V::run(
                #[inline(always)]
                || {
                    let matrix = self.system.matrix(&self.table);
                    let [mut change, mut along, mut square, mut longest] = [V::zero(); 4];
                    for row in 0..observed {
                        step[row] = matrix.row_times(row, &self.step);
                        change = change.max(step[row].abs());
                        along += step[row] * (step[row] - last[row]);
                        square += (step[row] - last[row]) * (step[row] - last[row]);
                    }
                    let mixing = (along / square.max(V::splat(1e-300)))
                        .max(V::splat(ADJUSTED_MODE.mixing.0))
                        .min(V::splat(ADJUSTED_MODE.mixing.1));
                    let mixing =
                        change.if_less(V::splat(ADJUSTED_MODE.max_change / 2.0), mixing, mixing.max(V::zero()));
                    let mixing = mixing.scale(f64::from(steps > 1));
                    for k in 0..step.len() {
                        moved[k] = step[k] - mixing * (moved[k] + step[k] - last[k]);
                        longest = if k < observed { longest.max(moved[k].abs()) } else { longest };
                    }
                    let share = V::splat(ADJUSTED_MODE.max_change) / longest.max(V::splat(ADJUSTED_MODE.max_change));
                    for own in &mut moved {
                        *own = share * *own;
                    }
                    change
                },
            );
            let open =
                |lane: &usize| self.failures[*lane].is_none() && change.lane(*lane) > tolerance.lane(*lane) / 3.0;
            let open: Vec<usize> = (0..V::WIDTH).filter(open).collect();
            if open.is_empty() || steps == ADJUSTED_MODE.max_steps {
                open.into_iter().for_each(|lane| self.fail(lane, self.no_mode(lane)));
                self.expand_at_x();
                return Ok(value - pivots.log_det.scale(0.5));
            }
            add_to(&mut self.x, V::one(), &moved[observed..]);
            last.copy_from_slice(&step);
        }
    }
}
