//! The tuning of the samplers of the nodes.

use crate::options::options;

options! {
    /// The Gaussian approximation from which a chain proposes its nodes.
    GAUSSIAN_FIT: GaussianFitOptions {
        /// The most Newton steps. Any Gaussian leaves a chain exact, so it goes on from wherever they end.
        max_steps: usize = 100,
        /// There is no line search, so no step moves a predictor further than this many of its family's length scales.
        max_change: f64 = 1.5,
        /// A site is fitted over at most this sd, in the same units. Over more, the rounds of fitting would oscillate.
        max_site_sd: f64 = 1.2,
        /// The most that rounding may cost the log density of a remote proposal. Past that it could seem to be a mode.
        max_rounding: f64 = 0.05,
    }
}

options! {
    /// The moves of the nodes at given hyperparameters.
    NODE_MOVES: NodeMovesOptions {
        /// The most draws that the accept-reject step makes. A chain that passes none of them stays, which happens
        /// with the same probability from any state.
        max_attempts: usize = 6,
        /// The most steps in a quarter turn of a Hamiltonian trajectory, which bounds the cost of a sweep.
        max_leapfrog_steps: f64 = 128.0,
        /// A posterior that needs this many steps is far from the Gaussian, and half of its trajectories make a half
        /// turn. Near the Gaussian, a half turn would only change the noise's sign.
        half_turn_steps: usize = 3,
    }
}

options! {
    /// The moves of a Dirichlet's concentration.
    FUNNEL: FunnelOptions {
        /// The sd of a drawn depth about the chain's own. The weights then match the chain's to within a small factor.
        depth_sd: f64 = 1.0,
        /// The directions in each sweep. Each costs several factorisations.
        directions: usize = 2,
        /// The highest power of the covariance in a direction. Higher ones favour the least certain direction more.
        max_power: usize = 4,
        /// The sds of the shifts that are proposed in turn, so that one of them suits the funnel's length. A unit
        /// moves no log concentration by more than one.
        shift_sds: [f64; 3] = [4.0, 2.0, 1.5],
    }
}
