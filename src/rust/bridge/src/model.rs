//! Reads the model that `R/assemble.R` writes.

use crate::fields::{Fields, recycled};
use crate::law;
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::model::{Block, Entry, Family, Hyper, Likelihood, Link, Model, Observation, Prior, Rows, Scaled};
use dynla_core::runner::Caller;

/// The model, by the eigenvector shortcut if that is allowed and exact.
pub fn read(fields: &Fields, caller: &Caller, shortcut: bool) -> Result<Model> {
    if shortcut && fields.has("basis") {
        let (model, labels) = read_without(fields, caller, "spatial")?;
        if let Some(model) = model.rotated(fields.numbers("basis")?, &labels) {
            return Ok(model);
        }
    }
    let mut model = read_without(fields, caller, "spectral")?.0;
    if fields.has("minuends") {
        let pairs: Vec<_> = fields.indices("minuends")?.into_iter().zip(fields.indices("subtrahends")?).collect();
        model.add_differences(&pairs)?;
    }
    model.add_joint_rows()?;
    Ok(model)
}

/// The model without the penalties that have the field `mark`, and the areas of those that have one.
fn read_without(fields: &Fields, caller: &Caller, mark: &str) -> Result<(Model, Vec<(usize, u32)>)> {
    let block = |(index, own): (usize, &Fields)| {
        Ok(Block { parametrisation: law::read(own, index, caller)?, hypers: own.indices("hypers")? })
    };
    let mut model = Model {
        nodes: fields.count("nodes")?,
        hypers: fields.lists("hypers")?.iter().map(hyper).collect::<Result<_>>()?,
        blocks: fields.lists("blocks")?.iter().enumerate().map(block).collect::<Result<_>>()?,
        likelihoods: fields.lists("likelihoods")?.iter().map(likelihood).collect::<Result<_>>()?,
        log_constant: fields.number("log_constant")?,
        ..Model::default()
    };
    // The factors before each block's own.
    let mut factors_before = vec![0];
    for block in &model.blocks {
        factors_before.push(factors_before[factors_before.len() - 1] + block.parametrisation.parameters() as u32);
    }
    for sheet in fields.lists("outputs")? {
        append(&mut model.outputs, &sheet, &factors_before)?;
    }
    for sheet in fields.lists("constraints")? {
        append(&mut model.constraints, &sheet, &factors_before)?;
    }
    let mut labels = Vec::new();
    for sheet in fields.lists("penalties")?.into_iter().filter(|sheet| !sheet.has(mark)) {
        if sheet.has("area") {
            let rows = model.penalties.count()..model.penalties.count() + sheet.count("count")?;
            labels.extend(rows.zip(sheet.short_indices("area")?));
        }
        if sheet.has("exact") {
            model.exact.extend(model.penalties.count()..model.penalties.count() + sheet.count("count")?);
        }
        append(&mut model.penalties, &sheet, &factors_before)?;
        model.weights.extend(scaled(&sheet, sheet.count("count")?, &factors_before)?);
    }
    Ok((model, labels))
}

fn hyper(fields: &Fields) -> Result<Hyper> {
    if fields.has("fixed") {
        return Ok(Hyper::Fixed(fields.number("fixed")?));
    }
    Ok(Hyper::Free(Prior::new(&fields.text("prior")?, fields.numbers("param")?)?))
}

fn likelihood(fields: &Fields) -> Result<Likelihood> {
    let y = fields.numbers("y")?;
    let sizes = recycled(fields.numbers("size")?, y.len())?;
    let count = if fields.has("predictors") { fields.count("predictors")? } else { fields.integers("hypers")?.len() };
    Ok(Likelihood {
        family: Family::new(&fields.text("family")?, Link::new(&fields.text("link")?)?, count)?,
        hypers: fields.indices("hypers")?,
        rows: fields.short_indices("rows")?,
        observations: y.iter().zip(sizes).map(|(&y, size)| Observation { y, size }).collect(),
        exact: fields.has("exact").then(|| fields.number("exact")).transpose()?,
    })
}

/// `count` values times factors. A `factor` counts from one within its `block`; zero is none.
fn scaled<'a>(
    fields: &'a Fields,
    count: usize,
    factors_before: &[u32],
) -> Result<impl Iterator<Item = Scaled> + use<'a>> {
    let block = if fields.has("block") { fields.count("block")? } else { 1 };
    ensure((1..=factors_before.len()).contains(&block), "A sheet names an unknown block.")?;
    let before = factors_before[block - 1];
    let pairs = recycled(fields.numbers("value")?, count)?.zip(recycled(fields.integers("factor")?, count)?);
    Ok(pairs.map(move |(value, own)| Scaled { value, parameter: if own > 0 { before + own as u32 } else { 0 } }))
}

/// Appends the rows of a sheet. Each of its strands adds a node to some rows; `NA` adds none.
fn append(rows: &mut Rows, sheet: &Fields, factors_before: &[u32]) -> Result<()> {
    let (first_row, count) = (rows.count() as u32, sheet.count("count")?);
    rows.offsets.extend(recycled(sheet.numbers("offset")?, count)?);
    for strand in sheet.lists("strands")? {
        let (own_rows, base) = (strand.integers("row")?, strand.count("base")? as u32);
        ensure(own_rows.iter().all(|&row| row > 0 && row as usize <= count), "A strand leaves its sheet.")?;
        let nodes = recycled(strand.integers("node")?, own_rows.len())?;
        let entries = own_rows.iter().zip(nodes).zip(scaled(&strand, own_rows.len(), factors_before)?);
        rows.entries.extend(entries.filter(|((_, node), _)| *node > 0).map(|((&row, node), coefficient)| Entry {
            row: first_row + row as u32 - 1,
            node: base + node as u32 - 1,
            coefficient,
        }));
    }
    Ok(())
}
