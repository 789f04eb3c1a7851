//! Integration over the hyperparameters.
//!
//! The [`search`] finds every mode with mass, and each mode gets its share of the posterior, a [`region`]. A
//! [`transport`] map gives coordinates in which a region is nearly standard normal, and a [`rule`] is a set of
//! weighted points in them: a [`cubature`], a [`lattice`] or quasi-Monte Carlo ([`qmc`]). The points give the
//! marginal likelihood, the hyperparameters' marginals and the outputs' mixtures. Where the hyperparameters are too
//! many for a rule, the points come from [`hamiltonian`] chains.

mod adapt;
mod arms;
mod bfgs;
mod cubature;
mod defaults;
mod density;
mod hamiltonian;
mod lattice;
mod marginal;
pub(crate) mod normal_mixture;
pub(crate) mod options;
mod profile;
mod qmc;
mod quantile_map;
mod recombination;
mod reevaluate;
mod region;
mod rule;
mod search;
mod stand_in;
mod stein;
mod strategy;
mod transport;
mod wide_rows;

pub use defaults::Substitutes;
pub use density::Density;
pub(crate) use hamiltonian::{Dynamics, Position};
pub(crate) use marginal::moments;
pub(crate) use quantile_map::QuantileMap;
pub use reevaluate::{Point, draw, reevaluate};
pub(crate) use search::{Mode, all_modes, nearest_request};
pub use wide_rows::find_wide_rows;

use crate::laplace::{Differenced, Evaluation, Evaluator, Strategy};
use crate::linalg::dense::{log_sum_exp, normalise};
use crate::summary::{Deviations, Mixtures};
use crate::{Error, Result};
use adapt::adapted_transport;
use options::{CUBATURE, HAMILTONIAN, INTEGRATION};
use region::Region;
use rule::Rule;
use strategy::Check;
use transport::TransportMap;

/// How to integrate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integration {
    /// In few dimensions, the cheapest rule that is accurate; in more, quasi-Monte Carlo.
    Auto,
    Grid,
    /// Quasi-random points with importance weights.
    QuasiMonteCarlo,
    /// Only the first few of those points, however rough that is.
    Quick,
    /// Draws around the highest mode, in any number of dimensions.
    Hamiltonian,
    /// The highest mode alone.
    Mode,
}

/// The posterior of a model.
pub struct Posterior {
    /// The modes, by decreasing density, and each one's share of the posterior.
    pub modes: Vec<Mode>,
    pub masses: Vec<f64>,
    /// The integration points, in the order of the mixtures' components.
    pub points: Vec<Vec<f64>>,
    pub mixtures: Mixtures,
    /// The marginal of each free hyperparameter.
    pub densities: Vec<Density>,
    /// The log marginal likelihood by integration, and by a Gaussian at each mode.
    pub log_evidence: [f64; 2],
    /// The rule that was used, and its estimated error in standard deviations.
    pub integration: Integration,
    pub error: f64,
    /// Whether the search reached the top of every mode.
    pub converged: bool,
    /// The strategy that was used, and the error that it may have left in an interval's end, in standard deviations.
    pub strategy: Strategy,
    pub strategy_error: f64,
    /// [`crate::laplace::System::step_cost`].
    pub cost: f64,
    /// The priors that took the place of defaults.
    pub flattened: Substitutes,
}

/// What a fit is asked for.
pub struct Settings<'a> {
    /// The points from which the search starts.
    pub starts: &'a [Vec<f64>],
    pub integration: Integration,
    /// Without one, it chooses one.
    pub strategy: Option<Strategy>,
    /// The free hyperparameters whose priors are defaults, and give way to the data.
    pub defaults: &'a [usize],
    /// The model's series, if differencing makes it a moving average.
    pub differenced: Option<&'a Differenced>,
}

/// Fits a model.
pub fn fit(evaluator: &Evaluator, settings: &Settings) -> Result<Posterior> {
    let integration = choose(settings.integration, evaluator.dimension())?;
    crate::error::ensure(settings.defaults.iter().all(|&k| k < evaluator.dimension()), "A default is unknown.")?;
    if let Some(series) = settings.differenced.filter(|_| integration == Integration::Auto) {
        if let Some(posterior) = stand_in::fit(evaluator, series, settings)? {
            return Ok(posterior);
        }
    }
    let (flattened, modes) = defaults::search(evaluator, settings.starts, settings.defaults)?;
    let posterior = fit_from(&evaluator.with_priors(&flattened), modes, integration, settings.strategy)?;
    Ok(Posterior { flattened, ..posterior })
}

/// Fits a model whose modes under the Gaussian strategy are known.
fn fit_from(
    evaluator: &Evaluator,
    modes: Vec<Mode>,
    integration: Integration,
    strategy: Option<Strategy>,
) -> Result<Posterior> {
    let top = evaluate_highest(evaluator, &modes, integration)?;
    let (chosen, mut check) = match strategy {
        Some(strategy) => (strategy, if evaluator.system().is_gaussian() { Check::Checked } else { Check::Unchecked }),
        None => strategy::choose(evaluator, &modes[0], &top)?,
    };
    let better = evaluator.with_strategy(chosen);
    if better.strategy() != Strategy::Gaussian {
        let refit = || {
            let modes = search::find_modes(&better, &modes.iter().map(|mode| mode.theta.clone()).collect::<Vec<_>>())?;
            let top = evaluate_highest(&better, &modes, integration)?;
            integrate(&better, modes, top, integration, check)
        };
        match refit() {
            Err(error) if strategy.is_none() && error != Error::Interrupted => check = Check::Failed,
            result => return result,
        }
    }
    integrate(evaluator, modes, top, integration, check)
}

/// The evaluation of the highest mode, with its shapes.
fn evaluate_highest(evaluator: &Evaluator, modes: &[Mode], integration: Integration) -> Result<Evaluation> {
    let tolerance =
        if integration == Integration::Mode { INTEGRATION.exact_tolerance } else { INTEGRATION.point_tolerance };
    strategy::evaluate_mode(evaluator, &modes[0], tolerance, true)?
}

/// A rule around each mode, and the least cheap kind among them.
fn make_rules(
    evaluator: &Evaluator,
    modes: &[Mode],
    top: &Evaluation,
    integration: Integration,
) -> Result<(Vec<Rule>, Integration)> {
    let (mut rules, mut used) = (Vec::new(), integration);
    for index in 0..modes.len() {
        let region = Region::new(evaluator, modes, index, top);
        let transport = profile::first_transport(&region)?;
        rules.push(match integration {
            Integration::Mode | Integration::Hamiltonian => region.mode_alone(transport),
            Integration::QuasiMonteCarlo => qmc::integrate(&region, transport)?,
            Integration::Quick => qmc::integrate_up_to(&region, transport, 0)?,
            Integration::Grid => lattice::integrate(&region, transport, INTEGRATION.max_grid_points)?.0,
            Integration::Auto => {
                let (rule, chosen) = cheapest_rule(&region, transport, evaluator)?;
                used = if used == Integration::QuasiMonteCarlo { used } else { chosen };
                rule
            }
        });
    }
    Ok((rules, used))
}

/// Integrates around each mode, given the evaluation of the highest.
fn integrate(
    evaluator: &Evaluator,
    mut modes: Vec<Mode>,
    mut top: Evaluation,
    integration: Integration,
    check: Check,
) -> Result<Posterior> {
    let dimension = evaluator.dimension();
    if integration == Integration::Hamiltonian {
        return simulate(evaluator, modes, top, check);
    } else if integration == Integration::Mode {
        modes.truncate(1);
    }
    let (mut rules, mut used) = make_rules(evaluator, &modes, &top, integration)?;
    let best = rules.iter().flat_map(|rule| &rule.points).max_by(|a, b| a.log_density.total_cmp(&b.log_density));
    if let Some(best) = best.filter(|best| best.log_density > top.log_density + INTEGRATION.missed_mode_gain) {
        let starts: Vec<Vec<f64>> = modes.iter().map(|mode| &mode.theta).chain([&best.theta]).cloned().collect();
        modes = search::find_modes(evaluator, &starts)?;
        top = evaluate_highest(evaluator, &modes, integration)?;
        (rules, used) = make_rules(evaluator, &modes, &top, integration)?;
    }
    let of_rule = |rule: &Rule| (0..dimension).map(|axis| marginal::of_region(rule, axis)).collect::<Vec<_>>();
    let densities: Vec<_> = rules.iter().map(of_rule).collect();
    let log_masses: Vec<f64> = rules.iter().map(Rule::log_mass).collect();
    let log_evidence = log_sum_exp(&log_masses);
    let masses = normalise(&log_masses);
    let mix = |axis: usize| Density::mix(masses.iter().copied().zip(densities.iter().map(|region| &region[axis])));
    let error = rules.iter().zip(&masses).map(|(rule, mass)| rule.error * mass).sum();
    let (points, components) = select_points(rules, log_evidence);
    let mixtures = Mixtures::new(top.marginals, components, evaluator.strategy());
    let strategy_error = strategy::error(evaluator, check, [top.skewness, top.nonlinearity], &mixtures);
    Ok(Posterior {
        points,
        densities: (0..dimension).map(mix).collect(),
        log_evidence: [log_evidence, log_sum_exp(&modes.iter().map(Mode::log_mass).collect::<Vec<_>>())],
        mixtures,
        integration: used,
        error,
        converged: modes.iter().all(|mode| mode.converged),
        strategy: evaluator.strategy(),
        strategy_error,
        cost: evaluator.system().step_cost(),
        flattened: Vec::new(),
        modes,
        masses,
    })
}

/// The posterior by draws around the highest mode. Its marginal likelihood is that of a Gaussian at each mode.
fn simulate(evaluator: &Evaluator, modes: Vec<Mode>, top: Evaluation, check: Check) -> Result<Posterior> {
    let simulation = hamiltonian::simulate(evaluator, &modes[0], &top.marginals)?;
    let weight = 1.0 / simulation.points.len() as f64;
    let (points, components) = simulation.points.into_iter().map(|(theta, own)| (theta, (weight, own))).unzip();
    let mixtures = Mixtures::new(top.marginals, components, evaluator.strategy());
    let log_masses: Vec<f64> = modes.iter().map(Mode::log_mass).collect();
    let masses = normalise(&log_masses);
    Ok(Posterior {
        points,
        densities: simulation.densities,
        log_evidence: [log_sum_exp(&log_masses); 2],
        strategy_error: strategy::error(evaluator, check, [top.skewness, top.nonlinearity], &mixtures),
        mixtures,
        integration: Integration::Hamiltonian,
        // The chains may never visit the other modes.
        error: simulation.error.max(1.0 - masses[0]),
        converged: modes[0].converged,
        strategy: evaluator.strategy(),
        cost: evaluator.system().step_cost(),
        flattened: Vec::new(),
        modes,
        masses,
    })
}

/// The first accurate rule of the cubature, a small grid and quasi-Monte Carlo.
fn cheapest_rule(region: &Region, transport: TransportMap, evaluator: &Evaluator) -> Result<(Rule, Integration)> {
    let dimension = transport.dimension();
    let grid_cost =
        evaluator.stand_in_cost().unwrap_or(evaluator.system().cost()) * INTEGRATION.usual_grid_points[dimension - 1];
    let limits = if grid_cost > INTEGRATION.costly_work { CUBATURE.loose } else { CUBATURE.strict };
    // Only the outputs could show that the cubature is too coarse for them.
    if grid_cost > INTEGRATION.cheap_work && evaluator.stand_in_cost().is_none() {
        if let Some(rule) = cubature::integrate(region, &transport, limits)? {
            return Ok((rule, Integration::QuasiMonteCarlo));
        }
    }
    if grid_cost > INTEGRATION.costly_work && dimension == INTEGRATION.auto_grid_points.len() {
        return Ok((qmc::integrate(region, transport)?, Integration::QuasiMonteCarlo));
    }
    let (rule, accurate) = lattice::integrate(region, transport, INTEGRATION.auto_grid_points[dimension - 1])?;
    // A grid that has spread far has found an arm of the posterior, which may be thinner than its spacing.
    let has_arm = dimension > 2 && rule.points.len() as f64 > 2.0 * INTEGRATION.usual_grid_points[dimension - 1];
    if accurate && !(has_arm && qmc::is_cheap(region)) {
        return Ok((rule, Integration::Grid));
    }
    Ok((qmc::integrate(region, adapted_transport(&rule))?, Integration::QuasiMonteCarlo))
}

fn choose(integration: Integration, dimension: usize) -> Result<Integration> {
    let refuse = |what: &str, limit: usize| {
        Err(Error::Limit(format!("The model has {dimension} free hyperparameters, and {what} takes at most {limit}.")))
    };
    match integration {
        _ if dimension == 0 => Ok(Integration::Mode),
        Integration::Grid if dimension > INTEGRATION.max_grid_dimension => {
            refuse("a grid", INTEGRATION.max_grid_dimension)
        }
        Integration::QuasiMonteCarlo | Integration::Quick if dimension > INTEGRATION.max_dimension => {
            refuse("quasi-Monte Carlo", INTEGRATION.max_dimension)
        }
        Integration::Auto if dimension > HAMILTONIAN.max_dimension => refuse("integration", HAMILTONIAN.max_dimension),
        Integration::Auto if dimension > INTEGRATION.max_dimension => Ok(Integration::Hamiltonian),
        Integration::Auto if dimension > INTEGRATION.auto_grid_points.len() => Ok(Integration::QuasiMonteCarlo),
        chosen => Ok(chosen),
    }
}

/// Replaces the points that are lighter than a log weight by a systematic sample of them with that weight. They are
/// taken in the order of how much they widen the outputs, so that the sample has its share of the widest.
fn thin(points: &mut Vec<rule::Point>, log_weight: f64) {
    points.sort_by_cached_key(|point| point.deviations.max_rms_distance().to_bits());
    let mut carried_weight = 0.5;
    points.retain_mut(|point| {
        if point.log_weight >= log_weight {
            return true;
        }
        carried_weight += (std::mem::replace(&mut point.log_weight, log_weight) - log_weight).exp();
        let kept = carried_weight >= 1.0;
        carried_weight -= f64::from(kept);
        kept
    });
}

/// The points of all the rules that matter, heaviest first, with weights that sum to one.
fn select_points(rules: Vec<Rule>, log_evidence: f64) -> (Vec<Vec<f64>>, Vec<(f64, Deviations)>) {
    let mut points: Vec<_> = rules.into_iter().flat_map(|rule| rule.points).collect();
    if points.len() > INTEGRATION.max_kept {
        thin(&mut points, log_evidence - (INTEGRATION.max_kept as f64).ln());
    }
    points.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
    let weight = |point: &rule::Point| (point.log_weight - log_evidence).exp();
    let mut total: f64 = points.iter().map(weight).sum();
    let least = total - INTEGRATION.negligible_weight;
    while let Some(lighter) = points.last().map(|last| total - weight(last)).filter(|&left| left > least) {
        total = lighter;
        points.pop();
    }
    let weighted = |point: rule::Point| {
        let share = weight(&point) / total;
        (point.theta, (share, point.deviations))
    };
    points.into_iter().map(weighted).unzip()
}
