//! The game's sounds, each a gliding tone and filtered noise under a decay, and the mixer that sums them.

use std::f32::consts::TAU;

use crate::game::{Event, EventKind, Weapon};
use crate::geometry::Pose;

const SAMPLE_RATE: f32 = 44_100.0;
const MAX_VOICES: usize = 24;

struct Recipe {
    seconds: f32,
    /// Hertz at the start and at the end.
    pitch: [f32; 2],
    /// The glide moves in this many notes; 0 is smooth.
    notes: f32,
    tone: f32,
    noise: f32,
    /// The noise's cut-off at the start, in hertz. It falls as the sound dies.
    brightness: f32,
}

fn recipe(kind: EventKind) -> Recipe {
    let glide =
        |seconds, pitch, tone, noise, brightness| Recipe { seconds, pitch, notes: 0.0, tone, noise, brightness };
    let tune = |seconds, pitch, notes| Recipe { notes, ..glide(seconds, pitch, 0.3, 0.0, 0.0) };
    match kind {
        EventKind::Shot(Weapon::Blaster) => glide(0.16, [1500.0, 180.0], 0.25, 0.15, 6000.0),
        EventKind::Shot(Weapon::Launcher) => glide(0.3, [210.0, 50.0], 0.6, 0.7, 1400.0),
        EventKind::Shot(Weapon::Foamer) => glide(0.18, [300.0, 520.0], 0.15, 0.6, 2500.0),
        EventKind::Foam => glide(0.25, [240.0, 90.0], 0.4, 0.4, 900.0),
        EventKind::Thud => glide(0.6, [70.0, 35.0], 1.0, 2.0, 500.0),
        EventKind::Machine => glide(0.7, [90.0, 130.0], 0.4, 0.5, 700.0),
        EventKind::Appear => tune(0.4, [220.0, 1760.0], 12.0),
        EventKind::DryFire => glide(0.05, [900.0, 700.0], 0.1, 0.3, 7000.0),
        EventKind::WindUp => glide(0.42, [140.0, 560.0], 0.3, 0.05, 1500.0),
        EventKind::EnemyShot => glide(0.35, [240.0, 720.0], 0.45, 0.1, 2000.0),
        EventKind::Impact | EventKind::Splash => glide(0.1, [500.0, 200.0], 0.08, 0.4, 4500.0),
        EventKind::Ricochet => glide(0.22, [2600.0, 1500.0], 0.2, 0.15, 7000.0),
        EventKind::Bounce => glide(0.08, [620.0, 480.0], 0.35, 0.2, 3000.0),
        EventKind::Explosion => glide(1.3, [85.0, 28.0], 1.0, 3.5, 1100.0),
        EventKind::EnemyHit => glide(0.09, [700.0, 1050.0], 0.5, 0.3, 2500.0),
        EventKind::EnemyKilled => Recipe { notes: 9.0, ..glide(0.7, [620.0, 70.0], 0.7, 0.6, 1200.0) },
        EventKind::Hurt => glide(0.25, [160.0, 70.0], 0.6, 0.7, 900.0),
        EventKind::Pickup => tune(0.35, [660.0, 1320.0], 3.0),
        EventKind::ExitOpened => tune(1.0, [330.0, 1320.0], 7.0),
        EventKind::Won => tune(1.4, [262.0, 1048.0], 5.0),
        EventKind::Lost => tune(1.4, [330.0, 82.5], 9.0),
    }
}

pub struct Voice {
    recipe: Recipe,
    /// Left and right.
    gains: [f32; 2],
    /// From 0 to 1.
    progress: f32,
    phase: f32,
    filtered: f32,
}

impl Voice {
    pub fn new(event: &Event, listener: &Pose, volume: f32) -> Self {
        let offset = listener.frame().local_point(event.position);
        let is_everywhere = matches!(event.kind, EventKind::Hurt | EventKind::Pickup | EventKind::ExitOpened);
        let offset = if is_everywhere { glam::Vec3::ZERO } else { offset };
        let (pan, gain) = (offset.x / (offset.length() + 1.0) * 0.8, volume * volume / (1.0 + offset.length() * 0.1));
        let gains = [1.0 - pan, 1.0 + pan].map(|side| gain * (side * 0.5).sqrt());
        Self { recipe: recipe(event.kind), gains, progress: 0.0, phase: 0.0, filtered: 0.0 }
    }

    fn next(&mut self, white: f32) -> f32 {
        let Recipe { seconds, pitch: [from, to], notes, tone, noise, brightness } = self.recipe;
        let along =
            if notes > 0.0 { (self.progress * notes).floor().min(notes - 1.0) / (notes - 1.0) } else { self.progress };
        self.phase = (self.phase + from * (to / from).powf(along) / SAMPLE_RATE).fract();
        let left = (1.0 - self.progress).max(0.0);
        self.filtered += (white - self.filtered) * (TAU * brightness * left / SAMPLE_RATE).min(1.0);
        // A few milliseconds of attack, so that nothing starts with a click.
        let envelope = (self.progress * seconds / 0.003).min(1.0) * if notes > 0.0 { left.sqrt() } else { left * left };
        self.progress += 1.0 / (seconds * SAMPLE_RATE);
        let wave = (self.phase * TAU).sin();
        ((wave * 1.6).clamp(-1.0, 1.0) * tone + self.filtered * noise) * envelope
    }
}

#[derive(Default)]
pub struct Mixer {
    voices: Vec<Voice>,
    rng: fastrand::Rng,
}

impl Mixer {
    pub fn start(&mut self, voice: Voice) {
        if self.voices.len() == MAX_VOICES {
            self.voices.remove(0);
        }
        self.voices.push(voice);
    }

    /// Writes interleaved stereo.
    pub fn fill(&mut self, samples: &mut [f32]) {
        for frame in samples.chunks_exact_mut(2) {
            let mut sum = [0.0; 2];
            for voice in &mut self.voices {
                let value = voice.next(self.rng.f32() * 2.0 - 1.0);
                sum = [0, 1].map(|side| sum[side] + value * voice.gains[side]);
            }
            frame.copy_from_slice(&sum.map(f32::tanh));
        }
        self.voices.retain(|voice| voice.progress < 1.0);
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn sounds_come_from_their_side_stay_in_range_and_end() {
        for kind in
            [EventKind::Shot(Weapon::Blaster), EventKind::EnemyHit, EventKind::Explosion, EventKind::EnemyKilled]
        {
            let mut mixer = Mixer { rng: fastrand::Rng::with_seed(1), ..Mixer::default() };
            mixer.start(Voice::new(&Event { kind, position: Vec3::X * 4.0, tick: 0 }, &Pose::default(), 1.0));
            let mut samples = vec![0.0; 4 * SAMPLE_RATE as usize];
            mixer.fill(&mut samples);
            let peak =
                |side: usize| samples[side..].iter().step_by(2).fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
            assert!(
                peak(0) > 0.03 && peak(1) > peak(0) * 1.3 && peak(1) <= 1.0,
                "{kind:?}: {} and {}",
                peak(0),
                peak(1)
            );
            assert!(mixer.voices.is_empty() && samples.last() == Some(&0.0));
        }
    }
}
