//! Draws the smallest quads pixel by pixel, one packet for each row: those with an edge or fine light in them.

use super::camera::Quad;
use super::cull::Cones;
use super::lighting::Light;
use super::occlusion::Sites;
use super::overlay::{self, Outcome};
use super::pattern::accent;
use super::quad::Worker;
use super::quadratic::centers;
use super::roster::Roster;
use super::shade::{Finish, Sight, pack};
use super::tile::{BLOCK, Stage};
use super::trace::Hits;
use super::upsample;
use crate::scene::{Fit, Paint, Pattern, SolidId};
use crate::sdf::MaterialId;
use crate::simd::{Float, Vector};

pub type Rows<T> = [T; BLOCK];

#[inline(always)]
fn row_directions(quad: Quad, stage: &Stage) -> Rows<Vector> {
    let camera = stage.camera;
    let top = camera.directions(Float::RAMP + (quad.x as f32 + 0.5), (quad.y as f32 + 0.5).into());
    let mut rows = [top; BLOCK];
    for (y, row) in rows.iter_mut().enumerate() {
        *row = top + camera.down * y as f32;
    }
    rows
}

impl<'a> Worker<'a> {
    #[inline(never)]
    pub fn draw_traced_block(&mut self, quad: Quad, roster: &Roster<'a>) {
        let Stage { camera, settings, keeps_depth, .. } = *self.stage;
        let mut hits = [Hits::SKY; BLOCK];
        self.tracer(roster).trace(&row_directions(quad, self.stage), &mut hits, |member, field| {
            if !settings.mode.marches_cones() {
                return [Float::ZERO; BLOCK];
            }
            if field.body.fit != Fit::Loose {
                return [member.depths.near.into(); BLOCK];
            }
            // One more packet of cones, each four pixels by two, takes the first steps for all 64 rays.
            let cones = Cones::tiling(quad, camera);
            let span = cones.march(field, cones.span(field.body, member.depths), f32::INFINITY);
            let start = span.is_open().select(span.enter * 0.9999, f32::INFINITY);
            [0, 0, 4, 4, 2, 2, 6, 6].map(|left| start.shuffle([0, 0, 0, 0, 1, 1, 1, 1].map(|right| left + right)))
        });
        if keeps_depth {
            self.tile.put_distances(quad, camera, |_, y| hits[y].depth);
        }
        self.draw_block(quad, &hits);
        self.finish(quad, Outcome::Traced);
    }

    #[inline(never)]
    pub fn draw_block(&mut self, quad: Quad, hits: &Rows<Hits>) {
        let Stage { camera, settings, interpolates, ref shader, .. } = *self.stage;
        let directions = row_directions(quad, self.stage);
        let mut sites = [Sites::NONE; BLOCK];
        for ((site, hits), direction) in sites.iter_mut().zip(hits).zip(&directions) {
            let active = hits.is_surface();
            let point = camera.points(*direction, active.keep(hits.depth));
            *site = Sites { point, normal: hits.normal, solid: hits.solid, active };
        }

        let mut light = [Light::OPEN; BLOCK];
        if sites.iter().any(|site| site.active.any()) {
            self.lighting.gather(&sites);
            if !interpolates {
                for y in (0..BLOCK).filter(|&y| sites[y].active.any()) {
                    light[y] = self.lighting.at(&sites[y], sites[y].active.keep(hits[y].depth) * camera.pixel);
                }
            } else if !self.lighting.is_open() {
                upsample::light_block(&self.lighting, camera, hits, &sites, &mut light);
            }
        }

        let shows_sky = sites.iter().any(|site| !site.active.all());
        let sky = if interpolates && shows_sky { shader.sky_patch(quad, self.stage, 8.0) } else { None };
        let sky = sky.map(|sky| sky.columns(centers(Float::RAMP, BLOCK)));
        for y in 0..BLOCK {
            let active = sites[y].active;
            let sight = Sight { direction: directions[y], depth: active.keep(hits[y].depth), normal: hits[y].normal };
            let color = if !settings.view.is_lit() {
                overlay::inspect(self.stage, &sight, &hits[y], &light[y])
            } else {
                let mut color =
                    if active.any() { self.shade(&sight, &hits[y], &sites[y], &light[y]) } else { Vector::ZERO };
                if !active.all() {
                    let behind =
                        sky.as_ref().map_or_else(|| shader.sky(directions[y]), |sky| sky.at(centers(y as f32, BLOCK)));
                    color = behind.replace(active, color);
                }
                color
            };
            self.tile.put(quad.x, quad.y + y, pack(color));
        }
    }

    /// The display colours of one row, whose lanes may differ in solid and material.
    #[inline(always)]
    fn shade(&self, sight: &Sight, hits: &Hits, sites: &Sites, light: &Light) -> Vector {
        let Stage { scene, shader, .. } = self.stage;
        let (mut root, mut finish) = (Vector::ZERO, Finish::default());
        let mut left = sites.active;
        let mut done_in_world = -1;
        let mut color = Vector::ZERO;
        while let Some(lane) = left.first() {
            let (id, material_id) = (hits.solid.lane(lane), hits.material.lane(lane));
            let lanes = left & hits.solid.eq(id) & hits.material.eq(material_id);
            let (solid, material) =
                (scene.solid(SolidId(id as usize)), shader.material(MaterialId(material_id as u16)));
            // Solids that share a material fixed in the world share the work too.
            if solid.paint != Paint::World || material_id != done_in_world {
                color = if shader.is_baked(solid, MaterialId(material_id as u16)) {
                    shader.baked_colors(solid, &sites.point)
                } else if material.pattern == Pattern::Plain {
                    material.color.into()
                } else {
                    let share = accent(material.pattern, &shader.texels(sight, solid, material).texel);
                    Vector::from(material.color).fast_lerp(material.accent, share)
                };
                done_in_world = if solid.paint == Paint::World { material_id } else { -1 };
            }
            root = root.replace(lanes, color);
            finish = finish.replace(lanes, Finish::of(material));
            left &= !lanes;
        }
        shader.terms(sight, light, &finish).display(root)
    }
}
