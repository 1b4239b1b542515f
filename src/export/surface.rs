//! A surface of triangles with a colour at each vertex.

use glam::Vec3;

#[derive(Default)]
pub struct Surface {
    pub positions: Vec<Vec3>,
    /// Linear light.
    pub colors: Vec<Vec3>,
    /// Anticlockwise from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Surface {
    /// Drops the vertices that no triangle uses, and returns the old numbers of the rest.
    pub fn compact(&mut self) -> Vec<usize> {
        let (mut numbers, mut kept) = (vec![None; self.positions.len()], Vec::new());
        for corner in self.triangles.as_flattened_mut() {
            *corner = *numbers[*corner as usize].get_or_insert_with(|| {
                kept.push(*corner as usize);
                kept.len() as u32 - 1
            });
        }
        for values in [&mut self.positions, &mut self.colors] {
            *values = kept.iter().map(|&old| values[old]).collect();
        }
        kept
    }

    /// Each with its triangle on its left.
    pub fn edges(triangles: &[[u32; 3]]) -> impl Iterator<Item = [u32; 2]> {
        triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
    }
}
