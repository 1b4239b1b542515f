//! Foam: blobs of new matter that blend into what they hit, and into each other.

use glam::Vec3;

use super::{EventKind, Game};
use crate::bestiary::parts::{blended, rod};
use crate::geometry::Frame;
use crate::physics::{RADIUS, fits};
use crate::scene::{Body, RayHit, RayVisibility, Solid, SolidId};
use crate::sdf::{Primitive, Shape};

/// A blob is a disc with a rounded rim, so that it can be stood on. In metres.
const CORE_RADIUS: f32 = 0.45;
const CORE_HEIGHT: f32 = 0.16;
const ROUNDING: f32 = 0.3;
const BLEND: f32 = 0.35;
/// Past this many blobs the oldest melts away.
const MOST_BLOBS: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Blob {
    solid: SolidId,
    center: Vec3,
}

impl Game {
    /// A glob has met `struck` at `point`.
    pub(super) fn add_foam(&mut self, point: Vec3, struck: SolidId, hit: RayHit) {
        let (center, material) =
            (point + hit.normal * (0.1 + 0.25 * hit.normal.with_y(0.0).length()), self.palette.foam);
        let lump = |center: Vec3, round: f32| {
            let mut lump = Shape::primitive(Primitive::cylinder(CORE_RADIUS, CORE_HEIGHT), center, material);
            lump.round = round;
            lump
        };
        let scene = &self.scene;
        self.foam
            .retain(|blob| scene.solid(blob.solid).role.is_felt() && scene.solid(blob.solid).body.drive().is_none());
        // The fillet runs to a hidden copy of what was hit: the earlier blob, or a plate just under the surface.
        let under = match self.foam.iter().find(|blob| blob.solid == struck) {
            Some(blob) => lump(blob.center, ROUNDING - 0.02),
            None => rod(point - hit.normal * 0.06, point - hit.normal * 0.03, 0.85, material),
        };
        let body = Body::fixed(blended(vec![lump(center, ROUNDING), under], BLEND, material), &Frame::IDENTITY, 0.0);
        let is_buried = |middle: Vec3| {
            (-1..=1).any(|level| body.shape.distance((middle + Vec3::Y * 0.55 * level as f32).into()).lane(0) < RADIUS)
        };
        let walker = &self.player.walker;
        let on_top = walker.feet.with_y(center.y + ROUNDING + CORE_HEIGHT);
        let lifts_player = is_buried(self.player.center());
        // Foam never walls anyone in. It lifts a player who has room above, and otherwise it does not set.
        if self.scene.solid(struck).body.follows_the_clock()
            || self.enemy_positions().any(is_buried)
            || lifts_player
                && !((0.0..1.0).contains(&(on_top.y - walker.feet.y))
                    && fits(&self.scene, on_top, walker.build.height)
                    && !is_buried(self.player.center() + on_top - walker.feet))
        {
            return self.events.push(EventKind::Foam, center);
        }
        if self.foam.len() == MOST_BLOBS {
            self.scene.remove(self.foam.remove(0).solid);
        }
        self.foam
            .push(Blob { solid: self.scene.add_loose(Solid::new(body, Vec::new(), RayVisibility::Opaque)), center });
        if lifts_player {
            self.player.walker.feet = on_top;
        }
        self.events.push(EventKind::Foam, center);
    }
}
