//! The R interface of dynla-core: one named list in, one named list out.
//!
//! A list that can be one of several things names which in its `tag`. So does every answer: a failure is a variant,
//! which R turns into a classed condition, so no R error ever unwinds through Rust.

#[cfg(target_os = "linux")]
mod allocator;
mod arithmetic;
mod chains;
mod estimate;
mod fields;
mod host;
mod laplace;
mod model;
mod names;
mod output;
mod parametrisation;
mod query;
mod recursion;
mod value;

use dynla_core::error::ensure;
use dynla_core::linalg::Pattern;
use extendr_api::prelude::*;
use host::{Rotation, with_model};
use output::answer;

/// The log density of a `prior` at each `theta`.
#[extendr]
fn prior_(request: Robj) -> Robj {
    answer(&request, |request| {
        let prior = model::prior(&request.list("prior")?)?;
        Ok(request.numbers("theta")?.iter().map(|&theta| prior.log_density(theta)).collect::<Vec<_>>().into())
    })
}

/// The first node of each node's connected component, in the graph with edges `from`-`to`.
#[extendr]
fn components_(request: Robj) -> Robj {
    answer(&request, |graph| {
        let (nodes, from, to) = (graph.count("nodes")?, graph.indices("from")?, graph.indices("to")?);
        ensure(from.iter().chain(&to).all(|&node| node < nodes), "An edge leaves the graph.")?;
        let edges = from.iter().zip(&to).flat_map(|(&a, &b)| [(a, b as u32), (b, a as u32)]);
        Ok(Pattern::group(nodes, edges).components().iter().map(|&root| root as i32 + 1).collect::<Vec<_>>().into())
    })
}

/// Panics on a worker thread, so that tests can check that the built library survives one.
#[extendr]
fn panic_(request: Robj) -> Robj {
    answer(&request, |request| with_model(request, Rotation::Allowed, |_, _| panic!("a deliberate panic")))
}

extendr_module! {
    mod dynla;
    use arithmetic;
    use chains;
    use estimate;
    use laplace;
    use recursion;
    fn prior_;
    fn components_;
    fn panic_;
}
