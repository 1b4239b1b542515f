//! What one probe sees: the surfel at the end of each of its rays, and the light that those add up to.

use glam::Vec3;

use super::directions::{DIRECTIONS, SET_PACKETS};
use super::links::{Gathered, Links};
use super::placing::{SHIFT, find_place};
use super::surfels::{SKY_ABOVE, SKY_BELOW, SurfaceHit, Surfels};
use crate::geometry::Aabb;
use crate::render::light::free_space::{FreeSpace, Wall};
use crate::render::light::lighting::LAMP_RAY_SHARE;
use crate::render::light::probes::{AmbientCube, Probe, ProbeGrid, Site, face_shares};
use crate::render::light::samples::LIFT;
use crate::render::light::setup::LightSetup;
use crate::render::material::palette::Palette;
use crate::render::merged::members::is_crowded;
use crate::render::visibility::caster::Caster;
use crate::scene::{FieldSource, Lamp, LampPart, Scene, Scope, Sphere, falloff};
use crate::sdf::{Hull, Rays};
use crate::simd::{Float, Int, LANES, Vector, set_bits};

/// Rays that go this far have reached the sky, in metres.
const RAY_REACH: f32 = 600.0;
/// A ray asks for a surfel of between this share of its length and twice that, which is about as wide as its own cone.
pub const SURFEL_SHARE: f32 = 0.125;
/// Surfaces within this many spacings of its site along every axis can stand between it and a point that it lights.
const WALL_REACH: f32 = 1.3;
/// The plane of a wall lies this many metres inside it, unless it is a mesh, which may be a sheet.
const SUNK: f32 = 0.06;
/// Bumps of this share of a spacing belong to the wall that they are on.
const ROUGHNESS: f32 = 0.12;
/// A probe traces more sets until its light comes from this many rays' worth, however unevenly it is spread.
const ENOUGH_RAYS: f32 = 110.0;
/// Noise is judged as if the probe had this share of the light at the eye as well, since it does not show in the dark.
const UNSEEN_NOISE: f32 = 0.15;
/// A solid that moves is ignored from where its radius covers less than this angle, in radians.
const LEAST_MOVER: f32 = 0.12;

/// One set of rays.
#[derive(Clone)]
pub struct RaySet {
    surfels: [Int; SET_PACKETS],
    /// The longest ray of each packet.
    lengths: [f32; SET_PACKETS],
    /// One bit for each packet that has to be traced.
    pub stale: u32,
}

impl RaySet {
    pub const UNTRACED: Self = Self { surfels: [Int::splat(0); _], lengths: [0.0; _], stale: u32::MAX };
}

/// Why some of a probe's rays have to be traced again.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Staleness {
    #[default]
    Fresh,
    /// By a moving solid.
    Crossed,
    Cratered,
}

#[derive(Default)]
pub struct ProbeRays {
    pub staleness: Staleness,
    pub sets: Vec<RaySet>,
    /// Whether it has yet to find its place and its walls, or has to find them again.
    pub is_unplaced: bool,
    /// The light that it last gathered, which its probe moves towards.
    pub target: Option<AmbientCube>,
    pub links: Links,
    /// See [`far_lamplight`].
    pub lamps: AmbientCube,
    /// How many sets its own light calls for, and the most that it or a neighbour does. A small, bright thing that its
    /// own rays have missed is found that way.
    pub needed_sets: usize,
    pub wanted_sets: usize,
}

/// A ray that has landed where there is no surfel yet.
pub struct UnlinkedHit {
    set: usize,
    ray: usize,
    pub hit: SurfaceHit,
}

/// What tracing has found out.
pub struct Traced {
    pub probe: Probe,
    pub sets: Vec<RaySet>,
    pub unlinked_hits: Vec<UnlinkedHit>,
    pub lamps: AmbientCube,
    pub evals: u64,
}

impl Traced {
    pub fn link(&mut self, unlinked: &UnlinkedHit, surfel: u32) {
        let traced = &mut self.sets[unlinked.set].surfels[unlinked.ray / LANES];
        *traced = traced.replace(Float::RAMP.eq((unlinked.ray % LANES) as f32), surfel as i32);
    }
}

/// What the upkeep reads.
#[derive(Clone, Copy)]
pub struct UpdateInputs<'s> {
    pub grid: &'s ProbeGrid,
    pub light: &'s LightSetup<'s>,
    pub palette: &'s Palette<'s>,
}

/// What a crowd of lamps gives a probe: all but the sharp part of each, which is left to the pixels. The sky's least
/// light goes with it.
fn far_lamplight(position: Vec3, scene: &Scene, caster: &mut Caster) -> AmbientCube {
    let (mut lamps, mut cube) =
        (Vec::<&Lamp>::new(), AmbientCube([Vec3::splat(scene.sky.least * f32::from(scene.sky.indirect)); 6]));
    scene.visit_lamps(
        Scope::Level,
        LampPart::Whole,
        |boxes| boxes.overlap(&Aabb::ball(position, 0.0)),
        |lamp| {
            lamps.extend(lamp.sharp_range.filter(|_| lamp.position.distance(position) < lamp.range).map(|_| lamp));
        },
    );
    for lamps in lamps.chunks(LANES) {
        let offsets = Vector::from_fn(|lane| lamps.get(lane).map_or(Vec3::Y, |lamp| lamp.position - position));
        let distances = offsets.length().max(LIFT);
        let rays = Rays { origin: position.into(), direction: offsets * (1.0 / distances) };
        let shadowed =
            Float::from_fn(|lane| lamps.get(lane).and_then(|lamp| lamp.bulb).map_or(0.0, |_| LAMP_RAY_SHARE));
        let hidden = caster.is_shadowed(&rays, distances * shadowed);
        let cosines = face_shares(rays.direction, |cosine| cosine);
        for (lane, lamp) in lamps.iter().enumerate().filter(|(lane, _)| !hidden.has(*lane)) {
            let [whole, sharp] = [LampPart::Whole, LampPart::Sharp]
                .map(|part| falloff(distances.squared(), lamp.range_of(part)).lane(lane));
            cube.0
                .iter_mut()
                .zip(cosines)
                .for_each(|(face, cosine)| *face += lamp.color * ((whole - sharp) * cosine.lane(lane)));
        }
    }
    cube
}

impl ProbeRays {
    /// How many packets are waiting to be traced.
    pub fn backlog(&self) -> usize {
        if self.is_unplaced {
            SET_PACKETS
        } else {
            self.sets.iter().map(|traced| traced.stale.count_ones() as usize).sum()
        }
    }

    /// Marks the packets that reach a place where something has changed, and says whether there are any.
    pub fn notice(&mut self, position: Vec3, spacing: f32, place: &Sphere, is_sudden: bool) -> bool {
        let offset = place.center - position;
        let distance = offset.length();
        if !is_sudden && place.radius < (distance * LEAST_MOVER).max(spacing * 0.5) {
            return false;
        }
        // The probe may be a little way from its site.
        let radius = place.radius * 1.2 + spacing * (2.0 * SHIFT);
        self.is_unplaced |= distance < place.radius + spacing * if is_sudden { WALL_REACH } else { SHIFT };
        for (traced, directions) in self.sets.iter_mut().zip(&*DIRECTIONS) {
            for group in 0..SET_PACKETS / LANES {
                let aside = (directions.axes[group] * distance - offset).length();
                let reaches = Float::load(&traced.lengths, group * LANES).gt(distance - radius);
                traced.stale |=
                    (reaches & aside.lt(directions.spreads[group] * distance + radius)).bits() << (group * LANES);
            }
        }
        let is_stale = self.backlog() > 0;
        if is_stale {
            self.staleness = self.staleness.max(if is_sudden { Staleness::Cratered } else { Staleness::Crossed });
        }
        is_stale
    }

    /// Traces what is stale.
    pub fn trace(&self, site: Site, mut probe: Probe, inputs: UpdateInputs, known: &Surfels) -> Traced {
        let mut caster = Caster::new(inputs.light.scene);
        let spacing = inputs.grid.spacing(site.lattice);
        let mut sets = if self.is_unplaced { vec![RaySet::UNTRACED] } else { self.sets.clone() };
        let middle = inputs.grid.place_of(site);
        let lit = Aabb::ball(middle, WALL_REACH * spacing);
        if self.is_unplaced {
            let room = find_place(inputs.light.scene, middle, spacing, &mut caster);
            (probe.position, probe.is_buried) = (room.unwrap_or(middle), room.is_none());
            sets.truncate(usize::from(room.is_some()));
        }
        let (mut unlinked_hits, mut walls) = (Vec::new(), Vec::new());
        let mut ends = Vec::new();
        let merged = inputs.light.merged.filter(|_| is_crowded(inputs.light.scene, probe.position));
        for (set, (traced, directions)) in sets.iter_mut().zip(&*DIRECTIONS).enumerate() {
            let stale = u64::from(std::mem::take(&mut traced.stale));
            let ways = Vec::from_iter(set_bits(stale).map(|packet| directions.packets[packet]));
            for (packet, hits) in set_bits(stale).zip(caster.cast_from(probe.position, &ways, RAY_REACH, merged)) {
                let rays = Rays { origin: probe.position.into(), direction: directions.packets[packet] };
                let points = rays.at(hits.is_surface().keep(hits.depth));
                let emission = inputs.palette.mesh_emission(&hits, &points, &rays.direction);
                // Clearing the fraction of a float rounds it down to a power of two.
                let sizes = ((hits.depth * (2.0 * SURFEL_SHARE)).max(spacing).to_bits() & 0x7f80_0000).as_float_bits();
                let mut surfels =
                    Int::splat(SKY_ABOVE as i32).replace(rays.direction.y.lt(0.0), SKY_BELOW as i32).unsigned();
                if self.is_unplaced {
                    let end = rays.at(hits.depth.min(Hull::Box(lit).span(&rays).exit));
                    ends.extend((0..LANES).map(|lane| end.lane(lane)));
                }
                for lane in hits.is_surface().lanes() {
                    let (point, normal) = (points.lane(lane), hits.normal.lane(lane));
                    let (solid, material) = (hits.solid.lane(lane), hits.material.lane(lane));
                    let hit = SurfaceHit {
                        point,
                        normal,
                        solid,
                        material,
                        emission: emission.lane(lane),
                        size: sizes.lane(lane),
                    };
                    match known.find(&hit) {
                        Some(surfel) => surfels[lane] = surfel,
                        None => unlinked_hits.push(UnlinkedHit { set, ray: packet * LANES + lane, hit }),
                    }
                    if self.is_unplaced && lit.distance(point) == 0.0 {
                        let is_baked = inputs.palette.solid_in(&hits, lane).body.source == FieldSource::Baked;
                        walls.push(Wall { point, normal, sunk: if is_baked { 0.0 } else { SUNK } });
                    }
                }
                (traced.surfels[packet], traced.lengths[packet]) = (Int::from_unsigned(surfels), hits.depth.greatest());
            }
        }
        if self.is_unplaced {
            probe.free_space = FreeSpace::round(probe.position, &mut walls, ROUGHNESS * spacing);
            probe.free_space.test_walls(&ends, ROUGHNESS * spacing + SUNK);
        }
        let is_same_light = probe.is_buried || !self.is_unplaced && self.staleness == Staleness::Fresh;
        let lamps =
            if is_same_light { self.lamps } else { far_lamplight(probe.position, inputs.light.scene, &mut caster) };
        Traced { probe, lamps, sets, unlinked_hits, evals: caster.evals.lanes() }
    }

    /// Has to follow tracing, before it can gather again.
    pub fn merge_links(&mut self) {
        self.links = Links::merged(self.sets.iter().map(|set| &set.surfels));
    }

    /// Adds up the light of its surfels, and judges whether it needs more rays.
    pub fn gather(&mut self, radiance: &[u32], eye_light: Vec3) -> AmbientCube {
        let Gathered { light, effective_rays } =
            self.links.gather(radiance, eye_light * UNSEEN_NOISE + self.lamps.0.iter().sum::<Vec3>() / 6.0);
        let light = AmbientCube(std::array::from_fn(|face| light.0[face] + self.lamps.0[face]));
        self.target = Some(light);
        self.needed_sets = (ENOUGH_RAYS / effective_rays * self.sets.len() as f32).ceil() as usize;
        light
    }
}
