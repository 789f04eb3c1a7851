//! The summaries that R asks for, and their tables.

use crate::fields::{Fields, unknown};
use crate::output::{self, column};
use crate::value::{Value, record};
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::inla::find_wide_rows;
use dynla_core::laplace::Evaluator;
use dynla_core::model::Link;
use dynla_core::monitor::Monitor;
use dynla_core::summary::{Level, Mixtures, Summary, WideRow};

/// Which outputs to summarise, in groups that each have one link.
pub struct Query {
    levels: Vec<Level>,
    groups: Vec<(Vec<u32>, Link)>,
    /// Whether to give the density at each quantile too.
    densities: bool,
    /// Whether to give the mean and the standard deviation at each integration point too.
    normals: bool,
    wide: Wide,
}

/// Which predictors get the moments of [`find_wide_rows`].
enum Wide {
    Find,
    /// Those that an earlier query found, if any.
    Given(Vec<WideRow>),
}

impl Wide {
    fn read(fields: &Fields) -> Result<Self> {
        match fields.tag()? {
            "none" => Ok(Self::Given(Vec::new())),
            "find" => Ok(Self::Find),
            "given" => {
                let moments = fields.vector("mean")?.into_iter().zip(fields.vector("sd")?);
                let rows = fields.short_indices("rows")?.into_iter().zip(moments);
                Ok(Self::Given(rows.map(|(output, (mean, sd))| WideRow { output, mean, sd }).collect()))
            }
            tag => Err(unknown("choice of wide rows", tag)),
        }
    }
}

impl Query {
    pub fn read(fields: &Fields) -> Result<Self> {
        let group = |group: &Fields| Ok((group.short_indices("outputs")?, Link::new(group.text("link")?)?));
        Ok(Self {
            levels: fields.vector("probs")?.into_iter().zip(fields.vector("scores")?).collect(),
            groups: fields.lists("groups")?.iter().map(group).collect::<Result<_>>()?,
            densities: fields.flag("densities")?,
            normals: fields.flag("normals")?,
            wide: Wide::read(&fields.list("wide")?)?,
        })
    }

    /// Whether it asks for more than means and standard deviations.
    pub fn needs_shapes(&self) -> bool {
        !self.levels.is_empty()
    }

    /// The `tables`, and the `wide` rows that they allow for, as a later query can give them. The `points` are those
    /// of the mixtures.
    pub fn answer(&self, evaluator: &Evaluator, mixtures: &mut Mixtures, points: &[Vec<f64>]) -> Result<Value> {
        let wide = match &self.wide {
            Wide::Find => find_wide_rows(evaluator, mixtures, points)?,
            Wide::Given(rows) => rows.clone(),
        };
        mixtures.set_wide_rows(&wide)?;
        evaluator.release();
        let column = |value: fn(&WideRow) -> f64| wide.iter().map(value).collect::<Vec<f64>>();
        let rows: Vec<i32> = wide.iter().map(|row| row.output as i32 + 1).collect();
        Ok(record!(
            tables = self.tables(mixtures, evaluator.monitor())?,
            wide = record!(tag = "given", rows = rows, mean = column(|row| row.mean), sd = column(|row| row.sd))
        ))
    }

    /// One table for each group.
    pub fn tables(&self, mixtures: &Mixtures, monitor: &Monitor) -> Result<Value> {
        let corrections = &mixtures.baseline.corrections;
        let of_group = |(outputs, link): &(Vec<u32>, Link)| {
            ensure(outputs.iter().all(|&output| (output as usize) < corrections.len()), "An output is unknown.")?;
            let [linked, response] = mixtures.summarise(outputs, &self.levels, *link, monitor)?;
            let correction: Vec<f64> = outputs.iter().map(|&output| corrections[output as usize]).collect();
            Ok(record!(
                link = Value::Record(columns(&linked).chain([("correction", correction.into())]).collect()),
                response = (*link != Link::Identity).then(|| Value::Record(columns(&response).collect())),
                densities = self.densities.then(|| densities(mixtures, outputs, &linked)),
                normals = self.normals.then(|| normals(mixtures, outputs))
            ))
        };
        self.groups.iter().map(of_group).collect()
    }
}

fn columns(summary: &Summary) -> impl Iterator<Item = (&'static str, Value)> {
    let rows: Vec<&[f64]> = summary.values.chunks(summary.columns).collect();
    output::summary(&rows, summary.columns - 3).into_iter().chain([("mode", column(&rows, summary.columns - 1))])
}

/// The density at each quantile, with a row for each output.
fn densities(mixtures: &Mixtures, outputs: &[u32], summary: &Summary) -> Value {
    let count = summary.columns - 3;
    let quantiles: Vec<f64> =
        summary.values.chunks(summary.columns).flat_map(|row| &row[2..][..count]).copied().collect();
    let values = mixtures.densities(outputs, &quantiles);
    Value::matrix(outputs.len(), count, |i, j| values[i * count + j])
}

/// The mean and the sd of each component of each output's mixture, with a column for each output. A point has one
/// component, or five if some predictors are given in parts.
fn normals(mixtures: &Mixtures, outputs: &[u32]) -> Value {
    let all = || outputs.iter().map(|&output| output as usize);
    let (parts, (means, sds)) = match mixtures.has_given_parts() {
        true => (5, all().flat_map(|output| mixtures.split_components_of(output)).unzip()),
        false => (1, all().flat_map(|output| mixtures.components_of(output)).unzip()),
    };
    let matrix = |values| Value::from_columns(outputs.len(), parts * mixtures.components.len(), values);
    record!(mean = matrix(means), sd = matrix(sds))
}
