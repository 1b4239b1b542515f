//! Reads STL files, binary or text.

use std::io::Cursor;

use glam::Vec3;

use super::model::{MAX_TRIANGLES, Model, Soup};
use crate::files::{FileError, Source, decode};
use crate::triangles::{Attributes, MeshMaterial};

const HEADER_BYTES: usize = 80;
const TRIANGLE_BYTES: usize = 50;

struct Tidy {
    bytes: Vec<u8>,
    is_cut_short: bool,
}

/// The file as `stl_io` wants it. A binary one may start like text, and text may be several solids in any letter case.
fn tidied(bytes: &[u8]) -> Result<Tidy, String> {
    let count =
        bytes.get(HEADER_BYTES..).and_then(|rest| rest.first_chunk()).map(|count| u32::from_le_bytes(*count) as usize);
    let length = count.map(|count| HEADER_BYTES + 4 + count * TRIANGLE_BYTES);
    let start = decode(&bytes[..bytes.len().min(1024)]).to_ascii_lowercase();
    let is_text = start.contains("facet") && !start.trim_end_matches('\0').contains('\0');
    if length.is_some_and(|length| length == bytes.len() || !is_text && length < bytes.len()) {
        // A program that writes as it goes may never come back to the count.
        let triangles = &bytes[HEADER_BYTES + 4..];
        let is_cut_short = count == Some(0) && !triangles.len().is_multiple_of(TRIANGLE_BYTES);
        let count = count.filter(|&count| count > 0).unwrap_or(triangles.len() / TRIANGLE_BYTES);
        if count > MAX_TRIANGLES {
            return Err(format!("it counts {count} triangles, and the limit is {MAX_TRIANGLES}"));
        }
        let bytes =
            [&[0; HEADER_BYTES], &(count as u32).to_le_bytes()[..], &triangles[..count * TRIANGLE_BYTES]].concat();
        return Ok(Tidy { bytes, is_cut_short });
    } else if !is_text {
        return Err("it has no facets as text, and as binary it is cut short of the triangles that it counts".into());
    }
    let text = decode(bytes).to_ascii_lowercase();
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with("solid") && !line.starts_with("endsolid"));
    // Normals are not used, and are often not numbers.
    let lines = lines.map(|line| if line.starts_with("facet") { "facet normal 0 0 0" } else { line });
    let bytes = Vec::from_iter(["solid model"].into_iter().chain(lines).chain(["endsolid"])).join("\n").into_bytes();
    Ok(Tidy { bytes, is_cut_short: text.rfind("endsolid") < text.rfind("endfacet") })
}

pub fn read(bytes: &[u8], source: &Source) -> Result<Model, FileError> {
    let invalid = |cause: &dyn std::fmt::Display| source.error(format!("this is not a valid STL file: {cause}"));
    let Tidy { bytes, is_cut_short } = tidied(bytes).map_err(|cause| invalid(&cause))?;
    let (mut file, mut soup) = (Cursor::new(bytes), Soup::default());
    for (triangle, number) in stl_io::create_stl_reader(&mut file).map_err(|error| invalid(&error))?.zip(1..) {
        let triangle = triangle.map_err(|error| invalid(&format!("facet {number}: {error}")))?;
        if number > MAX_TRIANGLES {
            return Err(source.error(format!("there are more than {MAX_TRIANGLES} triangles, which is the limit")));
        }
        soup.add_triangle(triangle.vertices.map(|vertex| Vec3::from(vertex.0).as_dvec3()), Attributes::default(), 0);
    }
    let warnings =
        Vec::from_iter(is_cut_short.then(|| format!("it is cut short after {} triangles", soup.faces.len())));
    Ok(Model { warnings, ..soup.into_model(vec![MeshMaterial::NEUTRAL]).map_err(|cause| source.error(cause))? })
}
