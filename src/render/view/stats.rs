//! What a frame cost.

use std::cell::Cell;
use std::ops::Add;
use std::time::{Duration, Instant};

use crate::simd::LANES;

/// Counts evaluations of a primitive, a volume or a hull, each of which fills all lanes.
#[derive(Default)]
pub struct EvalCounter(Cell<u64>);

impl EvalCounter {
    #[inline(always)]
    pub fn add(&self, packets: u32) {
        self.0.set(self.0.get() + u64::from(packets));
    }

    pub fn lanes(&self) -> u64 {
        self.0.get() * LANES as u64
    }
}

/// Times something too short to time on every call, by timing one call in many.
#[derive(Default)]
pub struct SampledTimer {
    calls: Cell<u32>,
    total: Cell<Duration>,
}

impl SampledTimer {
    #[inline(always)]
    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        const EVERY: u32 = 61;
        self.calls.update(|calls| (calls + 1) % EVERY);
        let start = (self.calls.get() == 0).then(Instant::now);
        let result = work();
        start.inspect(|start| self.total.update(|total| total + start.elapsed() * EVERY));
        result
    }

    pub fn total(&self) -> Duration {
        self.total.get()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Shape evaluations, counting every lane, by what they were for.
    pub visibility_evals: u64,
    pub shadow_evals: u64,
    pub occlusion_evals: u64,
    /// Pixels drawn.
    pub pixels: u64,
    /// Pixels that had no ray of their own.
    pub interpolated: u64,
    /// The time that effects took within the tiles, added up over the threads.
    pub indirect_time: Duration,
    pub merging_time: Duration,
    pub reflection_time: Duration,
    pub transparency_time: Duration,
    pub bloom_time: Duration,
}

impl Work {
    pub fn evals_per_pixel(&self) -> f64 {
        self.per_pixel(self.visibility_evals + self.shadow_evals + self.occlusion_evals)
    }

    pub fn per_pixel(&self, count: u64) -> f64 {
        count as f64 / self.pixels.max(1) as f64
    }
}

impl Add for Work {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            visibility_evals: self.visibility_evals + other.visibility_evals,
            shadow_evals: self.shadow_evals + other.shadow_evals,
            occlusion_evals: self.occlusion_evals + other.occlusion_evals,
            pixels: self.pixels + other.pixels,
            interpolated: self.interpolated + other.interpolated,
            indirect_time: self.indirect_time + other.indirect_time,
            merging_time: self.merging_time + other.merging_time,
            reflection_time: self.reflection_time + other.reflection_time,
            transparency_time: self.transparency_time + other.transparency_time,
            bloom_time: self.bloom_time + other.bloom_time,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub work: Work,
    /// Time on one thread, before and after the tiles.
    pub serial: Duration,
    /// The part of that which goes on indirect light.
    pub publishing: Duration,
    pub tiles: Duration,
    pub bloom: Duration,
    pub antialias: Duration,
}
