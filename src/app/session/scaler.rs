//! The automatic render scale: draws fewer pixels when frames are too slow for 60 a second.

/// Seconds to draw in, leaving some of a sixtieth for the game and the window.
const BUDGET: f32 = 0.014;
const LEAST_SCALE: f32 = 0.3;
/// Frames between decisions.
const WINDOW: usize = 12;

pub struct Scaler {
    /// Multiplies the width and the height.
    pub scale: f32,
    times: Vec<f32>,
}

impl Default for Scaler {
    fn default() -> Self {
        Self { scale: 1.0, times: Vec::with_capacity(WINDOW) }
    }
}

impl Scaler {
    /// Takes the seconds that a frame took to draw.
    pub fn observe(&mut self, seconds: f32) {
        self.times.push(seconds);
        if self.times.len() < WINDOW && self.times.iter().sum::<f32>() < 0.5 {
            return;
        }
        // The median ignores a stray hitch.
        self.times.sort_by(f32::total_cmp);
        let load = self.times[self.times.len() / 2] / BUDGET;
        self.times.clear();
        // It drops at once and climbs slowly, with a gap between so that it does not hunt.
        let factor = if load > 1.0 {
            (0.92 / load).sqrt()
        } else if load < 0.72 {
            1.05
        } else {
            1.0
        };
        self.scale = (self.scale * factor).clamp(LEAST_SCALE, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settles_within_the_budget_and_recovers() {
        let mut scaler = Scaler::default();
        let run = |scaler: &mut Scaler, full_cost: f32| {
            (0..600).for_each(|_| scaler.observe(0.002 + full_cost * scaler.scale.powi(2)));
            0.002 + full_cost * scaler.scale.powi(2)
        };
        assert!((0.010..=BUDGET).contains(&run(&mut scaler, 0.06)));
        run(&mut scaler, 0.005);
        assert_eq!(scaler.scale, 1.0);
    }
}
