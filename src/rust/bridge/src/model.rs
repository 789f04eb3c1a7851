//! Reads the model that `R/model-assemble.R` builds and `encode_model()` encodes.

use crate::fields::{Fields, recycled, unknown};
use crate::{arithmetic, parametrisation};
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::model::family::{Response, Student, Traced, Wrapped, Zeros};
use dynla_core::model::{
    Block, Entry, Family, HeavyTails, Hyper, Likelihood, Link, Model, Observation, Prior, Rows, Scaled,
};
use dynla_core::runner::Caller;

/// The model. If `rotate`, and that is exact, it is rotated to the eigenvectors of its graph, its `basis`.
pub fn read(fields: &Fields, caller: &Caller, rotate: bool) -> Result<Model> {
    if let Some(basis) = fields.optional("basis", Fields::numbers)?.filter(|_| rotate) {
        let (model, areas) = read_form(fields, caller, true)?;
        if let Some(model) = model.rotated(&basis, &areas) {
            return Ok(model);
        }
    }
    let mut model = read_form(fields, caller, false)?.0;
    if let Some(own) = fields.optional("differences", Fields::list)? {
        let pairs: Vec<_> = own.indices("minuends")?.into_iter().zip(own.indices("subtrahends")?).collect();
        model.add_differences(&pairs)?;
    }
    model.add_joint_rows()?;
    for own in fields.optional("nonlinear", Fields::lists)?.unwrap_or_default() {
        let shown =
            own.optional("shown", Fields::list)?.map(|shown| arithmetic::nonlinear(&own, &shown)).transpose()?;
        model.add_nonlinear(own.count("likelihood")?.saturating_sub(1), arithmetic::nonlinear(&own, &own)?, shown)?;
    }
    Ok(model)
}

/// A graph's penalties come in two forms: "spatial" ones join neighbours, and "spectral" ones weigh each eigenvector.
/// This reads the model with one form, and gives the area of each spectral penalty.
fn read_form(fields: &Fields, caller: &Caller, spectral: bool) -> Result<(Model, Vec<(usize, u32)>)> {
    let block = |(index, own): (usize, &Fields)| {
        Ok(Block { parametrisation: parametrisation::read(own, index, caller)?, hypers: own.indices("hypers")? })
    };
    let mut model = Model {
        nodes: fields.count("nodes")?,
        hypers: fields.lists("hypers")?.iter().map(hyper).collect::<Result<_>>()?,
        blocks: fields.lists("blocks")?.iter().enumerate().map(block).collect::<Result<_>>()?,
        likelihoods: fields.lists("likelihoods")?.iter().map(likelihood).collect::<Result<_>>()?,
        log_constant: fields.number("log_constant")?,
        ..Model::default()
    };
    // The number of parameters before each block's own.
    let mut before = vec![0];
    for block in &model.blocks {
        before.push(before[before.len() - 1] + block.parametrisation.parameters() as u32);
    }
    for rows in fields.lists("outputs")? {
        append(&mut model.outputs, &rows, &before)?;
    }
    for rows in fields.lists("constraints")? {
        append(&mut model.constraints, &rows, &before)?;
    }
    let mut areas = Vec::new();
    for penalty in fields.lists("penalties")? {
        let own = model.penalties.count()..model.penalties.count() + penalty.count("count")?;
        match (penalty.tag()?, spectral) {
            ("plain", _) | ("spatial", false) => {}
            ("exact", _) => model.exact.extend(own.clone()),
            ("student", _) => {
                let hypers = penalty.indices("hypers")?.try_into().map_err(|_| unknown("pair", "hypers"))?;
                let student = Student::new(penalty.flag("has_sd")?);
                model.heavy_tails.push(HeavyTails { rows: own.clone(), hypers, student });
            }
            ("spectral", true) => areas.extend(own.clone().zip(penalty.short_indices("area")?)),
            ("spatial" | "spectral", _) => continue,
            (tag, _) => return Err(unknown("penalty", tag)),
        }
        append(&mut model.penalties, &penalty, &before)?;
        let (values, parameters) = (penalty.numbers("value")?, penalty.integers("parameter")?);
        model.weights.extend(scaled(&values, &parameters, own.len(), parameters_before(&penalty, &before)?)?);
    }
    Ok((model, areas))
}

fn hyper(fields: &Fields) -> Result<Hyper> {
    match fields.tag()? {
        "fixed" => Ok(Hyper::Fixed(fields.number("theta")?)),
        "free" => Ok(Hyper::Free(prior(&fields.list("prior")?)?)),
        tag => Err(unknown("hyperparameter", tag)),
    }
}

/// The prior that `encode_prior()` writes.
pub fn prior(fields: &Fields) -> Result<Prior> {
    let number = |name: &str| fields.number(name);
    Ok(match fields.tag()? {
        "loggamma" => Prior::LogGamma { shape: number("shape")?, rate: number("rate")? },
        "normal" => Prior::Normal { mean: number("mean")?, precision: number("precision")? },
        "pc.prec" => Prior::ExponentialSd { rate: -number("tail")?.ln() / number("bound")? },
        "normal_above" => Prior::TruncatedNormal {
            lower: number("lower")?,
            power: number("power")?,
            mean: number("mean")?,
            sd: number("sd")?,
        },
        "flat_above" => Prior::FlatAbove { power: number("power")? },
        "logitbeta" => Prior::LogitBeta { a: number("a")?, b: number("b")? },
        "table" => {
            let values = fields.vector("values")?;
            ensure(values.len() >= 4, "A table needs four values.")?;
            Prior::Table { first: number("first")?, step: number("step")?, values }
        }
        tag => return Err(unknown("prior", tag)),
    })
}

fn likelihood(fields: &Fields) -> Result<Likelihood> {
    let (y, sizes, hypers) = (fields.numbers("y")?, fields.numbers("size")?, fields.indices("hypers")?);
    // What varies in number is a joint family's predictors, and another's hyperparameters.
    let count = Some(fields.count("predictors")?).filter(|&count| count > 1).unwrap_or(hypers.len());
    let name = fields.text("family")?;
    let named = || Family::new(name, Link::new(fields.text("link")?)?, count);
    let traced = |own: Fields| {
        let [arithmetic, start] = ["arithmetic", "start"].map(|part| arithmetic::read(&own.list(part)?, 1));
        let tail = |tails: &Fields, side: &str| arithmetic::read(&tails.list(side)?, 1);
        let both = |tails: Fields| Ok([tail(&tails, "lower")?, tail(&tails, "upper")?]);
        let tails: Result<_> = own.optional("tails", Fields::list)?.map(both).transpose();
        Traced::family(
            (arithmetic?, tails?),
            (name != "custom").then(named).transpose()?,
            start?,
            own.number("length")?,
        )
    };
    let family = fields.optional("traced", Fields::list)?.map_or_else(named, traced)?;
    let weights = fields.numbers("weight")?;
    let each = y.iter().zip(recycled(&sizes, y.len())?).zip(recycled(&weights, y.len())?);
    let observations = each.map(|((&y, size), weight)| Observation { y, size, weight }).collect();
    let (family, observations) = match fields.optional("wrapped", Fields::list)? {
        Some(own) => wrap(&own, family, observations)?,
        None => (family, observations),
    };
    let (rows, exact) = (fields.short_indices("rows")?, fields.optional("exact", Fields::number)?);
    Ok(Likelihood { family, hypers, rows, observations, exact })
}

/// A family and its observations, with what `lower_wrapping()` adds to them.
fn wrap(fields: &Fields, inner: Family, observations: Vec<Observation>) -> Result<(Family, Vec<Observation>)> {
    let column = |name: &str| Ok(recycled(&fields.numbers(name)?, observations.len())?.collect::<Vec<f64>>());
    let [lower, upper, variance, zero]: [Result<_>; 4] = ["lower", "upper", "variance", "zero"].map(column);
    let (lower, upper, variance, zero) = (lower?, upper?, variance?, zero?);
    let response = |(k, &observation): (usize, &Observation)| Response {
        observation,
        bounds: (!lower[k].is_nan()).then_some([lower[k], upper[k]]),
        variance: variance[k],
        zero: zero[k] > 0.0,
    };
    let zeros = match fields.text("zeros")? {
        "none" => Zeros::None,
        "extra" => Zeros::Extra,
        "hurdle" => Zeros::Hurdle,
        tag => return Err(unknown("kind of zeros", tag)),
    };
    let responses = observations.iter().enumerate().map(response).collect();
    Wrapped::family(inner, responses, zeros, (fields.number("multiplier")?, fields.flag("adjusted")?))
}

/// The number of parameters before those of the `block` that some triplets or weights refer to.
fn parameters_before(fields: &Fields, before: &[u32]) -> Result<u32> {
    let block = fields.optional("block", Fields::count)?.unwrap_or(1);
    ensure((1..=before.len()).contains(&block), "Some rows name an unknown block.")?;
    Ok(before[block - 1])
}

/// `count` values times parameters. A parameter counts from one within its block; zero is none.
fn scaled(values: &[f64], parameters: &[i32], count: usize, before: u32) -> Result<impl Iterator<Item = Scaled>> {
    let pairs = recycled(values, count)?.zip(recycled(parameters, count)?);
    Ok(pairs.map(move |(value, own)| Scaled { value, parameter: if own > 0 { before + own as u32 } else { 0 } }))
}

/// Appends the result of `sparse_rows()`. Each of its triplets adds a node to a row; `NA` adds none.
fn append(all: &mut Rows, rows: &Fields, before: &[u32]) -> Result<()> {
    let (first_row, count) = (all.count() as u32, rows.count("count")?);
    all.offsets.extend(recycled(&rows.numbers("offset")?, count)?);
    for triplets in rows.lists("entries")? {
        let (own, nodes, base) =
            (triplets.integers("row")?, triplets.integers("node")?, triplets.count("base")? as u32);
        ensure(own.iter().all(|&row| row > 0 && row as usize <= count), "A triplet lies outside its rows.")?;
        let (values, parameters) = (triplets.numbers("value")?, triplets.integers("parameter")?);
        let coefficients = scaled(&values, &parameters, own.len(), parameters_before(&triplets, before)?)?;
        let entries = own.iter().zip(recycled(&nodes, own.len())?).zip(coefficients);
        all.entries.extend(entries.filter(|((_, node), _)| *node > 0).map(|((&row, node), coefficient)| Entry {
            row: first_row + row as u32 - 1,
            node: base + node as u32 - 1,
            coefficient,
        }));
    }
    Ok(())
}
