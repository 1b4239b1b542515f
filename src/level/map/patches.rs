//! Quake 3's curved patches: grids of quadratic Bézier surfaces, which share their edges.

use glam::{DVec2, DVec3};

/// Each surface of 3 x 3 control points becomes this many squares each way.
const STEPS: usize = 8;
const LARGEST_GRID: usize = 65;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: DVec3,
    /// In widths and heights of its image.
    pub coordinates: DVec2,
    pub normal: DVec3,
}

pub struct Patch {
    /// The number of its entity.
    pub entity: usize,
    /// In lower case.
    pub texture: String,
    /// A row of points for each column of the grid, in the map's own axes.
    pub controls: Vec<Vec<Vertex>>,
}

impl Patch {
    /// From the words between its braces: a texture, the size of the grid and some flags, and five numbers for each point.
    fn parse(entity: usize, text: &str) -> Option<Self> {
        let (texture, rest) = text.trim_start_matches(['{', ' ', '\t', '\n']).split_once('(')?;
        let (header, points) = rest.split_once(')')?;
        let numbers = |text: &str| {
            let words =
                text.split(|letter: char| letter.is_whitespace() || "()".contains(letter)).filter(|it| !it.is_empty());
            words.map(|word| word.parse().ok().filter(|number: &f64| number.abs() < 1e6)).collect::<Option<Vec<f64>>>()
        };
        let (size, points) = (numbers(header)?.first_chunk::<2>()?.map(|side| side as usize), numbers(points)?);
        let is_whole = size.iter().all(|side| (3..=LARGEST_GRID).contains(side) && side % 2 == 1)
            && points.len() == size[0] * size[1] * 5;
        let vertex = |&[x, y, z, u, v]: &[f64; 5]| Vertex {
            position: DVec3::new(x, y, z),
            coordinates: DVec2::new(u, v),
            normal: DVec3::ZERO,
        };
        let controls = is_whole
            .then(|| points.as_chunks().0.chunks(size[1]).map(|row| row.iter().map(vertex).collect()).collect())?;
        Some(Self { entity, texture: texture.trim().trim_matches('"').to_lowercase(), controls })
    }

    /// `steps` counts squares along each side of the whole grid.
    fn vertex(&self, steps: [usize; 2]) -> Vertex {
        let sides = [self.controls.len(), self.controls[0].len()];
        let firsts = [0, 1].map(|axis| (steps[axis] / STEPS * 2).min(sides[axis] - 3));
        let [s, t] = [0, 1].map(|axis| steps[axis] as f64 / STEPS as f64 - (firsts[axis] / 2) as f64);
        let weights = |t: f64| [(1.0 - t) * (1.0 - t), 2.0 * t * (1.0 - t), t * t];
        let slopes = |t: f64| [t - 1.0, 1.0 - 2.0 * t, t];
        let (mut position, mut coordinates, mut tangents) = (DVec3::ZERO, DVec2::ZERO, [DVec3::ZERO; 2]);
        for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
            let (control, weight) = (self.controls[firsts[0] + i][firsts[1] + j], weights(s)[i] * weights(t)[j]);
            (position, coordinates) =
                (position + control.position * weight, coordinates + control.coordinates * weight);
            tangents[0] += control.position * (slopes(s)[i] * weights(t)[j]);
            tangents[1] += control.position * (weights(s)[i] * slopes(t)[j]);
        }
        Vertex { position, coordinates, normal: tangents[0].cross(tangents[1]).normalize_or_zero() }
    }

    pub fn triangles(&self) -> impl Iterator<Item = [Vertex; 3]> {
        let [across, down] = [self.controls.len(), self.controls[0].len()].map(|side| side / 2 * STEPS);
        (0..across)
            .flat_map(move |x| (0..down).map(move |y| [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]]))
            .flat_map(|square| {
                let [a, b, c, d] = square.map(|steps| self.vertex(steps));
                [[a, b, c], [a, c, d]]
            })
    }
}

/// Takes the patches out of a map's `lines`, which keep their numbers. The error is the line of one that is broken.
pub fn extract(lines: &mut [std::borrow::Cow<str>]) -> Result<Vec<Patch>, usize> {
    let (mut patches, mut depth, mut entities, mut opened) = (Vec::new(), 0, 0_usize, 0);
    for at in 0..lines.len() {
        match lines[at].trim() {
            "{" => (entities, depth, opened) = (entities + usize::from(depth == 0), depth + 1, at),
            "}" => depth -= 1,
            "patchDef2" | "patchDef3" => {
                let mut ends = (at..lines.len()).filter(|&end| lines[end].trim() == "}");
                let (inner, outer) = ends.next().zip(ends.next()).filter(|_| depth == 2).ok_or(at + 1)?;
                patches.push(Patch::parse(entities - 1, &lines[at + 1..inner].join("\n")).ok_or(at + 1)?);
                lines[opened..=outer].fill("".into());
                depth -= 1;
            }
            _ => {}
        }
    }
    Ok(patches)
}
