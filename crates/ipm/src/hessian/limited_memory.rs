//! Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel (1994):
//!
//! ```text
//! B = B0 - W inverse(M) W',     W = [B0 S, Y],     M = [ S' B0 S    L ]
//!                                                      [ L'        -D ]
//! ```
//!
//! `S` holds the latest steps and `Y` the changes of the Lagrangian's gradient along them. `D` is the diagonal of
//! `S' Y`, and `L` the part below it. `B0` is diagonal.

use std::collections::VecDeque;

use cpre_comm::Reduce;

use crate::buffer::{Buffer, copy, zeros};
use crate::engine::Engine;
use crate::form::Form;
use crate::iterate::Iterate;
use crate::matrix::LowRank;
use crate::reduced::View;
use crate::vector::dot;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// A step and the change of the gradient along it, scaled so that their product is 1.
struct Pair {
    step: Buffer,
    change: Buffer,
}

/// A point with its first derivatives.
struct Visited {
    x: Buffer,
    gradient: Buffer,
    jacobian: Buffer,
}

pub(crate) struct LimitedMemory {
    history: usize,
    /// From the oldest to the latest.
    pairs: VecDeque<Pair>,
    last: Option<Visited>,
    /// The diagonal of `B0`, where it applies.
    diagonal: Buffer,
    /// 1 for each variable that has moved, and for each in which a derivative has changed.
    has_moved: Buffer,
    is_curved: Buffer,
    skipped: usize,
}

impl LimitedMemory {
    pub(super) fn new(engine: &Engine) -> Self {
        let (n, size) = (engine.model.n(), engine.model.size());
        let automatic = (knob("WORK", 2e4) / size).clamp(knob("HMIN", 8.0), knob("HMAX", 30.0)) as usize;
        Self {
            history: engine.options.limited_memory_history.unwrap_or(automatic),
            pairs: VecDeque::new(),
            last: None,
            diagonal: Buffer::filled(1.0, n),
            has_moved: zeros(n),
            is_curved: zeros(n),
            skipped: 0,
        }
    }

    /// Adds the step from the last point to `at`. Collective.
    pub(super) fn learn(&mut self, model: &View, form: &Form, at: &Iterate) {
        let (x, counted) = (&at.primal.w[..form.n], form.counted_variables);
        let here = Visited { x: copy(x), gradient: copy(&model.gradient), jacobian: copy(&model.jacobian) };
        let Some(last) = self.last.replace(here) else { return };
        let mut step: Buffer = x.iter().zip(&last.x).map(|(x, last)| x - last).collect();
        let mut change = self.change_of_gradient(model, form, &last, &at.y);
        for (j, step) in step.iter_mut().enumerate() {
            self.has_moved[j] = self.has_moved[j].max(f64::from(u8::from(*step != 0.0)));
            *step *= self.is_curved[j];
        }
        let weighted =
            |v: &[f64], power: i32| (0..counted).map(|j| v[j] * v[j] * self.diagonal[j].powi(power)).sum::<f64>();
        let [mut curvature, expected, effect] =
            model.ranks.sum([dot(&step[..counted], &change), weighted(&step, 1), weighted(&change, -1)]);
        if !(expected > 0.0 && effect.is_finite()) {
            return;
        }
        let mut effect = effect;
        if !(curvature > 1e-8 * (expected * effect).sqrt()) {
            self.skipped += 1;
            match knob("NEG", 0.0) as i32 {
                0 => {
                    if self.skipped as f64 >= knob("SKIP", 2.0) {
                        self.pairs.clear();
                        let factor = (effect / expected).sqrt().clamp(0.1, 10.0) * knob("SHR", 1.0);
                        self.diagonal.iter_mut().for_each(|d| *d = (*d * factor).clamp(1e-12, 1e20));
                    }
                    return;
                }
                _ => {
                    let product = self.product(model, form, &step);
                    let [own] = model.ranks.sum([dot(&step[..counted], &product)]);
                    let theta = 0.8 * own / (own - curvature);
                    change.iter_mut().zip(&product).for_each(|(y, b)| *y = theta * *y + (1.0 - theta) * b);
                    curvature = 0.2 * own;
                    [effect] = model.ranks.sum([weighted(&change, -1)]);
                    if !(curvature > 1e-8 * (expected * effect).sqrt()) {
                        self.pairs.clear();
                        return;
                    }
                }
            }
        } else {
            self.skipped = 0;
        }
        if self.skipped == 0 || knob("NEG", 0.0) == 2.0 {
            let p = knob("P", 0.0);
            let factor = (curvature / expected).powf(1.0 - p) * (effect / curvature).powf(p);
            let is_diagonal = knob("DIAG", 0.0) > 0.0;
            for j in 0..form.n {
                let mut d = factor * self.diagonal[j];
                if is_diagonal {
                    d = (d + change[j] * change[j] / curvature - (d * step[j]).powi(2) / (factor * expected))
                        .max(0.1 * d);
                }
                self.diagonal[j] = d.clamp(1e-12, 1e20);
            }
        }
        let norm = curvature.sqrt().recip();
        step.iter_mut().chain(&mut change).for_each(|entry| *entry *= norm);
        self.pairs.push_back(Pair { step, change });
        if self.pairs.len() > self.history {
            self.pairs.pop_front();
        }
    }

    fn product(&self, model: &View, form: &Form, v: &[f64]) -> Buffer {
        let (diagonal, low_rank) = self.compact_form(model, form);
        let mut product: Buffer = diagonal.iter().zip(v).map(|(d, v)| d * v).collect();
        if let Some(low_rank) = low_rank {
            low_rank.subtract(v, &mut product);
        }
        product
    }

    /// How the gradient of the Lagrangian with the multipliers `y` has changed since `last`. Marks the curved variables.
    fn change_of_gradient(&mut self, model: &View, form: &Form, last: &Visited, y: &[f64]) -> Buffer {
        let mut change = zeros(form.n);
        for (i, y) in y.iter().enumerate() {
            let range = model.pattern.range(i);
            for ((&j, now), before) in
                model.pattern.row(i).iter().zip(&model.jacobian[range.clone()]).zip(&last.jacobian[range])
            {
                if now != before {
                    change[j as usize] += y * (now - before);
                    self.is_curved[j as usize] = 1.0;
                }
            }
        }
        model.ranks.sum_tail(&mut change, model.shared_variables);
        for (j, (now, before)) in model.gradient.iter().zip(&last.gradient).enumerate() {
            if now != before {
                change[j] += form.weight * (now - before);
                self.is_curved[j] = 1.0;
            }
        }
        model.ranks.reduce_tail(Reduce::Max, &mut self.is_curved, model.shared_variables);
        change
    }

    /// `B0`, which is zero in the variables that have proved linear, and the low-rank term. Collective.
    pub(super) fn compact_form(&self, model: &View, form: &Form) -> (Buffer, Option<LowRank>) {
        let lin = knob("LIN", 0.0);
        let applies = |j: usize| self.is_curved[j] > 0.0 || self.has_moved[j] == 0.0;
        let diagonal: Buffer =
            (0..form.n).map(|j| if applies(j) { self.diagonal[j] } else { lin * self.diagonal[j] }).collect();
        let (count, counted) = (self.pairs.len(), form.counted_variables);
        if count == 0 {
            return (diagonal, None);
        }
        let stretched = self.pairs.iter().map(|pair| pair.step.iter().zip(&diagonal).map(|(s, d)| s * d).collect());
        let columns: Vec<Buffer> = stretched.chain(self.pairs.iter().map(|pair| pair.change.clone())).collect();
        let (rank, mut middle) = (2 * count, zeros(4 * count * count));
        for (k, pair) in self.pairs.iter().enumerate() {
            for l in (0..=k).chain(count..count + k) {
                middle[k * rank + l] = dot(&pair.step[..counted], &columns[l]);
                middle[l * rank + k] = middle[k * rank + l];
            }
        }
        model.ranks.sum_tail(&mut middle, rank * rank);
        (count..rank).for_each(|k| middle[k * rank + k] = -1.0);
        (diagonal, Some(LowRank::new(columns, middle, counted, model.ranks.clone())))
    }
}
