//! The draws of one batch of chains, stored value by value since that is how they are read.

/// For each hyperparameter and then each output: its draws, each with one number for every chain.
#[derive(Default)]
pub struct Record {
    chains: usize,
    columns: Vec<Vec<f64>>,
}

impl Record {
    pub fn new(chains: usize, width: usize) -> Self {
        Self { chains, columns: vec![Vec::new(); width] }
    }

    /// The draws of each chain.
    pub fn draws(&self) -> usize {
        self.columns[0].len() / self.chains
    }

    pub fn reserve(&mut self, draws: usize) {
        self.columns.iter_mut().for_each(|column| column.reserve_exact(draws * self.chains));
    }

    /// Adds a draw of each chain.
    pub fn push(&mut self, thetas: &[Vec<f64>], outputs: &[Vec<f64>]) {
        let (first, second) = self.columns.split_at_mut(thetas[0].len());
        for (columns, values) in [(first, thetas), (second, outputs)] {
            columns.iter_mut().enumerate().for_each(|(j, column)| column.extend(values.iter().map(|own| own[j])));
        }
    }

    /// Keeps `count` evenly spaced draws.
    pub fn keep(&mut self, count: usize) {
        let (draws, chains) = (self.draws(), self.chains);
        for column in &mut self.columns {
            for k in 0..count {
                let from = ((k + 1) * draws / count - 1) * chains;
                column.copy_within(from..from + chains, k * chains);
            }
            column.truncate(count * chains);
        }
    }
}

/// The draws of the first `chains` of some batches.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub batches: &'a [&'a Record],
    pub chains: usize,
}

impl Records<'_> {
    /// The draws of one value, chain after chain.
    pub fn column(&self, column: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.chains * self.batches[0].draws());
        let chains = self.batches.iter().flat_map(|batch| (0..batch.chains).map(move |chain| (batch, chain)));
        for (batch, chain) in chains.take(self.chains) {
            values.extend(batch.columns[column].chunks_exact(batch.chains).map(|draw| draw[chain]));
        }
        values
    }
}
