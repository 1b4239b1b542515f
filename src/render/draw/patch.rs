//! Draws a quad that is known to be one smooth surface.
//!
//! Light has its own sampling rate: a patch is lit at its control points, and split further, with no more tracing, only
//! where the light asks for it. What is interpolated is the finished colour, once for each of the material's two
//! colours. The pattern that mixes them is evaluated at every pixel, so it stays sharp.

use glam::Vec3;

use super::overlay::Outcome;
use super::quad::Worker;
use super::stage::Stage;
use crate::render::candidates::hits::{Hits, ShadingPoints, material_of};
use crate::render::light::lighting::{Footprint, Light, Samples};
use crate::render::light::tile::FIELD_ERROR;
use crate::render::shade::pattern::{Texel, accent, accent_rows, is_in_one_square};
use crate::render::shade::projection::Projector;
use crate::render::shade::shader::{Finish, Terms, ViewRays};
use crate::render::view::camera::Quad;
use crate::render::view::quadratic::{
    CONTROL_X, CONTROL_Y, CORNERS, Quadratic, Quadratics, centers, control_radius, straightened, worst_bows,
};
use crate::render::view::tile::{BLOCK, block_in, blocks_of};
use crate::render::visibility::surface::Surface;
use crate::scene::Pattern;
use crate::simd::{Float, LANES, Mask, Vector, packets, set_bits};

/// A side's middle may be this many sRGB levels from the mean of its ends; the parabola takes up most of that.
const MAX_COLOR_BOW: f32 = 3.0;
const MAX_BLOCK_COLOR_BOW: f32 = 9.0;

/// The same for bounced light, as a share of it.
const MAX_BOUNCE_BOW: f32 = 0.06;

/// The control points of a quad that lies within the one its surface was fitted to.
struct Piece {
    quad: Quad,
    whole: Quad,
    /// The control points' light across the whole, if it is smooth enough to share.
    bounced: Option<Quadratics>,
}

impl Piece {
    /// From the piece's own coordinates to the surface's.
    #[inline(always)]
    fn place(&self, x: Float, y: Float) -> [Float; 2] {
        let Self { quad, whole, .. } = *self;
        let scale = 1.0 / whole.size as f32;
        let place = |local: Float, offset: usize| {
            local.fast_mul_add(quad.size as f32 * scale, (2 * offset + quad.size) as f32 * scale - 1.0)
        };
        [place(x, quad.x - whole.x), place(y, quad.y - whole.y)]
    }

    #[inline(always)]
    fn hits(&self, surface: &Surface, x: Float, y: Float) -> Hits {
        let [x, y] = self.place(x, y);
        surface.at(x, y)
    }
}

impl<'a> Worker<'a> {
    pub fn draw_patch(&mut self, quad: Quad, surface: &Surface<'a>, controls: &Hits) {
        if self.keeps_depth {
            let depth = |x: usize, y: usize| {
                1.0 / surface.inverse_depth.at(centers(Float::RAMP + x as f32, quad.size), centers(y as f32, quad.size))
            };
            self.tile.put_distances(quad, self.stage.camera, depth);
        }
        let (camera, light) = (self.stage.camera, &self.stage.light);
        let bounced = light.probes.filter(|_| quad.size > BLOCK).and_then(|_| {
            let point = camera.points(quad.directions(camera, CONTROL_X, CONTROL_Y), controls.depth);
            let bounced = self.lighting.bounced(&ShadingPoints {
                point,
                normal: controls.normal,
                active: Mask::ALL,
                ..ShadingPoints::default()
            });
            worst_bows(bounced).le(bounced.max_element() * MAX_BOUNCE_BOW).all().then(|| Quadratics::through(bounced))
        });
        self.draw_piece(&Piece { quad, whole: quad, bounced }, surface, controls);
    }

    fn draw_piece(&mut self, piece: &Piece, surface: &Surface<'a>, controls: &Hits) {
        let Piece { quad, whole, .. } = *piece;
        let Stage { settings, effects, ref shader, .. } = *self.stage;
        if settings.view.is_lit() && !settings.linear && self.fill_lit(piece, surface, controls) {
            if effects.reflections && shader.material(material_of(surface.paint_key)).mirrors() {
                for block in set_bits(blocks_of(quad)).map(|block| Piece { quad: block_in(quad, block), ..*piece }) {
                    let hits =
                        packets!(BLOCK, |y| block.hits(surface, centers(Float::RAMP, BLOCK), centers(y as f32, BLOCK)));
                    self.blocks.mirrors.note(block.quad, &hits, None, shader);
                }
            }
            return self.finish(quad, Outcome::Patch);
        }
        if quad.size == BLOCK {
            let steps = (surface.steps * (LANES as f32 / (whole.size * whole.size) as f32)).into();
            let row = |y: usize| piece.hits(surface, centers(Float::RAMP, BLOCK), centers(y as f32, BLOCK));
            return self.draw_interpolated_block(quad, surface.solid, |y| Hits { steps, ..row(y) });
        }
        for index in 0..4 {
            let child = Piece { quad: quad.child(index), ..*piece };
            if child.quad.visible_pixels(self.stage.camera.size) > 0 {
                self.draw_piece(&child, surface, &child.hits(surface, CONTROL_X, CONTROL_Y));
            }
        }
    }

    /// The light at a patch's control points, if it can be interpolated between them.
    #[inline(always)]
    fn smooth_light(&mut self, shading: &ShadingPoints, depth: Float) -> Option<Light> {
        self.lighting.gather(std::slice::from_ref(shading));
        if self.lighting.is_open() {
            return Some(Light::OPEN);
        }
        let footprint = Footprint {
            radius: control_radius(&shading.point).into(),
            pixel: depth * self.stage.camera.pixel,
            to_drawn: Vector::ZERO,
        };
        let samples = [Samples { shading: *shading, footprint }];
        if self.lighting.is_sky_undersampled(&samples[0]) {
            return None;
        }
        let [direct] = self.lighting.direct(&samples);
        direct.undersampled.none().then(|| Light {
            sun: direct.sun,
            sky: self.lighting.sky(shading),
            lamps: direct.lamps,
        })
    }

    /// Across one block, bounced light changes so evenly that the corners tell all.
    #[inline(always)]
    fn bounced_at_probes(&self, quad: Quad, shading: &ShadingPoints) -> Vector {
        if quad.size > BLOCK || self.stage.light.probes.is_none() {
            return self.lighting.bounced(shading);
        }
        self.lighting.bounced(&ShadingPoints { active: Mask::from_bits(CORNERS), ..*shading }).map(straightened)
    }

    /// Fills the quad from its control points, or returns false if the light varies too much for that.
    fn fill_lit(&mut self, piece: &Piece, surface: &Surface<'a>, controls: &Hits) -> bool {
        let (Stage { camera, shader, .. }, quad) = (self.stage, piece.quad);
        let material = shader.material(material_of(surface.paint_key));
        let view_rays = ViewRays {
            direction: quad.directions(camera, CONTROL_X, CONTROL_Y),
            depth: controls.depth,
            normal: controls.normal,
        };
        let point = camera.points(view_rays.direction, view_rays.depth);
        let shading = ShadingPoints {
            point,
            normal: view_rays.normal,
            solid: controls.solid,
            lift: (surface.solid.body.voxel * FIELD_ERROR).into(),
            active: Mask::ALL,
        };
        let Some(mut light) = self.smooth_light(&shading, view_rays.depth) else { return false };
        light.lamps += piece.bounced.as_ref().map_or_else(
            || self.bounced_at_probes(quad, &shading),
            |bounced| {
                let [x, y] = piece.place(CONTROL_X, CONTROL_Y);
                bounced.columns(x).at(y)
            },
        );
        let (bearing, finish) = (shader.bearing(view_rays.direction), Finish::of(material));
        let incidence = shader.incidence(&bearing, view_rays.depth, view_rays.normal, finish.gloss);
        let terms = shader.terms(&bearing, &incidence, &light, &finish, false);
        let color = shader.display(&terms, material.color.into());
        if worst_bows(color).gt(if quad.size == BLOCK { MAX_BLOCK_COLOR_BOW } else { MAX_COLOR_BOW }).any() {
            return false;
        }

        if shader.is_baked(surface.solid, material_of(surface.paint_key)) {
            let baked =
                |rays: &ViewRays| shader.baked_colors(surface.solid, &camera.points(rays.direction, rays.depth));
            self.fill_painted(quad, &terms, &view_rays, baked);
        } else if let Some(map) = &material.texture {
            if material.pattern != Pattern::Plain {
                return false;
            }
            let image =
                |rays: &ViewRays| Projector::new(rays, surface.solid, camera).image(map, Mask::ALL) * material.color;
            self.fill_painted(quad, &terms, &view_rays, image);
        } else if material.pattern == Pattern::Plain {
            self.fill_smooth(quad, &Quadratics::through(color));
        } else {
            let Some(texel) = Projector::new(&view_rays, surface.solid, camera).flat_texel(material) else {
                return false;
            };
            let to_accent = shader.display(&terms, material.accent.into()) - color;

            if material.pattern == Pattern::Checker && is_in_one_square(&texel) {
                let color = to_accent.fast_mul_add(accent(Pattern::Checker, &texel), color);
                self.fill_smooth(quad, &Quadratics::through(color));
            } else {
                self.fill_patterned(quad, [color, to_accent], &texel, view_rays.depth, material.pattern);
            }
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
    fn fill_patterned(&mut self, quad: Quad, colors: [Vector; 2], texel: &Texel, depth: Float, pattern: Pattern) {
        // Pattern coordinates are linear on the screen once divided by depth. Counting from the first control point keeps
        // them precise far from the origin.
        let inverse_depth = 1.0 / depth;
        let origin = Vec3::new(texel.u.lane(0), texel.v.lane(0), 0.0);
        let place = Quadratics::through(Vector::new(
            (texel.u - origin.x) * inverse_depth,
            (texel.v - origin.y) * inverse_depth,
            inverse_depth,
        ));
        let (u_detail, v_detail) = (Quadratic::through(texel.u_detail), Quadratic::through(texel.v_detail));
        let (base, to_accent) = (Quadratics::through(colors[0]), Quadratics::through(colors[1]));
        let step = 2.0 / quad.size as f32;
        for column in (0..quad.size).step_by(LANES) {
            let x = centers(Float::RAMP + column as f32, quad.size);
            let (place, u_detail, v_detail) = (place.columns(x), u_detail.columns(x), v_detail.columns(x));
            let (base, to_accent) = (base.columns(x), to_accent.columns(x));
            for top in (0..quad.size).step_by(BLOCK) {
                let first = centers(top as f32, quad.size);
                let shares = accent_rows(
                    pattern,
                    #[inline(always)]
                    |row| {
                        let y = first + row * step;
                        let place = place.at(y);
                        let depth = 1.0 / place.z;
                        let (u, v) = (place.x.fast_mul_add(depth, origin.x), place.y.fast_mul_add(depth, origin.y));
                        Texel { u, v, u_detail: u_detail.at(y), v_detail: v_detail.at(y) }
                    },
                );
                let mut y = first;
                for (row, share) in shares.into_iter().enumerate() {
                    self.tile.put(quad.x + column, quad.y + top + row, to_accent.at(y).fast_mul_add(share, base.at(y)));
                    y += step;
                }
            }
        }
    }

    /// Interpolates the light, and takes each pixel's root colour from `paint`.
    #[inline(never)]
    fn fill_painted(&mut self, quad: Quad, terms: &Terms, controls: &ViewRays, paint: impl Fn(&ViewRays) -> Vector) {
        let (camera, tone, paint) = (self.stage.camera, self.stage.shader.tone, &paint);
        let (diffuse, added) = (Quadratics::through(terms.diffuse), Quadratics::through(terms.added));
        let (inverse_depth, normal) = (Quadratic::through(1.0 / controls.depth), Quadratics::through(controls.normal));
        self.fill(quad, |x| {
            let (diffuse, added) = (diffuse.columns(x), added.columns(x));
            let (inverse_depth, normal) = (inverse_depth.columns(x), normal.columns(x));
            #[inline(always)]
            move |y| {
                let rays = ViewRays {
                    direction: quad.directions(camera, x, y),
                    depth: 1.0 / inverse_depth.at(y),
                    normal: normal.at(y),
                };
                tone.display(Terms { diffuse: diffuse.at(y), added: added.at(y) }.radiance(paint(&rays)))
            }
        });
    }
}
