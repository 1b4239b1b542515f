//! Turns the motion of the view, while a button is held, into an alteration.

use glam::{Vec2, Vec3};

use super::altering::{Alteration, Subject};
use super::kit::{Kit, PRECISION, Tool, snapped};
use super::placing::footing;
use super::pointing::spot_ahead;
use crate::geometry::Pose;
use crate::level::outline::Kind;
use crate::scene::Scene;

/// An object turns this many times as far as the view would have, and doubles in size for this many degrees of that.
const TURN_GAIN: f32 = 2.0;
const DOUBLING: f32 = 30.0;
const MOST_DOUBLINGS: f32 = 5.0;

/// The steps that things change by: in metres, in degrees, and as a factor.
struct Steps {
    shift: f32,
    turn: f32,
    scale: f32,
}

const FREE: Steps = Steps { shift: PRECISION, turn: 1.0, scale: 0.01 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Button {
    Main,
    Other,
}

pub struct Drag {
    pub subject: Subject,
    tool: Tool,
    button: Button,
    /// From the eye to where it was taken hold of, in metres.
    reach: f32,
    /// The degrees to the left and up that have been asked for since.
    look: Vec2,
    start: Pose,
}

impl Drag {
    pub fn new(subject: Subject, tool: Tool, button: Button, eye: &Pose) -> Self {
        Self {
            reach: subject.pointed.point.distance(eye.position),
            subject,
            tool,
            button,
            look: Vec2::ZERO,
            start: *eye,
        }
    }

    /// Whether it takes what would have turned the view.
    pub fn takes_look(&self) -> bool {
        self.tool != Tool::Move
    }

    /// `None` until it has gone anywhere.
    pub fn advance(&mut self, eye: &Pose, look: Vec2, kit: &Kit, scene: &Scene) -> Option<Alteration> {
        self.look += look;
        let steps = if kit.grid > 0.0 { Steps { shift: kit.grid, turn: 15.0, scale: 0.25 } } else { FREE };
        let (Subject { pointed, .. }, position, is_main) =
            (&self.subject, self.subject.position(), self.button == Button::Main);
        let alteration = match self.tool {
            Tool::Turn => {
                let turn = (self.look * TURN_GAIN).map(|degrees| snapped(degrees, steps.turn));
                Alteration::Turn(if is_main { Vec3::Y * -turn.x } else { Vec3::new(-turn.y, 0.0, turn.x) })
            }
            Tool::Resize => {
                let doublings = ((self.look.y - self.look.x) / DOUBLING).clamp(-MOST_DOUBLINGS, MOST_DOUBLINGS);
                let factor = snapped(doublings.exp2(), steps.scale).max(steps.scale);
                Alteration::Scale(if is_main { Vec3::splat(factor) } else { Vec3::ONE.with_y(factor) })
            }
            _ if is_main && !matches!(pointed.kind, Kind::Object | Kind::Stroke | Kind::Light) => {
                let feet = pointed.bounds.foot();
                Alteration::Shift(footing(spot_ahead(scene, eye), kit, scene) - feet)
            }
            _ => {
                let pulled = eye.position + eye.forward() * self.reach - pointed.point;
                let axes = if is_main { Vec3::ONE.with_y(0.0) } else { Vec3::Y };
                Alteration::Shift(((position + pulled).map(|at| snapped(at, steps.shift)) - position) * axes)
            }
        };
        let idle = [Alteration::Shift(Vec3::ZERO), Alteration::Turn(Vec3::ZERO), Alteration::Scale(Vec3::ONE)];
        let has_moved = self.look != Vec2::ZERO || eye.position != self.start.position;
        (has_moved && !idle.contains(&alteration)).then_some(alteration)
    }
}
