//! How near the factorisations come to one core's arithmetic and memory limits, on the patterns of three workloads.

use dynla_core::linalg::{
    Analysis, Factor, Front, Frontal, FrontalPlan, Lists, Pattern, Sink, Source, Supernodal, SupernodalPlan,
};
use dynla_core::monitor::Monitor;
use dynla_core::simd::{Array, Job, Lanes, Plain, dispatch, dispatch_wide};
use faer::{Accum, Mat, Par};
use std::hint::black_box;
use std::time::Instant;

/// The identity, plus a block of ones on each clique.
struct Cliques {
    /// The columns of each clique, and the cliques that start at each column.
    columns: Pattern,
    from: Pattern,
}

impl<V: Lanes> Source<V> for &Cliques {
    #[inline(always)]
    unsafe fn add(&mut self, j: usize, front: Front<impl Fn(u32) -> *mut V + Copy>, right: &mut [V]) {
        let entry =
            |a: u32, b: u32| (front.column)(front.slots[a as usize]).wrapping_add(front.slots[b as usize] as usize);
        right[front.slots[j] as usize] += V::one();
        // SAFETY: the pattern was made from these cliques.
        unsafe {
            *entry(j as u32, j as u32) += V::one();
            for &clique in self.from.get(j) {
                let columns = self.columns.get(clique as usize);
                for (k, &a) in columns.iter().enumerate() {
                    for &b in &columns[k..] {
                        *entry(a, b) += V::one();
                    }
                }
            }
        }
    }
}

struct Unread;

impl<V> Sink<V> for Unread {
    unsafe fn read(&mut self, _: usize, _: Front<impl Fn(u32) -> *mut V + Copy>) {}

    unsafe fn fork(&mut self) -> Self {
        Self
    }

    fn merge(&mut self, _: Self) {}
}

/// A series of `n` times. Each term has a node a time, which its predictor takes at two lags and its noise at a third.
fn series(n: u32, terms: &[[u32; 2]]) -> (Analysis, Cliques) {
    let mut nodes = Pattern::default();
    for time in 0..n {
        let pair = |term: usize, lag: u32| [time.saturating_sub(lag), time].map(|at| term as u32 * n + at);
        nodes.items.extend(terms.iter().enumerate().flat_map(|(term, lags)| pair(term, lags[0])));
        nodes.close();
        for (term, lags) in terms.iter().enumerate().filter(|(_, lags)| time >= lags[1]) {
            nodes.items.extend(pair(term, lags[1]));
            nodes.close();
        }
    }
    let size = n as usize * terms.len();
    let monitor = Monitor::default();
    let graph = nodes.join_cliques(size, usize::MAX, &monitor).expect("no interrupt").expect("no limit");
    let analysis = Analysis::new(&graph, size, &Default::default(), &monitor).expect("a small graph");
    let mut columns = Pattern::default();
    for clique in 0..nodes.count() {
        let own = nodes.get(clique).iter().map(|&node| analysis.columns[node as usize]);
        columns.items.extend(own.collect::<std::collections::BTreeSet<_>>());
        columns.close();
    }
    let from = Lists::group(size, (0..columns.count()).map(|clique| (columns.get(clique)[0] as usize, clique as u32)));
    (analysis, Cliques { columns, from })
}

fn median_seconds(mut run: impl FnMut()) -> f64 {
    let mut once = |_| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    };
    let mut times: [f64; 11] = std::array::from_fn(&mut once);
    times.sort_by(f64::total_cmp);
    times[5]
}

/// Prints a kernel's rates beside the limits, in operations and in bytes a second.
fn report<V: Lanes>(name: &str, system: &(Analysis, Cliques), mut factor: impl Factor<V>, limits: [f64; 2]) {
    let (analysis, mut solution) = (&system.0, vec![V::zero(); system.0.size()]);
    let factorising = median_seconds(|| assert!(factor.factorise(&&system.1, &mut solution).log_det.lane(0) > 0.0));
    let inverting = median_seconds(|| factor.invert(&mut Unread));
    let (operations, bytes) = (2.0 * analysis.work() * V::WIDTH as f64, analysis.entries() * size_of::<V>() as f64);
    // A factorisation writes the factor and reads it back to solve; an inversion reads it, with twice the arithmetic.
    for (step, seconds, rates) in
        [("factorise", factorising, [operations, 2.0 * bytes]), ("invert", inverting, [2.0 * operations, bytes])]
    {
        let [arithmetic, memory] = [0, 1].map(|k| {
            let rate = rates[k] / seconds;
            format!("{:.1} of {:.1} ({:.0}%)", rate / 1e9, limits[k] / 1e9, 100.0 * rate / limits[k])
        });
        println!("| {name}: {step} | {:.3} | {arithmetic} | {memory} |", 1e3 * seconds);
    }
}

/// Operations a second on values in registers.
fn lane_arithmetic<V: Lanes>() -> f64 {
    const ROUNDS: usize = 4_000_000;
    let seconds = median_seconds(|| {
        V::run(
            #[inline(always)]
            || {
                let (mut sums, by) = (black_box([V::one(); 12]), black_box(V::splat(0.5)));
                for _ in 0..ROUNDS {
                    for sum in &mut sums {
                        *sum = by.minus_product(by, *sum);
                    }
                }
                black_box(sums);
            },
        );
    });
    (2 * 12 * ROUNDS * V::WIDTH) as f64 / seconds
}

/// Operations a second in a dense product.
fn dense_arithmetic() -> f64 {
    let (a, mut product) = (Mat::from_fn(768, 768, |i, j| (i + j) as f64), Mat::zeros(768, 768));
    let multiply = || faer::linalg::matmul::matmul(&mut product, Accum::Replace, &a, &a, 1.0, Par::Seq);
    2.0 * 768f64.powi(3) / median_seconds(multiply)
}

/// Bytes a second, read and written, in copying an array far larger than the caches.
fn bandwidth() -> f64 {
    let (source, mut target) = (vec![1u8; 1 << 28], vec![2u8; 1 << 28]);
    2.0 * source.len() as f64 / median_seconds(|| black_box(&mut target).copy_from_slice(&source))
}

/// A level and a monthly season of this length, on lanes, given the bandwidth.
struct Monthly(u32, f64);

impl Job for Monthly {
    type Output = ();

    fn run<V: Plain>(self) {
        let system = series(self.0, &[[0, 1], [1, 12]]);
        let plan = FrontalPlan::new(&system.0).expect("a thin factor");
        let name = format!("{} months, {} lanes", self.0, V::WIDTH);
        report(&name, &system, Frontal::<V>::new(&plan), [lane_arithmetic::<V>(), self.1]);
    }
}

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread");
    pool.install(|| {
        let bandwidth = bandwidth();
        println!("| On one core | ms | GFlop/s, and the limit | GB/s, and the limit |\n|---|---|---|---|");
        dispatch_wide(Monthly(192, bandwidth));
        dispatch(Monthly(100_000, bandwidth), false);
        let hourly = series(17_520, &[[0, 1], [1, 24], [24, 168]]);
        let plan = SupernodalPlan::new(&hourly.0);
        report::<Array<1>>("hourly, dense blocks", &hourly, Supernodal::new(&plan), [dense_arithmetic(), bandwidth]);
    });
}
