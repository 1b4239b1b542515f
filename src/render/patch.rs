//! Draws a quad that is known to be one smooth surface.
//!
//! Light has its own sampling rate: a patch is lit at its probes, and split further, with no more tracing, only
//! where the light asks for it. What is interpolated is the finished colour, once for each of the material's two
//! colours. The pattern that mixes them is evaluated at every pixel, so it stays sharp.

use glam::Vec3;

use super::block::row_directions;
use super::camera::Quad;
use super::lighting::{Footprint, Light, Samples};
use super::occlusion::Sites;
use super::overlay::Outcome;
use super::pattern::{Texel, accent};
use super::quad::Worker;
use super::quadratic::{PROBE_X, PROBE_Y, Quadratic, Quadratics, centers, worst_bows};
use super::roster::Member;
use super::shade::{Finish, Sight, Terms};
use super::tile::{BLOCK, Stage};
use super::trace::{Hits, material_of};
use crate::scene::{Pattern, Solid};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

/// A side's middle may be this many sRGB levels from the mean of its ends; the parabola takes up most of that.
const MAX_COLOR_BOW: f32 = 3.0;
const MAX_BLOCK_COLOR_BOW: f32 = 9.0;

/// One solid's surface across a quad.
pub struct Surface<'a> {
    solid: &'a Solid,
    id: i32,
    coat: i32,
    /// One over the depth, which is linear across a plane.
    nearness: Quadratic,
    normal: Quadratics,
    /// The probes' steps, for each probe.
    steps: f32,
}

impl<'a> Surface<'a> {
    #[inline(always)]
    pub fn through(member: &Member<'a>, probes: &Hits, nearness: Float) -> Self {
        Self {
            solid: member.solid,
            id: member.id,
            coat: probes.coat.lane(0),
            nearness: Quadratic::through(nearness),
            normal: Quadratics::through(probes.normal),
            steps: probes.steps.lane(0),
        }
    }

    #[inline(always)]
    pub fn at(&self, x: Float, y: Float) -> Hits {
        Hits {
            depth: 1.0 / self.nearness.at(x, y),
            normal: self.normal.columns(x).at(y).fast_normalize(),
            solid: Int::splat(self.id),
            coat: Int::splat(self.coat),
            steps: Float::ZERO,
        }
    }
}

/// The probes of a quad that lies within the one its surface was fitted to.
struct Piece {
    quad: Quad,
    whole: Quad,
}

impl Piece {
    /// From the piece's own coordinates to the surface's.
    #[inline(always)]
    fn hits(&self, surface: &Surface, x: Float, y: Float) -> Hits {
        let Self { quad, whole } = *self;
        let scale = 1.0 / whole.size as f32;
        let place = |local: Float, offset: usize| {
            local.fast_mul_add(quad.size as f32 * scale, (2 * offset + quad.size) as f32 * scale - 1.0)
        };
        surface.at(place(x, quad.x - whole.x), place(y, quad.y - whole.y))
    }
}

/// The farthest that any point of a patch is from a probe.
#[inline(always)]
pub fn probe_radius(points: &Vector) -> f32 {
    let across = |a: usize, b: usize| points.lane(a).distance_squared(points.lane(b));
    let (wide, tall) = (across(6, 7), across(4, 5));
    (wide.max(tall) / 16.0 + wide.min(tall) / 6.0).sqrt()
}

impl<'a> Worker<'a> {
    pub fn draw_patch(&mut self, quad: Quad, surface: &Surface<'a>, probes: &Hits) {
        if self.stage.keeps_depth {
            let depth = |x: usize, y: usize| {
                1.0 / surface.nearness.at(centers(Float::RAMP + x as f32, quad.size), centers(y as f32, quad.size))
            };
            self.tile.put_distances(quad, self.stage.camera, depth);
        }
        self.draw_piece(&Piece { quad, whole: quad }, surface, probes);
    }

    fn draw_piece(&mut self, piece: &Piece, surface: &Surface<'a>, probes: &Hits) {
        let Piece { quad, whole } = *piece;
        if self.stage.settings.view.is_lit() && self.fill_lit(quad, surface, probes) {
            return self.finish(quad, Outcome::Patch);
        }
        if quad.size == BLOCK {
            let steps = (surface.steps * (LANES as f32 / (whole.size * whole.size) as f32)).into();
            let row = |y: usize| piece.hits(surface, centers(Float::RAMP, BLOCK), centers(y as f32, BLOCK));
            self.draw_block(quad, &row_directions(quad, self.stage), &packets!(BLOCK, |y| Hits { steps, ..row(y) }));
            return self.finish(quad, Outcome::FinelyLit);
        }
        for index in 0..4 {
            let child = Piece { quad: quad.child(index), whole };
            if child.quad.visible_pixels(self.stage.camera.size) > 0 {
                self.draw_piece(&child, surface, &child.hits(surface, PROBE_X, PROBE_Y));
            }
        }
    }

    /// The light at a patch's probes, if it can be interpolated between them.
    #[inline(always)]
    fn smooth_light(&mut self, sites: &Sites, depth: Float) -> Option<Light> {
        self.lighting.gather(std::slice::from_ref(sites));
        if self.lighting.is_open() {
            return Some(Light::OPEN);
        }
        let footprint = Footprint { radius: probe_radius(&sites.point).into(), pixel: depth * self.stage.camera.pixel };
        let samples = [Samples { sites: *sites, footprint }];
        if self.lighting.is_sky_rough(&samples[0]) {
            return None;
        }
        let [direct] = self.lighting.direct(&samples);
        direct.rough.none().then(|| Light { sun: direct.sun, sky: self.lighting.sky(sites), lamps: direct.lamps })
    }

    /// Fills the quad from its probes, or returns false if the light varies too much for that.
    fn fill_lit(&mut self, quad: Quad, surface: &Surface<'a>, probes: &Hits) -> bool {
        let Stage { camera, shader, .. } = self.stage;
        let material = shader.material(material_of(surface.coat));
        let sight =
            Sight { direction: quad.directions(camera, PROBE_X, PROBE_Y), depth: probes.depth, normal: probes.normal };
        let point = camera.points(sight.direction, sight.depth);
        let sites = Sites { point, normal: sight.normal, solid: probes.solid, active: Mask::ALL };
        let Some(light) = self.smooth_light(&sites, sight.depth) else { return false };
        let terms = shader.terms(&sight, &light, &Finish::of(material));
        let color = terms.display(material.color.into());
        if worst_bows(color).gt(if quad.size == BLOCK { MAX_BLOCK_COLOR_BOW } else { MAX_COLOR_BOW }).any() {
            return false;
        }

        if shader.is_baked(surface.solid, material_of(surface.coat)) {
            self.fill_baked(quad, surface.solid, &terms, sight.depth);
        } else if material.pattern == Pattern::Plain {
            self.fill_smooth(quad, &Quadratics::through(color));
        } else {
            let projection = shader.texels(&sight, surface.solid, material);
            if !projection.is_one_plane {
                return false;
            }
            let to_accent = terms.display(material.accent.into()) - color;
            self.fill_patterned(quad, material.pattern, [color, to_accent], &projection.texel, sight.depth);
        }
        true
    }

    /// Calls `strip` for each run of eight columns, and what it returns for each row of them.
    #[inline(always)]
    fn fill<Row: Fn(Float) -> Vector>(&mut self, quad: Quad, strip: impl Fn(Float) -> Row) {
        let step = 2.0 / quad.size as f32;
        for column in (0..quad.size).step_by(LANES) {
            let color_at = strip(centers(Float::RAMP + column as f32, quad.size));
            let mut y = centers(0.0, quad.size);
            for row in 0..quad.size {
                self.tile.put(quad.x + column, quad.y + row, color_at(y));
                y += step;
            }
        }
    }

    #[inline(never)]
    pub fn fill_smooth(&mut self, quad: Quad, color: &Quadratics) {
        self.fill(quad, |x| {
            let color = color.columns(x);
            move |y| color.at(y)
        });
    }

    #[inline(never)]
    fn fill_patterned(&mut self, quad: Quad, pattern: Pattern, colors: [Vector; 2], texel: &Texel, depth: Float) {
        // Pattern coordinates are linear on the screen once divided by depth. Counting from the first probe keeps
        // them precise far from the origin.
        let nearness = 1.0 / depth;
        let origin = Vec3::new(texel.u.lane(0), texel.v.lane(0), 0.0);
        let place = Quadratics::through(Vector::new(
            (texel.u - origin.x) * nearness,
            (texel.v - origin.y) * nearness,
            nearness,
        ));
        let (u_detail, v_detail) = (Quadratic::through(texel.u_detail), Quadratic::through(texel.v_detail));
        let (base, to_accent) = (Quadratics::through(colors[0]), Quadratics::through(colors[1]));
        self.fill(quad, |x| {
            let (place, u_detail, v_detail) = (place.columns(x), u_detail.columns(x), v_detail.columns(x));
            let (base, to_accent) = (base.columns(x), to_accent.columns(x));
            #[inline(always)]
            move |y| {
                let place = place.at(y);
                let depth = 1.0 / place.z;
                let (u, v) = (place.x.fast_mul_add(depth, origin.x), place.y.fast_mul_add(depth, origin.y));
                let share = accent(pattern, &Texel { u, v, u_detail: u_detail.at(y), v_detail: v_detail.at(y) });
                to_accent.at(y).fast_mul_add(share, base.at(y))
            }
        });
    }

    #[inline(never)]
    fn fill_baked(&mut self, quad: Quad, solid: &Solid, terms: &Terms, depth: Float) {
        let Stage { camera, shader, .. } = self.stage;
        let (diffuse, added) = (Quadratics::through(terms.diffuse), Quadratics::through(terms.added));
        let nearness = Quadratic::through(1.0 / depth);
        self.fill(quad, |x| {
            let (diffuse, added, nearness) = (diffuse.columns(x), added.columns(x), nearness.columns(x));
            #[inline(always)]
            move |y| {
                let points = camera.points(quad.directions(camera, x, y), 1.0 / nearness.at(y));
                Terms { diffuse: diffuse.at(y), added: added.at(y) }.display(shader.baked_colors(solid, &points))
            }
        });
    }
}
