//! Foam: blobs of new matter that blend into what they hit, and into each other.

use glam::{Mat3, Vec3};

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
/// That of the bricks which it is made of, in metres.
const VOXEL: f32 = 0.1;
/// Blobs that touch are one mass, which is one solid, up to this many metres long.
const LONGEST_MASS: f32 = 16.0;
/// Past this many masses, or this many bricks in them all, the one that was sprayed longest ago melts away.
const MOST_MASSES: usize = 64;
const MOST_ROOM: usize = 1 << 16;
/// The hidden plate lies between these depths under a surface, which are over two voxels apart, and has this
/// radius. In metres.
const PLATE_DEPTHS: [f32; 2] = [0.25, 0.03];
const PLATE_RADIUS: f32 = 0.85;
/// A body is tried for burial at its middle and this far above and below, in metres.
const HALF_BODY: f32 = 0.55;
/// Foam lifts the player by less than this, in metres.
const HIGHEST_LIFT: f32 = 1.0;
/// A bridge's blobs have their middles this far under the player's feet. Foam that lands higher than `HIGHEST_DECK` over
/// those, nearer than `SHORTEST_SPAN`, or with ground within `SHALLOWEST_GAP` is no part of one. All in metres.
const DECK_DEPTH: f32 = 0.4;
const HIGHEST_DECK: f32 = 0.6;
const SHORTEST_SPAN: f32 = 1.2;
const SHALLOWEST_GAP: f32 = 2.5;
const SPAN_STEP: f32 = 0.1;

/// Where a glob has met a solid.
pub struct Splat {
    pub point: Vec3,
    pub normal: Vec3,
    pub solid: SolidId,
}

pub struct Foam {
    /// The one that was sprayed last comes last.
    masses: Vec<SolidId>,
    material: MaterialId,
}

impl Foam {
    pub fn new(material: MaterialId) -> Self {
        Self { masses: Vec::new(), material }
    }

    /// A lump. On anything but foam it has a fillet, which runs to a hidden plate just under the surface, unless
    /// the surface ends too near to hide that.
    fn blob(&self, center: Vec3, splat: &Splat, scene: &Scene) -> Body {
        let mut lump = Shape::primitive(Primitive::cylinder(CORE_RADIUS, CORE_HEIGHT), center, self.material);
        lump.round = ROUNDING;
        let [bottom, top] = PLATE_DEPTHS.map(|depth| splat.point - splat.normal * depth);
        let (across, along) = splat.normal.any_orthonormal_pair();
        let is_hidden = |side: Vec3| {
            let over = splat.point + side * PLATE_RADIUS + splat.normal * PLATE_DEPTHS[0];
            scene.cast(over, -splat.normal, 2.0 * PLATE_DEPTHS[0]).is_some()
        };
        let has_plate =
            !self.masses.contains(&splat.solid) && [across, -across, along, -along].into_iter().all(is_hidden);
        let plate = has_plate.then(|| rod(bottom, top, PLATE_RADIUS, self.material));
        Body::fixed(blended([lump].into_iter().chain(plate).collect(), BLEND, self.material), &Frame::IDENTITY, 0.0)
    }

    /// Takes from the list the mass that a blob can join. Once a mass has been cut, its carving would cut new foam too.
    fn take_mass(&mut self, blob: &Body, scene: &Scene) -> Option<SolidId> {
        let can_join = |&id: &SolidId| {
            let mass = scene.solid(id);
            !mass.is_cut()
                && mass.body.bounds.overlaps(&blob.bounds)
                && mass.body.bounds.union(blob.bounds).size().max_element() < LONGEST_MASS
        };
        self.masses.iter().rposition(can_join).map(|place| self.masses.remove(place))
    }

    fn set(&mut self, blob: &Body, blend: f32, scene: &mut Scene) {
        let mass = self.take_mass(blob, scene).unwrap_or_else(|| {
            let empty =
                Shape::live(Frame::new(blob.bounds.center(), Mat3::IDENTITY, Vec3::splat(VOXEL)), self.material);
            scene.add_loose(Solid::new(Body::new(empty, Vec::new(), 0.0), Vec::new(), RayVisibility::Opaque))
        });
        scene.add_matter(mass, &blob.shape, blend);
        self.masses.push(mass);
        let room =
            |id: SolidId, scene: &Scene| scene.solid(id).body.shape.live_volume().map_or(0, |it| it.volume.room());
        while self.masses.len() > MOST_MASSES
            || self.masses.iter().map(|&id| room(id, scene)).sum::<usize>() > MOST_ROOM
        {
            scene.remove(self.masses.remove(0));
        }
    }

    /// Foam that is sprayed down onto a span of foam runs along it to its near end, and stays under the player's `feet`. So a
    /// steady aim builds a bridge, and not a heap. `None` once the span has reached them.
    fn run_along_span(&self, center: Vec3, feet: Vec3, scene: &Scene) -> Option<Vec3> {
        let is_ground = |id, solid: &Solid| solid.role.collides() && !self.masses.contains(&id);
        let (deck, length) = (center.with_y(feet.y - DECK_DEPTH), (feet - center).with_y(0.0).length());
        if !(deck.y..feet.y + HIGHEST_DECK).contains(&center.y)
            || length < SHORTEST_SPAN
            || scene.cast_among(&is_ground, center, Vec3::NEG_Y, SHALLOWEST_GAP).is_some()
        {
            return Some(center);
        }
        let mut places = (0..(length / SPAN_STEP) as u16)
            .map(|step| deck.move_towards(feet.with_y(deck.y), f32::from(step) * SPAN_STEP));
        places.find(|&place| scene.field(place.into()).lane(0) > 0.0)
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
        self.masses.retain(|&id| scene.solid(id).role.collides() && scene.solid(id).body.drive().is_none());
        let is_on_foam = self.masses.contains(&splat.solid);
        let runs = is_on_foam.then(|| self.run_along_span(center, player.walker.feet, scene));
        let Some(center) = runs.unwrap_or(Some(center)) else { return };
        let (blob, blend) = (self.blob(center, splat, scene), if is_on_foam { BLEND } else { 0.0 });
        // A fillet stands out by up to a quarter of its width.
        let swell = blend * 0.25;
        let buries = |middle: Vec3| {
            let is_near = |point: Vec3| blob.shape.distance(point.into()).lane(0) < RADIUS + swell;
            (-1..=1).any(|level| is_near(middle + Vec3::Y * HALF_BODY * level as f32))
        };
        if scene.solid(splat.solid).body.follows_the_clock()
            || enemies.iter().any(|enemy| enemy.is_alive() && buries(enemy.center()))
        {
            return;
        }
        if buries(player.center()) {
            let feet = player.walker.feet;
            let on_top = feet.with_y(center.y + ROUNDING + CORE_HEIGHT + swell);
            let has_room = (0.0..HIGHEST_LIFT).contains(&(on_top.y - feet.y))
                && fits(scene, on_top, player.walker.build.height)
                && !buries(player.center() + on_top - feet);
            if !has_room {
                return;
            }
            player.walker.feet = on_top;
        }
        self.set(&blob, blend, scene);
    }
}
