//! `--check`: what a level holds, and what became of its meshes.

use std::io::Write;

use glam::DVec3;
use serde::Serialize;

use super::{Failure, Options, write_json};
use crate::level::Level;
use crate::mesh::{Findings, Mesh};

#[derive(Serialize)]
struct MeshReport<'a> {
    file: String,
    triangles: usize,
    face_area: f64,
    bounds: [DVec3; 2],
    voxel_size: f64,
    resolution: u32,
    bricks: usize,
    bytes: usize,
    read_ms: f64,
    bake_ms: f64,
    cached: bool,
    sign: &'a str,
    found: &'a Findings,
}

#[derive(Serialize)]
struct Report<'a> {
    level: &'a str,
    start: glam::Vec3,
    objects: usize,
    solids: usize,
    lights: usize,
    enemies: usize,
    pickups: usize,
    meshes: Vec<MeshReport<'a>>,
    warnings: &'a [String],
}

fn mesh_report(mesh: &Mesh) -> MeshReport<'_> {
    let facts = &mesh.facts;
    MeshReport {
        file: mesh.files[0].display().to_string(),
        triangles: facts.triangles,
        face_area: facts.face_area,
        bounds: facts.bounds,
        voxel_size: facts.voxel_size,
        resolution: facts.resolution,
        bricks: mesh.volume.brick_count(),
        bytes: mesh.volume.bytes(),
        read_ms: mesh.read_time.as_secs_f64() * 1e3,
        bake_ms: mesh.bake_time.as_secs_f64() * 1e3,
        cached: mesh.was_cached,
        sign: &facts.method,
        found: &facts.findings,
    }
}

fn describe(found: &Findings) -> String {
    let counts = [
        (found.closed_parts, "solid parts"),
        (found.capped_holes, "holes capped"),
        (found.open_parts, "open parts kept as sheets"),
        (found.inward_parts, "parts that face inward, with air inside"),
        (found.duplicates, "repeated triangles"),
        (found.two_sided, "triangles in both windings"),
        (found.degenerate, "triangles with no area"),
        (found.flipped, "triangles turned to match their neighbours"),
        (found.buried, "triangles buried in other parts"),
        (found.thickened, "thin triangles thickened"),
    ];
    counts.iter().filter(|count| count.0 > 0).map(|(count, what)| format!("  {what}: {count}\n")).collect()
}

pub fn run(level: &Level, options: &Options) -> Result<(), Failure> {
    let report = Report {
        level: &level.name,
        start: level.start.position,
        objects: level.objects,
        solids: level.scene.level_solids().len(),
        lights: level.scene.lamps().len(),
        enemies: level.enemies.len(),
        pickups: level.pickups.len(),
        meshes: level.meshes.iter().map(mesh_report).collect(),
        warnings: &level.warnings,
    };
    let out = &mut std::io::stdout().lock();
    if options.json {
        return Ok(write_json(out, &report)?);
    }
    let Report { level, objects, solids, lights, enemies, pickups, .. } = report;
    writeln!(
        out,
        "{level}: ok. objects: {objects}, solids: {solids}, lights: {lights}, enemies: {enemies}, pickups: {pickups}"
    )?;
    for mesh in &report.meshes {
        let MeshReport { file, triangles, resolution, bricks, sign, read_ms, bake_ms, .. } = mesh;
        let (size, voxel) = ((mesh.bounds[1] - mesh.bounds[0]).as_vec3(), mesh.voxel_size as f32);
        let made = if mesh.cached {
            "from the cache".into()
        } else {
            format!("read in {read_ms:.0} ms, baked in {bake_ms:.0} ms")
        };
        // Six figures hide the rounding of single precision.
        let [x, y, z] = size.to_array().map(|side| format!("{side:.5e}").parse().unwrap_or(side));
        writeln!(out, "\n{file}\n  {triangles} triangles, {x} x {y} x {z} in its own units")?;
        writeln!(out, "  resolution {resolution} (voxel {voxel}), {bricks} bricks, {} kB, {made}", mesh.bytes / 1000)?;
        write!(out, "  sign method: {sign}\n{}", describe(mesh.found))?;
    }
    Ok(())
}
