//! The filters of all the groups, of which one at a time holds that of the border.

use super::dense::Dense;
use super::kalman::Kalman;
use super::schedule::Schedule;
use super::window::Window;
use crate::model::Model;

pub struct Groups<'a> {
    filters: Vec<(Kalman, Window<'a>)>,
    current: usize,
    /// The groups whose windows hold sites, which depend on the border; and the observations since those were matched.
    open: Vec<usize>,
    observations: usize,
}

impl<'a> Groups<'a> {
    pub fn new(model: &Model, schedule: &Schedule) -> Self {
        let border = schedule.partition.border;
        let of_group = |((&nodes, &width), &rows): ((&usize, &usize), &usize)| {
            let window = Window::new(model, nodes, border + width, rows);
            (Kalman::new(nodes + window.capacity, width + window.capacity, border), window)
        };
        let shapes = schedule.partition.sizes.iter().zip(&schedule.widths).zip(&schedule.lengths);
        let mut filters: Vec<_> = shapes.map(of_group).collect();
        filters[0].0.shared = (border > 0).then(|| Box::new(Dense::new(border, border, 1)));
        Self { filters, current: 0, open: Vec::new(), observations: 0 }
    }

    /// The filter and the window of a group.
    pub fn enter(&mut self, group: usize) -> &mut (Kalman, Window<'a>) {
        let shared = self.filters[self.current].0.shared.take();
        (self.current, self.filters[group].0.shared) = (group, shared);
        &mut self.filters[group]
    }

    /// Matches the current group's sites after it has gained one. Its observation moves the border, and so the other
    /// groups' predictors too. Theirs are matched again after half as many observations as there are groups.
    pub fn iterate_sites(&mut self) {
        let (kalman, window) = &mut self.filters[self.current];
        window.iterate_sites(kalman);
        if kalman.shared.is_none() || window.sites.is_empty() {
            return;
        }
        if !std::mem::replace(&mut window.is_open, true) {
            self.open.push(self.current);
        }
        self.observations += 1;
        if 2 * self.observations >= self.open.len() {
            let mut open = std::mem::take(&mut self.open);
            open.retain(|&group| {
                let (kalman, window) = self.enter(group);
                window.iterate_sites(kalman);
                window.is_open = !window.sites.is_empty();
                window.is_open
            });
            (self.open, self.observations) = (open, 0);
        }
    }
}
