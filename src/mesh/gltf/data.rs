//! A glTF file's numbers: its buffers, the views of them, and the accessors that give those a type.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::rc::Rc;

use base64::Engine;
use gltf::json::accessor::ComponentType;
use gltf::json::validation::Checked;
use gltf::json::{Index, Root, Value};
use serde::Deserialize;

use crate::files::{MEGABYTE, Source, excerpt};

const MAX_BUFFER_BYTES: u64 = 2048 * MEGABYTE;
/// The most elements in one accessor.
const MAX_ELEMENTS: u64 = 3 * super::MAX_TRIANGLES as u64;

/// So many of the accessors that were read last are kept, since primitives often share theirs.
const KEPT_ACCESSORS: usize = 12;
/// An accessor with no view may have this many elements, or one for each byte of the file's buffers.
const FREE_ELEMENTS: u64 = 1 << 16;

/// An error is a whole sentence about a part of the file.
pub type Read<T> = Result<T, String>;

pub fn item<'a, T>(items: &'a [T], index: usize, kind: &str) -> Read<&'a T> {
    items.get(index).ok_or_else(|| format!("there is no {kind} {index}"))
}

pub fn checked<T: Copy>(value: &Checked<T>, what: &str) -> Read<T> {
    if let Checked::Valid(value) = value { Ok(*value) } else { Err(format!("its {what} is not one that glTF has")) }
}

/// One of the extensions of any part of a file.
pub fn extension<T: serde::de::DeserializeOwned>(
    extensions: &Option<impl serde::Serialize>,
    name: &str,
) -> Read<Option<T>> {
    let found = serde_json::to_value(extensions).ok().and_then(|mut all| all.get_mut(name).map(Value::take));
    found
        .map(|value| serde_json::from_value(value).map_err(|error| format!("its {name} is not valid: {error}")))
        .transpose()
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Meshopt {
    buffer: usize,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: usize,
    count: usize,
    mode: String,
    filter: Option<String>,
}

impl Meshopt {
    fn decode(&self, packed: &[u8]) -> Read<Vec<u8>> {
        use optimesh::{indexcodec, vertexcodec, vertexfilter as filter};
        let Self { count, byte_stride: stride, .. } = *self;
        let is_valid = match self.mode.as_str() {
            "ATTRIBUTES" => (4..=256).contains(&stride) && stride % 4 == 0,
            mode => [2, 4].contains(&stride) && (mode == "INDICES" || count % 3 == 0),
        };
        if !is_valid || count.saturating_mul(stride) > packed.len().saturating_mul(1024).min(MAX_BUFFER_BYTES as usize)
        {
            return Err("its meshopt count and stride do not fit its data".into());
        }
        let damaged = |_| "its meshopt data is damaged".to_owned();
        if self.mode != "ATTRIBUTES" {
            let mut indices = vec![0_u32; count];
            let decode = if self.mode == "INDICES" {
                indexcodec::decode_index_sequence
            } else {
                indexcodec::decode_index_buffer
            };
            decode(&mut indices, packed).map_err(|_| damaged(()))?;
            return Ok(indices.into_iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect());
        }
        let mut words = vec![0_u32; count * stride / 4];
        vertexcodec::decode_vertex_buffer(bytemuck::cast_slice_mut(&mut words), count, stride, packed)
            .map_err(|_| damaged(()))?;
        match (self.filter.as_deref().unwrap_or("NONE"), stride) {
            ("NONE", _) => {}
            ("OCTAHEDRAL", 4) => filter::decode_filter_oct8(bytemuck::cast_slice_mut(&mut words)),
            ("OCTAHEDRAL", 8) => filter::decode_filter_oct16(bytemuck::cast_slice_mut(&mut words)),
            ("QUATERNION", 8) => filter::decode_filter_quat(bytemuck::cast_slice_mut(&mut words)),
            ("COLOR", 4) => filter::decode_filter_color8(bytemuck::cast_slice_mut(&mut words)),
            ("COLOR", 8) => filter::decode_filter_color16(bytemuck::cast_slice_mut(&mut words)),
            ("EXPONENTIAL", _) => filter::decode_filter_exp(&mut words),
            (other, _) => return Err(format!("the meshopt filter `{}` is unknown for that stride", excerpt(other))),
        }
        Ok(bytemuck::cast_slice(&words).to_vec())
    }
}

/// The elements of an accessor, each `width` numbers wide.
#[derive(Default)]
pub struct Numbers {
    pub values: Vec<f64>,
    pub width: usize,
}

impl Numbers {
    pub fn len(&self) -> usize {
        self.values.len() / self.width.max(1)
    }

    /// Leaves out the numbers that are not there.
    pub fn set(&mut self, element: usize, value: glam::DVec3) {
        let own = self.values.iter_mut().skip(element * self.width).take(self.width);
        own.zip(value.to_array()).for_each(|(own, value)| *own = value);
    }

    /// Only these elements, in this order.
    pub fn picked(&self, elements: &[u32]) -> Self {
        let values = elements.iter().filter(|_| self.len() > 0).flat_map(|&element| {
            (0..self.width).map(move |at| self.values.get(element as usize * self.width + at).copied().unwrap_or(0.0))
        });
        Self { values: values.collect(), width: self.width }
    }

    /// Numbers that are not there are zero.
    pub fn get<const N: usize>(&self, element: usize) -> [f64; N] {
        std::array::from_fn(|at| {
            self.values.get(element * self.width + at).filter(|_| at < self.width).copied().unwrap_or(0.0)
        })
    }
}

/// What a normalised integer of this kind is divided by.
pub fn full_scale(kind: ComponentType) -> f64 {
    match kind {
        ComponentType::I8 => 127.0,
        ComponentType::U8 => 255.0,
        ComponentType::I16 => 32767.0,
        ComponentType::U16 => 65535.0,
        ComponentType::U32 | ComponentType::F32 => 1.0,
    }
}

fn component(bytes: &[u8], kind: ComponentType) -> f64 {
    match kind {
        ComponentType::I8 => (bytes[0] as i8).into(),
        ComponentType::U8 => bytes[0].into(),
        ComponentType::I16 => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U16 => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U32 => u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
        ComponentType::F32 => f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
    }
}

pub struct Data<'a> {
    pub root: &'a Root,
    source: &'a Source,
    /// One that is missing is an error only if it is read.
    buffers: Vec<Read<Cow<'a, [u8]>>>,
    /// For each compressed view, what it unpacks to.
    unpacked: Vec<OnceCell<Read<Vec<u8>>>>,
    /// With their numbers, and newest first.
    recent: RefCell<VecDeque<(usize, Rc<Numbers>)>>,
    /// The other files that have been looked for.
    pub files: Vec<PathBuf>,
}

impl<'a> Data<'a> {
    /// `binary` is the chunk of a GLB file.
    pub fn new(root: &'a Root, binary: Option<&'a [u8]>, source: &'a Source) -> Self {
        let mut data = Self {
            root,
            source,
            buffers: Vec::new(),
            unpacked: vec![OnceCell::new(); root.buffer_views.len()],
            recent: RefCell::default(),
            files: Vec::new(),
        };
        for (number, buffer) in root.buffers.iter().enumerate() {
            let bytes = match &buffer.uri {
                Some(uri) => data.fetch(uri, MAX_BUFFER_BYTES),
                None => binary.filter(|_| number == 0).map(Cow::from).ok_or("has no data".into()),
            };
            data.buffers.push(bytes.map_err(|cause| format!("buffer {number} {cause}")));
        }
        data
    }

    /// The error completes a sentence. Only files and data within the address itself are read, never the network.
    pub fn fetch(&mut self, uri: &str, limit: u64) -> Read<Cow<'a, [u8]>> {
        if let Some((_, text)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(',')) {
            let engine = base64::engine::general_purpose::STANDARD_NO_PAD;
            return engine.decode(text.trim_end_matches('=')).map(Cow::from).map_err(|_| "is not valid base64".into());
        }
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        let found = self.source.find(&name).or_else(|| self.source.find(uri));
        self.files.push(found.clone().unwrap_or_else(|| self.source.sibling(&name)).path);
        found
            .ok_or_else(|| format!("`{name}` was not found"))?
            .read(limit)
            .map_err(|error| format!("`{name}` was skipped: {}", error.cause))
    }

    fn range(&self, buffer: usize, offset: u64, length: u64) -> Read<&[u8]> {
        let bytes = item(&self.buffers, buffer, "buffer")?.as_ref().map_err(Clone::clone)?;
        let range = bytes.get(offset as usize..offset.saturating_add(length) as usize);
        range.ok_or_else(|| format!("a view runs past the end of buffer {buffer}, which may be cut short"))
    }

    pub fn view(&self, index: usize) -> Read<&[u8]> {
        let view = item(&self.root.buffer_views, index, "buffer view")?;
        let packed = extension::<Meshopt>(&view.extensions, "EXT_meshopt_compression")?;
        match packed.or(extension(&view.extensions, "KHR_meshopt_compression")?) {
            Some(packed) => {
                let unpack = || packed.decode(self.range(packed.buffer, packed.byte_offset, packed.byte_length)?);
                self.unpacked[index].get_or_init(unpack).as_deref().map_err(Clone::clone)
            }
            None => self.range(view.buffer.value(), view.byte_offset.map_or(0, |offset| offset.0), view.byte_length.0),
        }
    }

    fn elements(
        &self,
        view: Index<gltf::json::buffer::View>,
        offset: u64,
        count: u64,
        width: usize,
        kind: ComponentType,
    ) -> Read<Vec<f64>> {
        let (bytes, size) = (self.view(view.value())?, kind.size() * width);
        let stride = self.root.buffer_views[view.value()].byte_stride.map_or(size, |stride| stride.0.max(size));
        let end =
            count.saturating_sub(1).saturating_mul(stride as u64).saturating_add(offset).saturating_add(size as u64);
        if end > bytes.len() as u64 {
            return Err("it runs past the end of its buffer view".into());
        }
        let elements = bytes[offset as usize..].chunks(stride).take(count as usize);
        Ok(elements
            .flat_map(|element| element[..size].chunks(kind.size()).map(|bytes| component(bytes, kind)))
            .collect())
    }

    pub fn accessor(&self, index: usize) -> Read<Rc<Numbers>> {
        let mut recent = self.recent.borrow_mut();
        let known = recent.iter().position(|kept| kept.0 == index).and_then(|place| recent.remove(place));
        let numbers = known.map_or_else(|| self.read_accessor(index).map(Rc::new), |kept| Ok(kept.1))?;
        recent.push_front((index, numbers.clone()));
        recent.truncate(KEPT_ACCESSORS);
        Ok(numbers)
    }

    fn read_accessor(&self, index: usize) -> Read<Numbers> {
        let accessor = item(&self.root.accessors, index, "accessor")?;
        let read = || {
            let (kind, width) = (
                checked(&accessor.component_type, "component type")?.0,
                checked(&accessor.type_, "type")?.multiplicity(),
            );
            let (count, offset) = (accessor.count.0, accessor.byte_offset.map_or(0, |offset| offset.0));
            let stored = self.buffers.iter().flatten().map(|bytes| bytes.len() as u64).sum::<u64>();
            if count > MAX_ELEMENTS {
                return Err(format!("it is past the limit of {MAX_ELEMENTS} elements"));
            } else if accessor.buffer_view.is_none() && count > stored.max(FREE_ELEMENTS) {
                return Err(format!(
                    "it counts {count} elements, but has no buffer view, and the file is too small for them"
                ));
            }
            let mut values = match accessor.buffer_view {
                Some(view) => self.elements(view, offset, count, width, kind)?,
                None => vec![0.0; count as usize * width],
            };
            if let Some(sparse) = &accessor.sparse {
                let index_kind = checked(&sparse.indices.component_type, "sparse index type")?.0;
                let places = self.elements(
                    sparse.indices.buffer_view,
                    sparse.indices.byte_offset.0,
                    sparse.count.0,
                    1,
                    index_kind,
                )?;
                let changed =
                    self.elements(sparse.values.buffer_view, sparse.values.byte_offset.0, sparse.count.0, width, kind)?;
                for (place, element) in places.into_iter().zip(changed.chunks(width)) {
                    values
                        .chunks_mut(width)
                        .nth(place as usize)
                        .ok_or("a sparse index is past its end")?
                        .copy_from_slice(element);
                }
            }
            values
                .iter_mut()
                .filter(|_| accessor.normalized)
                .for_each(|value| *value = (*value / full_scale(kind)).max(-1.0));
            Ok(Numbers { values, width })
        };
        read().map_err(|cause: String| format!("accessor {index}: {cause}"))
    }
}
