//! The times and the sizes of the kicks in an HMC trajectory.
//!
//! To first order in R, the energy error is the error of a quadrature of dR/dt whose nodes are the
//! kicks. So the kicks sit at Gauss–Lobatto nodes (Laskar and Robutel's SBAB methods). Any schedule
//! that reads the same backwards is reversible.

/// The most steps in one panel of the quadrature. A longer trajectory is split into equal panels.
const PANEL: usize = 5;

/// `turns` holds the angle of each rotation. Kick k comes before rotation k, and one more kick ends
/// the trajectory.
#[derive(Default)]
pub struct Schedule {
    pub turns: Vec<f64>,
    pub kicks: Vec<f64>,
}

impl Schedule {
    /// Plans a trajectory through `angle`. The number of `steps` is rounded up to fill equal
    /// panels.
    pub fn plan(&mut self, steps: usize, angle: f64) {
        self.turns.clear();
        self.kicks.clear();
        // R is mostly cubic in z, so along a rotation it has the frequencies 1 and 3. The schedule
        // of one step is exact for the first of those, and the schedule of two steps for both.
        let half = 0.5 * angle;
        if steps == 1 {
            self.turns.push(angle);
            self.kicks.extend([half.tan(); 2]);
        } else if steps == 2 {
            let end = (half.sin() - (3.0 * half).sin() / 3.0) / (half.cos() - (3.0 * half).cos());
            self.turns.extend([half; 2]);
            (self.kicks).extend([end, 2.0 * (half.sin() - end * half.cos()), end]);
        } else {
            let panels = steps.div_ceil(PANEL);
            self.kicks.push(0.0);
            (0..panels).for_each(|_| self.add_panel(steps.div_ceil(panels), angle / panels as f64));
        }
    }

    fn add_panel(&mut self, steps: usize, angle: f64) {
        // These are the non-negative Gauss–Lobatto nodes on (−1, 1) and their weights, from the end
        // inwards.
        let (root, shift) = (7.0_f64.sqrt(), 2.0 / 21.0 * 7.0_f64.sqrt());
        let (nodes, weights) = match steps {
            3 => ([1.0, 0.2_f64.sqrt(), 0.0], [1.0 / 6.0, 5.0 / 6.0, 0.0]),
            4 => (
                [1.0, (3.0 / 7.0_f64).sqrt(), 0.0],
                [0.1, 49.0 / 90.0, 32.0 / 45.0],
            ),
            _ => (
                [1.0, (1.0 / 3.0 + shift).sqrt(), (1.0 / 3.0 - shift).sqrt()],
                [1.0 / 15.0, (14.0 - root) / 30.0, (14.0 + root) / 30.0],
            ),
        };
        let node = |k: usize| nodes[k.min(steps - k)] * if 2 * k < steps { -1.0 } else { 1.0 };
        let kick = |k: usize| 0.5 * angle * weights[k.min(steps - k)];
        self.kicks[self.turns.len()] += kick(0);
        for k in 1..=steps {
            self.turns.push(0.5 * angle * (node(k) - node(k - 1)));
            self.kicks.push(kick(k));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_a_palindrome_that_integrates_a_cubic_force() {
        let (mut schedule, angle) = (Schedule::default(), 1.7_f64);
        for steps in 2..=64 {
            schedule.plan(steps, angle);
            for x in [&schedule.turns, &schedule.kicks] {
                assert!(x
                    .iter()
                    .zip(x.iter().rev())
                    .all(|(a, b)| (a - b).abs() < 1e-14));
            }
            assert!((schedule.turns.iter().sum::<f64>() - angle).abs() < 1e-13);
            for frequency in [1.0, 3.0] {
                let time = |k: usize| schedule.turns[..k].iter().sum::<f64>() - 0.5 * angle;
                let term = |(k, kick): (usize, &f64)| kick * (frequency * time(k)).cos();
                let found: f64 = schedule.kicks.iter().enumerate().map(term).sum();
                let exact = 2.0 * (0.5 * frequency * angle).sin() / frequency;
                assert!((found - exact).abs() < 0.02, "{steps} steps");
            }
        }
    }
}
