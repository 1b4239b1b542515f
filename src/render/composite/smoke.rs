//! Draws fire, smoke and sparks over a shaded tile.
//!
//! A puff's density falls as a parabola from its middle, so the amount along a ray has a closed form. The ray stops at
//! whatever has been drawn, and a puff fades out where it meets a surface.

use glam::Vec3;

use crate::render::light::lighting::Lighting;
use crate::render::light::setup::LightSetup;
use crate::render::material::pattern::noise;
use crate::render::view::camera::{Camera, Outline, Quad};
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y, Quadratic, Quadratics, centers};
use crate::render::view::settings::Settings;
use crate::render::view::tile::{BLOCK, BLOCKS, TileBuffer, block_in, row_directions};
use crate::scene::Puff;
use crate::sdf::WORLD_RADIUS;
use crate::simd::{Float, Mask, Vector, packets};

/// A puff as it is seen in one frame.
struct SeenPuff {
    puff: Puff,
    /// From the eye.
    offset: Vec3,
    /// Unit vectors at right angles to that, on which its billows are laid out.
    across: Vec3,
    up: Vec3,
    /// The light that it scatters.
    scattered: Vec3,
    outline: Outline,
}

/// Nearest first.
fn seen_puffs(light: &LightSetup, camera: &Camera, settings: &Settings) -> Vec<SeenPuff> {
    /// Smoke shades itself, so only this share of the sun counts.
    const SUN_SHARE: f32 = 0.25;
    /// Nothing farther than this many metres shades it.
    const SUN_REACH: f32 = 50.0;
    let mut lighting = None;
    let see = |&puff: &Puff| {
        let offset = puff.center - camera.eye;
        let outline = camera.outline_of(puff.center, puff.radius)?;
        let mut falling = || {
            let sun = if light.scene.is_clear(puff.center, puff.center + light.sun_direction * SUN_REACH) {
                SUN_SHARE
            } else {
                0.0
            };
            let lighting = lighting.get_or_insert_with(|| Lighting::new(light));
            lighting.ambient(puff.center.into(), Vec3::Y.into(), Mask::ALL).lane(0) + light.sun_light * sun
        };
        let scattered = if puff.albedo == Vec3::ZERO { Vec3::ZERO } else { puff.albedo * falling() };
        let puff = Puff { turbulence: if settings.smoke { puff.turbulence } else { 0.0 }, ..puff };
        let across = offset.cross(Vec3::Y).normalize_or(Vec3::X);
        let up = across.cross(offset).normalize_or(Vec3::Z);
        Some(SeenPuff { puff, offset, across, up, scattered, outline })
    };
    let shown =
        light.scene.puffs.iter().filter(|puff| settings.view.is_lit() && (settings.smoke || puff.glow != Vec3::ZERO));
    let mut seen: Vec<SeenPuff> = shown.filter_map(see).collect();
    seen.sort_by_key(|seen| seen.offset.length_squared().to_bits());
    seen
}

impl SeenPuff {
    /// The optical depth along unit rays that end after `distance`, where noise has taken `eaten` of its squared radius.
    #[inline(always)]
    fn depth_along(&self, rays: &Vector, distance: Float, eaten: Float) -> Float {
        let Puff { radius, thickness, turbulence, .. } = self.puff;
        let middle = rays.fast_dot(self.offset / radius);
        let room =
            (middle.fast_mul_add(middle, 1.0 - (self.offset / radius).length_squared()) - eaten * turbulence).max(0.0);
        let half = room.fast_sqrt();
        let (enter, exit) =
            ((-middle).clamp(-half, half), distance.fast_mul_add(1.0 / radius, -middle).clamp(-half, half));
        // The integral of room - s² over s. The last factor softens the rim.
        let integral = |s: Float| s * s.squared().fast_mul_add(-1.0 / 3.0, room);
        (integral(exit) - integral(enter)) * (half * (0.75 * thickness))
    }
}

/// The puffs of one frame.
pub struct Smoke<'a> {
    camera: &'a Camera,
    time: f32,
    puffs: Vec<SeenPuff>,
}

impl<'a> Smoke<'a> {
    pub fn new(light: &LightSetup, camera: &'a Camera, settings: &Settings) -> Self {
        Self { camera, time: light.scene.time(), puffs: seen_puffs(light, camera, settings) }
    }

    pub fn may_cover(&self, tile: Quad) -> bool {
        self.puffs.iter().any(|puff| puff.outline.overlaps(tile))
    }

    #[inline(never)]
    pub fn add(&self, tile: Quad, distances: &TileBuffer<Float>, colors: &mut TileBuffer<Vector>) {
        let (&Self { camera, time, ref puffs }, mut near) = (self, Vec::new());
        for block in (0..BLOCKS).filter(|&block| block_in(tile, block).visible_pixels(camera.size) > 0) {
            let quad = block_in(tile, block);
            // Gas is smooth, so it is worked out at the block's control points unless that would cross an outline.
            let distances = packets!(BLOCK, |y| distances[block][y].min(WORLD_RADIUS));
            let controls = quad.directions(camera, CONTROL_X, CONTROL_Y).fast_normalize();
            let far = distances.iter().fold(Float::ZERO, |far, row| far.max(*row)).greatest();
            let slack = |seen: &SeenPuff| seen.offset.length() * camera.pixel * BLOCK as f32;
            let shows = |seen: &&SeenPuff| {
                seen.outline.overlaps(quad)
                    && seen.offset.length() - seen.puff.radius < far
                    && controls.cross(seen.offset.into()).length().lt(seen.puff.radius + slack(seen)).any()
            };
            near.clear();
            near.extend(puffs.iter().filter(shows));
            if near.is_empty() {
                continue;
            }
            let nearest = distances.iter().fold(Float::INFINITY, |least, row| least.min(*row)).least();
            let at_controls = Float::from_fn(|lane| {
                let pixel = |along: Float| (along.lane(lane) * 3.5 + 4.0) as usize;
                distances[pixel(CONTROL_Y)].lane(pixel(CONTROL_X))
            });
            let is_smooth = near.iter().all(|seen| {
                let radius = seen.puff.radius;
                slack(seen) < radius * SMOOTH_SHARE
                    && (far - nearest < radius * SMOOTH_SHARE || nearest > seen.offset.length() + radius)
            });
            let smooth = is_smooth.then(|| {
                let Gas { light, through } = gas_along(&near, &controls, at_controls, time);
                let x = centers(Float::RAMP, BLOCK);
                (Quadratics::through(light).columns(x), Quadratic::through(through).columns(x))
            });
            for (row, direction) in row_directions(quad, camera).iter().enumerate() {
                let Gas { light, through } = match &smooth {
                    Some((light, through)) => Gas {
                        light: light.at(centers(row as f32, BLOCK)),
                        through: through.at(centers(row as f32, BLOCK)),
                    },
                    None => gas_along(&near, &(*direction * (1.0 / direction.length())), distances[row], time),
                };
                colors[block][row] = colors[block][row].fast_mul_add(through, light);
            }
        }
    }
}

/// A puff can be interpolated across this share of its radius.
const SMOOTH_SHARE: f32 = 0.3;

/// What the puffs along eight rays add up to.
struct Gas {
    light: Vector,
    /// The share of what is behind that gets through.
    through: Float,
}

#[inline(never)]
fn gas_along(puffs: &[&SeenPuff], rays: &Vector, distance: Float, time: f32) -> Gas {
    /// Billows for each radius, and how many rise past in a second.
    const BILLOWS: f32 = 2.2;
    const RISE: f32 = 2.5;
    let rays = *rays * (1.0 / rays.length());
    let mut gas = Gas { light: Vector::ZERO, through: Float::ONE };
    for seen in puffs {
        let Puff { radius, glow, turbulence, .. } = seen.puff;
        let mut eaten = Float::ZERO;
        if turbulence > 0.0 {
            let aside = (rays * rays.fast_dot(seen.offset) - seen.offset) * (BILLOWS / radius);
            let (u, v) = (aside.fast_dot(seen.across) + turbulence * 977.0, aside.fast_dot(seen.up) - time * RISE);
            eaten = noise(u, v).fast_mul_add(0.65, noise(u * 2.3 + v, v * 2.3 - u) * 0.35);
        }
        let depth = seen.depth_along(&rays, distance, eaten);
        let hidden = 1.0 - 1.0 / depth.fast_mul_add(0.414, 1.0).squared();
        // Thin fire is cooler, and so more orange. Pure red would turn pink over anything pale.
        let heat = if turbulence > 0.0 {
            Vector::new(Float::ONE, hidden.fast_mul_add(0.3, 0.7), hidden.squared())
        } else {
            Vector::from(1.0)
        };
        gas.light = heat.fast_mul_add(glow, seen.scattered).fast_mul_add(hidden * gas.through, gas.light);
        gas.through = gas.through * (1.0 - hidden);
    }
    gas
}
