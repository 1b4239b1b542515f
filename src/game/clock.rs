//! Game time, which goes in whole ticks.

pub const TICKS_PER_SECOND: u32 = 120;
pub const TICK: f32 = 1.0 / TICKS_PER_SECOND as f32;

pub fn seconds(ticks: u64) -> f32 {
    (ticks as f64 / f64::from(TICKS_PER_SECOND)) as f32
}
