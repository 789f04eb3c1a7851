//! The plan of the supernodal kernel: which columns share a dense block, and the order of the blocks.
//!
//! faer joins only columns that are adjacent. Here any child may join its parent, which is what
//! gives a long series wide blocks although small subtrees hang from every link of its chain.

use super::options::SUPERNODES;
use super::symbolic::with_tree;
use super::tree::postorder;
use super::{Analysis, Lists, Pattern};

/// Columns that are eliminated together. Its *front* is the square on those and the rows below them.
pub(super) struct Block {
    pub width: usize,
    /// Where its columns start among the factor's values.
    pub offset: usize,
    pub parent: Option<usize>,
    /// Whether it is the first child of its parent, and whether it has none of its own.
    pub first_child: bool,
    pub leaf: bool,
}

/// The blocks of a pattern, each after its children.
pub struct SupernodalPlan {
    pub(super) blocks: Vec<Block>,
    /// The rows of each block's front, in increasing order: its own columns are first.
    pub(super) rows: Pattern,
    /// For each row below a block, its place in the parent's front.
    pub(super) places: Pattern,
    /// The number of values in the factor.
    pub(super) values: usize,
    pub(super) signs: Vec<f64>,
}

impl SupernodalPlan {
    pub fn new(analysis: &Analysis) -> Self {
        let n = analysis.size();
        let (columns, parents) = with_tree(&analysis.upper, |tree, counts| partition(tree.into_inner(), counts));
        let edges = parents.iter().enumerate().filter_map(|(child, parent)| parent.map(|at| (at, child as u32)));
        let children: Pattern = Lists::group(parents.len(), edges);
        let lower = analysis.upper.transposed(n);
        let (mut blocks, mut rows, mut values) = (Vec::new(), Pattern::default(), 0);
        let (mut seen_from, mut front) = (vec![usize::MAX; n], Vec::new());
        for (s, &parent) in parents.iter().enumerate() {
            let own = columns.get(s).iter().flat_map(|&j| lower.get(j as usize));
            let inherited =
                children.get(s).iter().flat_map(|&c| &rows.get(c as usize)[columns.get(c as usize).len()..]);
            front.extend(own.chain(inherited).filter(|&&i| std::mem::replace(&mut seen_from[i as usize], s) != s));
            front.sort();
            let (width, first_child) =
                (columns.get(s).len(), parent.is_some_and(|at| children.get(at)[0] as usize == s));
            blocks.push(Block { width, offset: values, parent, first_child, leaf: children.get(s).is_empty() });
            values += width * front.len();
            rows.items.append(&mut front);
            rows.close();
        }
        let mut places = Pattern::default();
        for (s, block) in blocks.iter().enumerate() {
            let (above, mut at) = (block.parent.map_or(&[][..], |parent| rows.get(parent)), 0);
            for row in &rows.get(s)[block.width..] {
                at += above[at..].partition_point(|other| other < row);
                places.items.push(at as u32);
            }
            places.close();
        }
        Self { blocks, rows, places, values, signs: analysis.signs.clone() }
    }
}

/// The columns of each block and its parent, in postorder, given the elimination tree and the column counts.
fn partition(tree: &[i32], counts: &[u32]) -> (Pattern, Vec<Option<usize>>) {
    let n = tree.len();
    let joined = amalgamate(tree, counts);
    let tops: Vec<usize> = (0..n).filter(|&j| !joined[j]).collect();
    let mut owners = vec![0; n];
    tops.iter().enumerate().for_each(|(s, &j)| owners[j] = s);
    (0..n).rev().filter(|&j| joined[j]).for_each(|j| owners[j] = owners[tree[j] as usize]);
    let parent = |&j: &usize| usize::try_from(tree[j]).map_or(-1, |above| owners[above] as i32);
    let parents: Vec<i32> = tops.iter().map(parent).collect();
    let order = postorder(&parents);
    let ranks = super::order::positions(&order);
    let columns = Lists::group(tops.len(), (0..n).map(|j| (ranks[owners[j]] as usize, j as u32)));
    let ranked = |&s: &u32| usize::try_from(parents[s as usize]).ok().map(|parent| ranks[parent] as usize);
    (columns, order.iter().map(ranked).collect())
}

/// Relaxed amalgamation: whether each column's supernode is merged into its parent's. It is if the arithmetic on the
/// zeros that this adds costs less than a separate block would.
fn amalgamate(tree: &[i32], counts: &[u32]) -> Vec<bool> {
    // A factorisation and an inversion together take three halves of each column's square.
    let cubes = |height: f64| 0.5 * (height + 0.5).powi(3);
    let mut widths = vec![1usize; tree.len()];
    let mut needed: Vec<f64> = counts.iter().map(|&count| 1.5 * f64::from(count).powi(2)).collect();
    let join = |j: usize| {
        let Ok(parent) = usize::try_from(tree[j]) else { return false };
        let height = |top: usize| (counts[top] as usize - 1 + widths[top]) as f64;
        let wasted = cubes(height(parent) + widths[j] as f64) - cubes(height(parent)) - needed[j];
        let joins = widths[j] + widths[parent] <= SUPERNODES.max_width
            && wasted <= SUPERNODES.call_cost + SUPERNODES.entry_cost * height(j).powi(2);
        if joins {
            (widths[parent], needed[parent]) = (widths[parent] + widths[j], needed[parent] + needed[j]);
        }
        joins
    };
    (0..tree.len()).map(join).collect()
}
