//! Foam: blobs of new matter that blend into what they hit, and into each other.

use glam::Vec3;

use super::enemy::Enemy;
use super::events::{EventKind, Events};
use super::player::Player;
use crate::bestiary::parts::{blended, rod};
use crate::geometry::Frame;
use crate::physics::{RADIUS, fits};
use crate::scene::{Body, RayVisibility, Scene, Solid, SolidId};
use crate::sdf::{MaterialId, Primitive, Shape};

/// A blob is a disc with a rounded rim, so that it can be stood on. In metres.
const CORE_RADIUS: f32 = 0.45;
const CORE_HEIGHT: f32 = 0.16;
const ROUNDING: f32 = 0.3;
const BLEND: f32 = 0.35;
/// Past this many blobs the oldest melts away.
const MOST_BLOBS: usize = 64;
/// The hidden copy of an earlier blob is this much smaller than it, in metres.
const HIDDEN_INSET: f32 = 0.02;
/// The hidden plate lies between these depths under a surface, and has this radius. In metres.
const PLATE_DEPTHS: [f32; 2] = [0.06, 0.03];
const PLATE_RADIUS: f32 = 0.85;
/// A body is tried for burial at its middle and this far above and below, in metres.
const HALF_BODY: f32 = 0.55;
/// Foam lifts the player by less than this, in metres.
const HIGHEST_LIFT: f32 = 1.0;

/// Where a glob has met a solid.
pub struct Splat {
    pub point: Vec3,
    pub normal: Vec3,
    pub solid: SolidId,
}

struct Blob {
    solid: SolidId,
    center: Vec3,
}

pub struct Foam {
    /// Oldest first.
    blobs: Vec<Blob>,
    material: MaterialId,
}

fn buries(blob: &Body, middle: Vec3) -> bool {
    (-1..=1).any(|level| blob.shape.distance((middle + Vec3::Y * HALF_BODY * level as f32).into()).lane(0) < RADIUS)
}

impl Foam {
    pub fn new(material: MaterialId) -> Self {
        Self { blobs: Vec::new(), material }
    }

    fn lump(&self, center: Vec3, round: f32) -> Shape {
        let mut lump = Shape::primitive(Primitive::cylinder(CORE_RADIUS, CORE_HEIGHT), center, self.material);
        lump.round = round;
        lump
    }

    /// A lump with a fillet. That runs to a hidden copy of what was hit: the earlier blob, or a plate just under the
    /// surface.
    fn body(&self, center: Vec3, splat: &Splat) -> Body {
        let [bottom, top] = PLATE_DEPTHS.map(|depth| splat.point - splat.normal * depth);
        let under = match self.blobs.iter().find(|blob| blob.solid == splat.solid) {
            Some(blob) => self.lump(blob.center, ROUNDING - HIDDEN_INSET),
            None => rod(bottom, top, PLATE_RADIUS, self.material),
        };
        Body::fixed(blended(vec![self.lump(center, ROUNDING), under], BLEND, self.material), &Frame::IDENTITY, 0.0)
    }

    /// Foam never walls anyone in. It lifts a player who has room above, and otherwise it does not set.
    pub fn add(
        &mut self,
        splat: &Splat,
        scene: &mut Scene,
        enemies: &[Enemy],
        player: &mut Player,
        events: &mut Events,
    ) {
        // A blob stands farther out from a wall than from a floor, to make a ledge.
        let center = splat.point + splat.normal * (0.1 + 0.25 * splat.normal.with_y(0.0).length());
        events.push(EventKind::Foam, center);
        // Those that have been blown away or broken loose are foam no longer.
        self.blobs
            .retain(|blob| scene.solid(blob.solid).role.collides() && scene.solid(blob.solid).body.drive().is_none());
        let body = self.body(center, splat);
        if scene.solid(splat.solid).body.follows_the_clock()
            || enemies.iter().any(|enemy| enemy.is_alive() && buries(&body, enemy.center()))
        {
            return;
        }
        if buries(&body, player.center()) {
            let feet = player.walker.feet;
            let on_top = feet.with_y(center.y + ROUNDING + CORE_HEIGHT);
            let has_room = (0.0..HIGHEST_LIFT).contains(&(on_top.y - feet.y))
                && fits(scene, on_top, player.walker.build.height)
                && !buries(&body, player.center() + on_top - feet);
            if !has_room {
                return;
            }
            player.walker.feet = on_top;
        }
        if self.blobs.len() == MOST_BLOBS {
            scene.remove(self.blobs.remove(0).solid);
        }
        self.blobs.push(Blob { solid: scene.add_loose(Solid::new(body, Vec::new(), RayVisibility::Opaque)), center });
    }
}
