//! The groups of nodes that a filter can take apart, given a border of nodes that they share.

use super::options::KALMAN;
use crate::linalg::Pattern;

pub struct Partition {
    /// The number of nodes in the border.
    pub border: usize,
    /// Each node's group. The border's is the first, which has no nodes of its own.
    pub groups: Vec<u32>,
    /// Each node's number in its group's filter, in which the border's come first.
    pub numbers: Vec<u32>,
    /// How many numbers each group has.
    pub sizes: Vec<usize>,
}

impl Partition {
    /// One group of all the nodes.
    pub fn whole(nodes: usize) -> Self {
        Self { border: 0, groups: vec![0; nodes], numbers: (0..nodes as u32).collect(), sizes: vec![nodes] }
    }

    /// The partition that makes the narrowest filters, if they are much narrower than the `width` of one for all. The
    /// border is some of the nodes that are in the most `rows`.
    pub fn narrowest(nodes: usize, rows: &Pattern, width: usize) -> Option<Self> {
        let mut uses = vec![0usize; nodes];
        rows.items.iter().for_each(|&node| uses[node as usize] += 1);
        let mut ranked = uses.clone();
        ranked.sort_unstable_by(|a, b| b.cmp(a));
        let most = (width as f64 * KALMAN.split_share) as usize;
        // A border ends where the number of uses falls markedly.
        let borders = (0..most.min(nodes)).filter(|&k| k == 0 || 2 * ranked[k - 1] >= 3 * ranked[k]);
        let with_width = |border: usize| {
            let own = Self::new(rows, &uses.iter().map(|&count| count > ranked[border]).collect::<Vec<_>>());
            let largest = own.sizes.iter().max().map_or(0, |size| size - own.border);
            (own.border + (width * largest).div_ceil(nodes - own.border), own)
        };
        borders.map(with_width).min_by_key(|own| own.0).filter(|own| own.0 < most).map(|own| own.1)
    }

    fn new(rows: &Pattern, in_border: &[bool]) -> Self {
        let mut edges = Vec::new();
        for row in 0..rows.count() {
            let mut own = rows.get(row).iter().copied().filter(|&node| !in_border[node as usize]);
            let Some(first) = own.next() else { continue };
            edges.extend(own.flat_map(|node| [(first as usize, node), (node as usize, first)]));
        }
        let roots = Pattern::group(in_border.len(), edges.into_iter()).components();
        let border = in_border.iter().filter(|&&shared| shared).count();
        let mut own = Self { border, groups: Vec::new(), numbers: Vec::new(), sizes: vec![0] };
        for (node, &root) in roots.iter().enumerate() {
            if root as usize == node && !in_border[node] {
                own.sizes.push(border);
            }
            let group = match root as usize {
                _ if in_border[node] => 0,
                root if root == node => own.sizes.len() - 1,
                root => own.groups[root] as usize,
            };
            own.groups.push(group as u32);
            own.numbers.push(own.sizes[group] as u32);
            own.sizes[group] += 1;
        }
        own
    }

    pub fn is_shared(&self, node: usize) -> bool {
        (self.numbers[node] as usize) < self.border
    }
}
