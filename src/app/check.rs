//! `--check`: what a level holds, and what became of its meshes and baked groups.

use std::io::Write;

use glam::DVec3;
use serde::Serialize;

use super::{Failure, Options, write_json};
use crate::level::{Level, SculptedGroup};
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
struct SculptureReport {
    line: usize,
    parts: u32,
    voxel_size: f32,
    bricks: usize,
    leaves: usize,
    sharp_leaves: usize,
    listed_leaves: usize,
    mean_list: f32,
    bytes: usize,
    bake_ms: f64,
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
    sculptures: Vec<SculptureReport>,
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

fn sculpture_report(group: &SculptedGroup) -> SculptureReport {
    let stats = &group.sculpture.stats;
    SculptureReport {
        line: group.line,
        parts: stats.parts,
        voxel_size: group.voxel,
        bricks: group.sculpture.volume.brick_count(),
        leaves: stats.leaves,
        sharp_leaves: stats.sharp_leaves,
        listed_leaves: stats.listed_leaves,
        mean_list: stats.listed_parts as f32 / stats.listed_leaves.max(1) as f32,
        bytes: group.sculpture.bytes(),
        bake_ms: group.bake_time.as_secs_f64() * 1e3,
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
        sculptures: level.sculptures.iter().map(sculpture_report).collect(),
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
    for group in &report.sculptures {
        let SculptureReport { line, parts, voxel_size, bricks, bake_ms, .. } = group;
        let SculptureReport { leaves, sharp_leaves, listed_leaves, mean_list, .. } = group;
        writeln!(out, "\nthe group at line {line}\n  {parts} parts")?;
        writeln!(out, "  voxel {voxel_size}, {bricks} bricks, {} kB, baked in {bake_ms:.0} ms", group.bytes / 1000)?;
        writeln!(out, "  leaves at the surface: {leaves}, of which sharp: {sharp_leaves}")?;
        writeln!(out, "  leaves with a short list: {listed_leaves}, of {mean_list:.1} parts on average")?;
    }
    Ok(())
}
