//! The tool in hand, and its dials.

use glam::Vec3;

use super::stock;
use crate::bestiary::BREEDS;
use crate::level::outline::{Kind, Outline};
use crate::level::strokes::{AXES, Mirror, Tip};

/// In metres.
const RADII: [f32; 12] = [0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.5, 2.0, 3.0, 4.0];
const BLENDS: [f32; 5] = [0.0, 0.2, 0.4, 0.7, 1.0];
const ROUGHNESSES: [f32; 4] = [0.0, 0.3, 0.6, 1.0];
const GRIDS: [f32; 5] = [0.0, 0.25, 0.5, 1.0, 2.0];
/// Off the grid, places are rounded to this many metres.
pub const PRECISION: f32 = 0.01;
/// A mirror is put on a multiple of this, in metres.
const MIRROR_GRID: f32 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Sculpt,
    Paint,
    Place,
    Move,
    Turn,
    Resize,
}

/// What the place tool puts down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Thing {
    /// An object that has the brush's shape, size and material.
    Object,
    Light,
    /// An enemy or a pickup, and its `kind`.
    Of(Kind, &'static str),
    Start,
    Exit,
    Sun,
}

impl Thing {
    pub fn all() -> Vec<Self> {
        let enemies = BREEDS.iter().filter(|it| it.whole().is_none()).map(|it| Self::Of(Kind::Enemy, it.name));
        let pickups = ["health", "grenades", "foam"].map(|kind| Self::Of(Kind::Pickup, kind));
        [Self::Object, Self::Light]
            .into_iter()
            .chain(enemies)
            .chain(pickups)
            .chain([Self::Sun, Self::Start, Self::Exit])
            .collect()
    }

    pub fn name(self) -> String {
        if let Self::Of(_, kind) = self { kind.into() } else { format!("{self:?}").to_lowercase() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dial {
    Tool,
    Shape,
    Size,
    Material,
    Blend,
    Rough,
    Mirror,
    Grid,
    Thing,
    /// These three act on what is pointed at.
    Restyle,
    Copy,
    Delete,
}

pub struct Kit {
    pub tool: Tool,
    pub tip: Tip,
    /// See [`crate::level::strokes::Brush`].
    pub radius: f32,
    pub blend: f32,
    pub rough: f32,
    pub mirror: Option<Mirror>,
    pub material: String,
    /// In metres; 0 for none.
    pub grid: f32,
    pub thing: Thing,
}

impl Default for Kit {
    fn default() -> Self {
        Self {
            tool: Tool::Sculpt,
            tip: Tip::Sphere,
            radius: 0.5,
            blend: 0.0,
            rough: 0.0,
            mirror: None,
            material: stock::FIRST.into(),
            grid: 0.0,
            thing: Thing::Object,
        }
    }
}

/// The neighbour of `current` among `choices`, `step` places on and wrapping round.
pub fn cycled<T: Copy + PartialEq>(choices: &[T], current: T, step: i32) -> T {
    let place = choices.iter().position(|&choice| choice == current).unwrap_or(0) as i32;
    choices[(place + step).rem_euclid(choices.len() as i32) as usize]
}

pub fn snapped(value: f32, step: f32) -> f32 {
    if step > 0.0 { (value / step).round() * step } else { value }
}

impl Kit {
    /// Those that matter to the tool in hand.
    pub fn dials(&self) -> &'static [Dial] {
        use Dial::*;
        match self.tool {
            self::Tool::Sculpt | self::Tool::Paint => &[Tool, Shape, Size, Material, Blend, Rough, Mirror, Grid],
            self::Tool::Place if self.thing == self::Thing::Object => &[Tool, Thing, Size, Material, Shape, Grid],
            self::Tool::Place => &[Tool, Thing, Grid],
            _ => &[Tool, Copy, Delete, Restyle, Grid],
        }
    }

    /// A mirror goes through the `target`.
    pub fn turn(&mut self, dial: Dial, step: i32, outline: &Outline, target: Vec3) {
        const TOOLS: [Tool; 6] = [Tool::Sculpt, Tool::Paint, Tool::Place, Tool::Move, Tool::Turn, Tool::Resize];
        match dial {
            Dial::Tool => self.tool = cycled(&TOOLS, self.tool, step),
            Dial::Shape => self.tip = cycled(&[Tip::Sphere, Tip::Box, Tip::Cylinder, Tip::Cone], self.tip, step),
            Dial::Size => self.radius = cycled(&RADII, self.radius, step),
            Dial::Material => self.material = cycled(&stock::names(outline), self.material.as_str(), step).into(),
            Dial::Blend => self.blend = cycled(&BLENDS, self.blend, step),
            Dial::Rough => self.rough = cycled(&ROUGHNESSES, self.rough, step),
            Dial::Mirror => {
                let axis = cycled(&[None, Some(0), Some(2)], self.mirror.map(|mirror| mirror.axis), step);
                self.mirror = axis.map(|axis| Mirror { axis, at: snapped(target[axis], MIRROR_GRID) + 0.0 });
            }
            Dial::Grid => self.grid = cycled(&GRIDS, self.grid, step),
            Dial::Thing => self.thing = cycled(&Thing::all(), self.thing, step),
            Dial::Restyle | Dial::Copy | Dial::Delete => {}
        }
    }

    /// Unlike its dial, this stops at each end.
    pub fn resize(&mut self, step: i32) {
        let next = cycled(&RADII, self.radius, step);
        self.radius = if step > 0 { next.max(self.radius) } else { next.min(self.radius) };
    }

    /// Where a dial stands. It is empty for one that acts on what is pointed at.
    pub fn reading(&self, dial: Dial) -> String {
        let metres = |value: f32| if value > 0.0 { format!("{value} m") } else { "off".into() };
        match dial {
            Dial::Tool => format!("{:?}", self.tool).to_lowercase(),
            Dial::Shape => format!("{:?}", self.tip).to_lowercase(),
            Dial::Size => metres(2.0 * self.radius),
            Dial::Material => self.material.chars().take(16).collect(),
            Dial::Blend => metres(self.blend),
            Dial::Rough => {
                if self.rough > 0.0 {
                    format!("{:.0}%", self.rough * 100.0)
                } else {
                    "off".into()
                }
            }
            Dial::Mirror => self.mirror.map_or("off".into(), |Mirror { axis, at }| format!("{} = {at}", AXES[axis])),
            Dial::Grid => metres(self.grid),
            Dial::Thing => self.thing.name(),
            Dial::Restyle | Dial::Copy | Dial::Delete => String::new(),
        }
    }

    pub fn snap(&self, point: Vec3) -> Vec3 {
        point.map(|at| snapped(at, self.grid.max(PRECISION)))
    }
}
