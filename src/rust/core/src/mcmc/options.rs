//! The tuning of the Markov chains. Work is in units of [`crate::laplace::System::cost`].

use crate::options::options;

options! {
    /// How long the chains run. Efficiency is the least effective size of a monitored value, as a share of the draws.
    RUN_LENGTH: RunLengthOptions {
        /// Chains are thinned until they have this efficiency, so that the draws that are kept are worth their memory.
        target_efficiency: f64 = 0.2,
        /// Chains whose sweeps are less efficient than this are sticking, and refit their proposals.
        min_efficiency: f64 = 0.05,
        /// Draws that are this efficient are as good as independent, so more thinning would gain nothing.
        max_efficiency: f64 = 0.7,
        /// A run that refines goes on past its usual budget while its error is this many times its goal.
        max_error_ratio: f64 = 1.6,
        /// The most runs, each thinner than the last, before the result is returned as it is.
        max_runs: usize = 3,
        /// A run that has not mixed says little about how slow it is, so the next is at most this much longer.
        max_growth: f64 = 8.0,
        /// The most sweeps for each draw. A chain that needs more is better reported than waited for.
        max_thinning: f64 = 64.0,
        /// Thinning also stops where a run would pass over this many rows, which bounds the time of a large model.
        max_row_visits: f64 = 6e8,
        /// The most waiting times that the auxiliary mixture sampler takes, since it draws each at every sweep.
        max_arrivals: f64 = 2e5,
        /// The probability beyond each end of the interval whose error is monitored: that of the usual 95%.
        tail: f64 = 0.025,
        /// An end of a hyperparameter's interval has about this error times the root of its effective size. That is
        /// between a normal's and an exponential's, since it is reported on another scale than the chain's.
        hyper_error: f64 = 3.5,
    }
}

options! {
    /// The warm-up.
    WARM_UP: WarmUpOptions {
        /// The sweeps of one stage. They are few, since the chains start from the Laplace posterior.
        sweeps: usize = 150,
        /// Hyperparameters with Gibbs steps have no Laplace posterior to start from, and take this many stages.
        gibbs_stages: usize = 6,
        /// Then come trial runs of this many sweeps. The proposals are refitted after each that mixes slowly.
        trials: [usize; 3] = [120, 240, 480],
        /// A trial that would take more work than this is left out.
        max_trial_work: f64 = 5e10,
    }
}

options! {
    /// The Metropolis-Hastings moves of the hyperparameters, and the targets to which all moves are tuned.
    HYPER_MOVES: HyperMovesOptions {
        /// The share of proposals that are a random walk's, which frees a chain in a tail. The others are independent
        /// draws.
        walk_share: f64 = 0.2,
        /// If fewer of the independent draws are accepted than this, the two shares change places.
        poor_rate: f64 = 0.12,
        /// The longest step of the walk: the best one for a standard normal in one dimension.
        max_walk_step: f64 = 2.4,
        /// A proposal within this of the centre, in each normal score `u`, is one that the posterior may need, so its
        /// failure is counted.
        plausible_distance: f64 = 3.5,
        /// The rate of acceptance for the walk, near the best in a few dimensions.
        walk_rate: f64 = 0.3,
        /// That for a centred move, near the best in one dimension.
        centred_rate: f64 = 0.4,
        /// That for a Hamiltonian trajectory of the nodes.
        hamiltonian_rate: f64 = 0.8,
        /// The most steps that tuning gives a trajectory, which bounds the usual cost of a sweep.
        max_leapfrog_steps: f64 = 32.0,
        /// No number of steps would serve in a funnel's neck, which a chain leaves by other moves, so it gets fewer.
        max_funnel_steps: f64 = 8.0,
    }
}

options! {
    /// The latent modes from which the chains start Newton's method.
    ANCHORS: AnchorsOptions {
        /// Their number for each hyperparameter, up to four. More would take as long to search as they save.
        count: usize = 96,
        /// The most work that they may take, which also bounds their memory.
        work: f64 = 1e9,
        /// In more dimensions, the nearest is no better a start than the mode and its slopes.
        max_dimension: usize = 8,
        /// They lie this much further out than the proposals, since the slowest lane is the one in a tail.
        spread: f64 = 1.25,
    }
}

options! {
    /// The proposal density of the hyperparameters.
    PROPOSAL: ProposalOptions {
        /// The share of each marginal that is spread over heavy tails, in case the real one has them.
        tail_share: f64 = 0.02,
        /// The variance of the fitted normals, as a multiple of that of the points. A proposal that is too narrow
        /// sticks.
        inflation: f64 = 1.15,
        /// The weight and the variance of one more normal, which covers what they miss.
        defensive_component: (f64, f64) = (0.08, 2.0),
        /// The largest normal score that is found from a value. A normal has a billionth of its mass beyond.
        reach: f64 = 6.0,
        /// A refitted approximation takes this share of each marginal from the draws, and keeps the old one's tails.
        refit_share: f64 = 0.8,
        /// It takes at most this many draws, which bounds the cost of fitting.
        refit_points: usize = 500,
        /// The width of the kernel that smooths them, in their sds: about the usual rule for so many.
        bandwidth: f64 = 0.3,
    }
}

options! {
    /// The moves of the hyperparameters that have Gibbs steps.
    GIBBS: GibbsOptions {
        /// A stationary process turns some proposals down, so it makes several in each sweep.
        stationary_tries: usize = 3,
        /// The rate of acceptance for the interweaving move, near the best in many dimensions.
        interweaving_rate: f64 = 0.25,
        /// That move's normal has this multiple of the past draws' variance, which they understate since they are few
        /// and alike.
        inflation: f64 = 1.3,
    }
}
