//! Random models, and their posteriors by dense algebra.

use dynla_core::laplace::{Evaluation, Evaluator, Kernel, Request, Start, System, Wanted};
use dynla_core::model::parametrisation::{Program, Step};
use dynla_core::model::{Block, Family, Hyper, Likelihood, Link, Model, Observation, Prior, Rows, Scaled};
use dynla_core::monitor::Monitor;
use dynla_core::random::Generator;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rand::RngExt;

pub const KERNELS: [Kernel; 3] = [Kernel::Lanes, Kernel::Portable, Kernel::Supernodal];

/// The parameters `kappa`, `kappa / (1 - rho^2)` and `rho` of a stationary autoregression.
fn autoregression(nodes: f64) -> Program {
    let mut steps = vec![Step::Theta(0), Step::Theta(1)];
    steps.extend([0.5, nodes / 2.0, nodes - 1.0].map(|value| Step::Constant(vec![value])));
    let calls: [(&str, &[usize]); 10] = [
        ("exp", &[0]),
        ("*", &[1, 2]),
        ("tanh", &[6]),
        ("cosh", &[6]),
        ("*", &[8, 8]),
        ("*", &[5, 9]),
        ("log", &[8]),
        ("*", &[11, 4]),
        ("*", &[0, 3]),
        ("+", &[12, 13]),
    ];
    steps.extend(calls.map(|(name, operands)| Step::call(name, operands).unwrap()));
    Program::new(2, steps, vec![5, 10, 7], 14).unwrap()
}

/// A model with random sparse rows. Hyperparameter 0 is the Gaussian family's, and 1 and 2 are those
/// of an autoregression over all the nodes, whose correlation also scales some of the design.
pub fn random_model(rng: &mut Generator, family: &str, constraints: usize) -> Model {
    let nodes = rng.random_range(6..70);
    let reach = rng.random_range(1..=nodes);
    sized_model(rng, family, constraints, nodes, reach)
}

/// The same with this many `nodes`, and each output's within `reach` of one another round a circle.
pub fn sized_model(rng: &mut Generator, family: &str, constraints: usize, nodes: usize, reach: usize) -> Model {
    let mut model =
        Model { nodes, hypers: vec![Hyper::Free(Prior::new("normal", &[0.0, 0.1]).unwrap()); 3], ..Model::default() };
    model.blocks.push(Block { parametrisation: Box::new(autoregression(nodes as f64)), hypers: vec![1, 2] });
    for node in 0..nodes {
        let before = (node > 0).then(|| (node - 1, Scaled { value: -1.0, parameter: 3 }));
        model.penalties.push(rng.random_range(-0.2..0.2), before.into_iter().chain([(node, Scaled::constant(1.0))]));
        model.weights.push(Scaled { value: 1.0, parameter: if node == 0 { 1 } else { 2 } });
    }
    let (link, hypers) = match family {
        "gaussian" => (Link::Identity, vec![0]),
        "poisson" => (Link::Log, vec![]),
        _ => (Link::Logit, vec![]),
    };
    let mut likelihood = Likelihood {
        family: Family::new(family, link, 1).unwrap(),
        hypers,
        rows: vec![],
        observations: vec![],
        exact: None,
    };
    for row in 0..rng.random_range(3..2 * nodes) {
        let (first, parameter) = (rng.random_range(0..nodes), if rng.random_bool(0.3) { 3 } else { 0 });
        let terms: Vec<_> = (0..rng.random_range(1..6))
            .map(|_| {
                ((first + rng.random_range(0..reach)) % nodes, Scaled { value: rng.random_range(-1.0..1.0), parameter })
            })
            .collect();
        model.outputs.push(rng.random_range(-1.0..1.0), terms);
        if rng.random_bool(0.8) {
            likelihood.rows.push(row as u32);
            likelihood
                .observations
                .push(Observation::new(f64::from(rng.random_range(0..6)), f64::from(rng.random_range(5..8))));
        }
    }
    model.likelihoods.push(likelihood);
    (0..nodes).for_each(|node| model.outputs.push(0.0, [(node, Scaled::constant(1.0))]));
    for k in 0..constraints {
        let own = (k..nodes).step_by(constraints).take(rng.random_range(1..nodes));
        model.constraints.push(0.0, own.map(|node| (node, Scaled::constant(1.0 + node as f64 / 10.0))));
    }
    model
}

pub fn evaluate(model: &Model, kernel: Kernel, thetas: &[Vec<f64>]) -> Vec<dynla_core::Result<Evaluation>> {
    let (system, monitor) = (System::new(model, kernel, &Monitor::default()).unwrap(), Monitor::default());
    let requests: Vec<_> = thetas.iter().map(|theta| Request::new(theta.clone(), Start::Cold)).collect();
    Evaluator::new(&system, &monitor).evaluate(&requests, Wanted { marginals: true, ..Wanted::density(1e-9) }).unwrap()
}

fn dense(rows: &Rows, nodes: usize, parameters: &[f64]) -> Mat<f64> {
    let mut matrix = Mat::zeros(rows.count(), nodes);
    for entry in &rows.entries {
        matrix[(entry.row as usize, entry.node as usize)] +=
            entry.coefficient.value * parameters[entry.coefficient.parameter as usize];
    }
    matrix
}

fn column(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), 1, |i, _| values[i])
}

/// The log density of a Gaussian `random_model`, and its outputs' means and variances, in
/// covariance form: the outputs' prior, conditioned on the constraints and the observations.
pub fn dense_posterior(model: &Model, theta: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
    let (n, rho, likelihood) = (model.nodes, (theta[2] / 2.0).tanh(), &model.likelihoods[0]);
    let parameters = [1.0, f64::NAN, f64::NAN, rho];
    let covariance = Mat::from_fn(n, n, |i, j| rho.powi(i.abs_diff(j) as i32) / theta[1].exp());
    let mean = -(dense(&model.penalties, n, &parameters).partial_piv_lu().inverse() * column(&model.penalties.offsets));
    let (outputs, constraints) = (dense(&model.outputs, n, &parameters), dense(&model.constraints, n, &parameters));
    let (observed, given) = (likelihood.rows.len(), likelihood.rows.len() + constraints.nrows());
    let row = |i: usize| likelihood.rows[i] as usize;
    let design =
        Mat::from_fn(given, n, |i, j| if i < observed { outputs[(row(i), j)] } else { constraints[(i - observed, j)] });
    let (mut joint, mut residual) = (&design * &covariance * design.transpose(), -(&design * &mean));
    for (i, observation) in likelihood.observations.iter().enumerate() {
        joint[(i, i)] += 1.0 / (observation.size * theta[0].exp());
        residual[(i, 0)] += observation.y - model.outputs.offsets[row(i)];
    }
    let (inverse, cross) = (joint.partial_piv_lu().inverse(), &outputs * &covariance * design.transpose());
    let means = &outputs * &mean + column(&model.outputs.offsets) + &cross * &inverse * &residual;
    let variances = &outputs * &covariance * outputs.transpose() - &cross * &inverse * cross.transpose();
    let ln_2pi = std::f64::consts::TAU.ln();
    let log_prior: f64 = theta.iter().map(|value| 0.5 * (0.1f64.ln() - ln_2pi - 0.1 * value * value)).sum();
    let fit = (residual.transpose() * &inverse * &residual)[(0, 0)];
    let log_determinant: f64 = joint.partial_piv_lu().U().diagonal().column_vector().iter().map(|u| u.abs().ln()).sum();
    // The model leaves the prior's powers of 2 pi out of its constant.
    let log_density = log_prior + 0.5 * ((n as f64 - given as f64) * ln_2pi - log_determinant - fit);
    (log_density, means.col_as_slice(0).to_vec(), (0..outputs.nrows()).map(|i| variances[(i, i)]).collect())
}
