//! Reads an OBJ file into triangles, exactly as many and as messy as it has them.

use glam::{DVec2, DVec3, Vec3};

use super::coloring::Coloring;
use super::mtl::Companions;
use super::normalize::normalize;
use super::polygon::Triangulator;
use crate::files::{FileError, Source, decode};

pub struct Model {
    /// Moved and scaled so that the box starts at zero and its longest side is 1: any unit and any origin then
    /// fit single precision.
    pub positions: Vec<Vec3>,
    pub faces: Vec<[u32; 3]>,
    pub coloring: Coloring,
    pub bounds: [DVec3; 2],
    pub face_area: f64,
}

pub fn read(bytes: &[u8], source: &Source, companions: &mut Companions) -> Result<Model, FileError> {
    let normalized = normalize(&decode(bytes), source)?;
    let no_library = |_: &std::path::Path| Err(tobj::LoadError::OpenFileFailed);
    let (objects, _) = tobj::load_obj_buf(&mut normalized.text.as_bytes(), &Default::default(), no_library)
        .map_err(|error| source.error(error))?;
    drop(normalized.text);
    let mut coloring = Coloring::new(companions.palette(&normalized.libraries, &normalized.materials));

    let (mut positions, mut faces) = (Vec::new(), Vec::new());
    let mut triangulator = Triangulator::default();
    for tobj::Model { mesh, name } in objects {
        let material = name.parse().unwrap_or(0);
        let first = positions.len();
        positions.extend(mesh.positions.chunks_exact(3).map(DVec3::from_slice));
        coloring.add_vertices(mesh.vertex_color.chunks_exact(3).map(|rgb| DVec3::from_slice(rgb).as_vec3()));
        let mut start = 0;
        for face in 0.. {
            // `tobj` lists no corner counts when they are all three.
            let count = mesh.face_arities.get(face).map_or(3, |&count| count as usize);
            let Some(polygon) = mesh.indices.get(start..start + count) else { break };
            for triangle in triangulator.triangulate(polygon, &positions[first..]) {
                faces.push(triangle.map(|corner| polygon[corner] + first as u32));
                coloring.add_face(material, || {
                    triangle.map(|corner| {
                        let index = mesh.texcoord_indices.get(start + corner).map_or(0, |&index| index as usize * 2);
                        mesh.texcoords.get(index..index + 2).map_or(DVec2::ZERO, DVec2::from_slice).as_vec2()
                    })
                });
            }
            start += count;
        }
    }

    let area = |face: &[u32; 3]| {
        let [a, b, c] = face.map(|corner| positions[corner as usize]);
        (b - a).cross(c - a).length() * 0.5
    };
    let face_area: f64 = faces.iter().map(area).sum();
    let min = positions.iter().copied().fold(DVec3::INFINITY, DVec3::min);
    let max = positions.iter().copied().fold(DVec3::NEG_INFINITY, DVec3::max);
    let longest = (max - min).max_element();
    if face_area <= longest * longest * 1e-14 || longest < 1e-20 {
        return Err(source.error("no faces with any area: every one is a line or a point"));
    }
    let positions = positions.into_iter().map(|position| ((position - min) / longest).as_vec3()).collect();
    Ok(Model { positions, faces, coloring, bounds: [min, max], face_area })
}
