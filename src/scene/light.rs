//! The sun, the sky and lamps. All colours are linear, already multiplied by their intensity.

use glam::Vec3;

use super::srgb;
use crate::geometry::rotation;
use crate::simd::Float;

#[derive(Clone, Debug)]
pub struct Sun {
    /// Towards the sun at time zero; unit length.
    pub direction: Vec3,
    /// Degrees a second about X, Y and Z.
    pub spin: Vec3,
    /// Half the angle that the sun covers, in degrees.
    pub softness: f32,
    pub color: Vec3,
    pub intensity: f32,
}

impl Default for Sun {
    fn default() -> Self {
        let direction = Vec3::new(0.6, 0.65, 0.45).normalize();
        Self { direction, spin: Vec3::ZERO, softness: 2.5, color: srgb(0xfff0d8), intensity: 1.5 }
    }
}

impl Sun {
    pub fn direction_at(&self, time: f32) -> Vec3 {
        rotation(self.spin * time) * self.direction
    }

    /// Fades out as the sun sets.
    pub fn light_at(&self, time: f32) -> Vec3 {
        self.color * self.intensity * (self.direction_at(time).y * 20.0 + 1.0).clamp(0.0, 1.0)
    }
}

#[derive(Clone, Debug)]
pub struct Sky {
    pub zenith: Vec3,
    /// Also the colour of the fog.
    pub horizon: Vec3,
    /// The light that falls on upward faces.
    pub light: Vec3,
    /// The light that reaches downward faces, as if from the ground.
    pub bounce: Vec3,
    /// Multiplies `light` and `bounce`.
    pub intensity: f32,
    /// The share of the sky under cloud, 0 to 1.
    pub clouds: f32,
    /// The distance at which fog hides about two thirds of a surface, in metres.
    pub visibility: f32,
    /// Whether the sky's light is blocked by what is in its way, and light bounces.
    pub indirect: bool,
    /// With `indirect`: light that every place gets, however dark.
    pub least: f32,
}

impl Default for Sky {
    fn default() -> Self {
        Self {
            zenith: srgb(0x3f7fd6),
            horizon: srgb(0xd3e2f0),
            light: srgb(0xb4ccf5),
            bounce: srgb(0xb09c86),
            intensity: 0.6,
            clouds: 0.4,
            visibility: 400.0,
            indirect: false,
            least: 0.0,
        }
    }
}

/// The cone of a spot light. Angles from its axis are kept as chords: the distance between two unit vectors, which takes
/// no arc cosine and is close to the angle in radians.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// Of unit length.
    pub axis: Vec3,
    /// The light is full within this.
    pub inner: f32,
    /// And there is none beyond this.
    pub outer: f32,
}

impl Spot {
    /// `angle` is from the axis to the rim, in degrees, and the light fades over the last `edge` share of it.
    pub fn new(axis: Vec3, angle: f32, edge: f32) -> Self {
        /// An edge of no width would divide by zero.
        const SHARPEST: f32 = 1e-3;
        let chord = |degrees: f32| 2.0 * (degrees.to_radians() * 0.5).sin();
        Self { axis, inner: chord(angle * (1.0 - edge)).min(chord(angle) - SHARPEST), outer: chord(angle) }
    }
}

/// What turns a lamp on and off.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    /// The number of the level's name that throws it.
    pub name: usize,
    /// The colour that the lamp then has.
    pub other: Vec3,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Lamp {
    pub position: Vec3,
    pub color: Vec3,
    /// The light fades to nothing at this distance.
    pub range: f32,
    /// The radius of the bulb, which softens its shadows; `None` casts none.
    pub bulb: Option<f32>,
    /// `None` shines every way.
    pub spot: Option<Spot>,
    /// The most by which it dims, as a share.
    pub flicker: f32,
    /// In a crowd of lamps, how far its own shadows can be told from the rest. See [`super::crowd`].
    pub sharp_range: Option<f32>,
    pub switch: Option<Switch>,
}

/// Which part of a lamp's light is meant.
#[derive(Clone, Copy, PartialEq)]
pub enum LampPart {
    Whole,
    /// What is left for each pixel when the probes carry the rest.
    Sharp,
}

/// An inverse square, softened near the lamp and windowed to end at `range`.
#[inline(always)]
pub fn falloff(squared_distance: Float, range: f32) -> Float {
    squared_distance.fast_mul_add(-1.0 / (range * range), 1.0).max(0.0).squared()
        * squared_distance.fast_mul_add(0.25, 1.0).fast_recip()
}

impl Lamp {
    #[inline(always)]
    pub fn range_of(&self, part: LampPart) -> f32 {
        self.sharp_range.filter(|_| part == LampPart::Sharp).unwrap_or(self.range)
    }

    #[inline(always)]
    pub fn is_lit(&self) -> bool {
        self.color != Vec3::ZERO
    }

    /// The light averaged over its flicker.
    pub fn mean_light(&self) -> Vec3 {
        self.color * (1.0 - self.flicker * 0.5)
    }

    pub fn light_at(&self, time: f32) -> Vec3 {
        /// Cycles a second, with no common period to speak of.
        const RATES: Vec3 = Vec3::new(1.37, 4.31, 9.73);
        const SHARES: Vec3 = Vec3::new(0.45, 0.35, 0.2);
        /// Seconds for each metre, so that neighbouring torches do not flicker in step.
        const STAGGER: Vec3 = Vec3::new(0.618, 0.414, 0.732);
        if self.flicker == 0.0 {
            return self.color;
        }
        let turns = (RATES * (time + self.position.dot(STAGGER))).fract();
        let dimming = 0.5 + 0.5 * (turns * std::f32::consts::TAU).map(f32::sin).dot(SHARES);
        self.color * (1.0 - self.flicker * dimming)
    }
}
