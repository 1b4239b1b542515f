//! glTF's materials and images. Nothing here is fatal: what cannot be used costs a warning.

use std::borrow::Cow;
use std::collections::BTreeSet;

use glam::{Affine2, Vec2, Vec3, Vec4, vec2};
use gltf::json::Value;
use gltf::json::texture::WrappingMode;
use serde::Deserialize;

use super::data::{Data, Read, checked, extension, item};
use crate::texture::{Channel, Library, MAX_FILE_BYTES, Mirroring, TextureMap, Wrap};
use crate::triangles::{MeshMaterial, MetalRoughness, NormalMap};

/// A material that is not lit glows with this share of its colour.
const UNLIT_GLOW: f32 = 0.6;
/// Glass that lets all light through still hides this much, so that it can be seen.
const CLEAREST: f32 = 0.12;

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Transform {
    offset: Vec2,
    rotation: f32,
    scale: Option<Vec2>,
    tex_coord: Option<u32>,
}

/// A material's use of a texture.
struct Slot {
    texture: usize,
    set: u32,
    transform: Affine2,
    channel: Channel,
}

impl Slot {
    fn read(info: &Value, channel: Channel) -> Option<Self> {
        let Transform { offset, rotation, scale, tex_coord } =
            Transform::deserialize(&info["extensions"]["KHR_texture_transform"]).unwrap_or_default();
        let ((sin, cos), scale) = (libm::sincosf(-rotation), scale.unwrap_or(Vec2::ONE));
        Some(Self {
            texture: info["index"].as_u64()? as usize,
            set: tex_coord.unwrap_or(info["texCoord"].as_u64().unwrap_or(0) as u32),
            transform: Affine2::from_cols(vec2(cos, sin) * scale.x, vec2(-sin, cos) * scale.y, offset),
            channel,
        })
    }
}

pub struct Material {
    pub look: MeshMaterial,
    /// Which texture coordinates it reads.
    pub set: u32,
    pub alpha: Alpha,
}

/// What the alpha of a vertex's colour does.
#[derive(Clone, Copy, PartialEq)]
pub enum Alpha {
    Ignored,
    /// There is nothing where it is under this.
    Cut(f32),
    Blended,
}

/// A metal's colour and how metallic it is, from the older model of a diffuse and a specular colour.
fn as_metal(diffuse: Vec3, specular: Vec3) -> (Vec3, f32) {
    /// What any other stuff mirrors, head on.
    const SHEEN: f32 = 0.04;
    let (matt, mirror) =
        (diffuse.max_element() * (1.0 - specular.max_element()), (specular.max_element() - SHEEN).max(0.0));
    let metal = mirror / (mirror + matt).max(f32::MIN_POSITIVE);
    (diffuse.lerp(specular, metal * metal), metal)
}

pub struct Reader<'r, 'a> {
    pub data: &'r mut Data<'a>,
    pub images: &'r mut Library,
    pub warnings: &'r mut BTreeSet<String>,
}

/// An image's file, and what lies beyond its edges.
struct Fetched {
    file: Vec<u8>,
    modes: [WrappingMode; 2],
}

impl Reader<'_, '_> {
    fn fetch(&mut self, slot: &Slot) -> Read<Fetched> {
        let root = self.data.root;
        let texture = item(&root.textures, slot.texture, "texture")?;
        let webp =
            extension::<Value>(&texture.extensions, "EXT_texture_webp")?.and_then(|webp| webp["source"].as_u64());
        let image = root.images.get(webp.map_or(texture.source.value(), |source| source as usize));
        let image = image.ok_or("has no PNG, JPEG or WebP image; KTX2 is not read")?;
        let file = match (&image.uri, image.buffer_view) {
            (Some(uri), _) => self.data.fetch(uri, MAX_FILE_BYTES).map(Cow::into_owned)?,
            (None, view) => self.data.view(view.ok_or("has no data")?.value())?.to_vec(),
        };
        let sampler = texture.sampler.and_then(|sampler| root.samplers.get(sampler.value()));
        let mode = |mode| checked(mode, "wrapping").unwrap_or(WrappingMode::Repeat);
        Ok(Fetched {
            file,
            modes: sampler.map_or([WrappingMode::Repeat; 2], |sampler| [mode(&sampler.wrap_s), mode(&sampler.wrap_t)]),
        })
    }

    /// Decodes them together, to keep the threads busy.
    fn maps<const N: usize>(&mut self, slots: [&Option<Slot>; N]) -> [Option<TextureMap>; N] {
        let fetched = slots.map(|slot| slot.as_ref().map(|slot| (slot, self.fetch(slot))));
        let mirroring = |fetched: &Fetched| Mirroring(fetched.modes.map(|mode| mode == WrappingMode::MirroredRepeat));
        let files = fetched
            .iter()
            .flatten()
            .filter_map(|(slot, file)| file.as_ref().ok().map(|file| (&file.file[..], slot.channel, mirroring(file))));
        let mut decoded = self.images.decode_mirrored(&Vec::from_iter(files)).into_iter();
        fetched.map(|fetched| {
            let (slot, fetched) = fetched?;
            let map = fetched.and_then(|fetched| {
                let halving = Vec2::from(mirroring(&fetched).0.map(|is_mirrored| if is_mirrored { 0.5 } else { 1.0 }));
                let wrap = match fetched.modes.map(|mode| mode == WrappingMode::ClampToEdge) {
                    [false, false] => Wrap::Repeat,
                    [true, true] => Wrap::Clamp,
                    [_, is_second] => Wrap::ClampAlong(is_second.into()),
                };
                let texture = decoded.next().expect("each file that was found was decoded")?;
                Ok(TextureMap { texture, transform: Affine2::from_scale(halving) * slot.transform, wrap })
            });
            map.map_err(|cause| self.warnings.insert(format!("texture {} {cause}", slot.texture))).ok()
        })
    }

    pub fn material(&mut self, material: &gltf::json::Material) -> Material {
        let json = serde_json::to_value(material).unwrap_or_default();
        let (pbr, extensions) = (&json["pbrMetallicRoughness"], &json["extensions"]);
        let older = extensions.get("KHR_materials_pbrSpecularGlossiness");
        let number =
            |value: &Value, default: f32| value.as_f64().map_or(default, |number| (number as f32).clamp(0.0, 1e3));
        let factor = Vec4::deserialize(older.map_or(&pbr["baseColorFactor"], |older| &older["diffuseFactor"]));
        let factor = factor.unwrap_or(Vec4::ONE).clamp(Vec4::ZERO, Vec4::ONE);
        // Under a texture, the factors alone say nothing of what is metal.
        let specular = older
            .filter(|older| ["diffuseTexture", "specularGlossinessTexture"].iter().all(|key| older[key].is_null()));
        let specular = specular.and_then(|older| Vec3::deserialize(&older["specularFactor"]).ok()).unwrap_or_default();
        let (color, older_metal) = as_metal(factor.truncate(), specular.clamp(Vec3::ZERO, Vec3::ONE));
        let factor = color.extend(factor.w);
        let (mode, transmission) =
            (json["alphaMode"].as_str(), number(&extensions["KHR_materials_transmission"]["transmissionFactor"], 0.0));
        let channel = match mode {
            Some("MASK") => Channel::Cut((number(&json["alphaCutoff"], 0.5) / factor.w * 255.0).ceil() as u8),
            Some("BLEND") => Channel::Blended,
            _ => Channel::Opaque,
        };
        let mut slots = [
            Slot::read(older.map_or(&pbr["baseColorTexture"], |older| &older["diffuseTexture"]), channel),
            Slot::read(&json["emissiveTexture"], Channel::Opaque),
            Slot::read(&json["normalTexture"], Channel::Data),
            Slot::read(&pbr["metallicRoughnessTexture"], Channel::Data),
        ];
        let (set, wants_glow_map) = (slots.iter().flatten().next().map_or(0, |slot| slot.set), slots[1].is_some());
        for slot in slots.iter_mut().filter_map(|slot| slot.take_if(|slot| slot.set != set)) {
            self.warnings
                .insert(format!("texture {} was skipped: a material's images must share one UV map", slot.texture));
        }
        let [mut texture, emission_texture, normals, metal_roughness_map] = self.maps(slots.each_ref());
        // Leaves and fences are often exported as blended. As cut-outs they cast shadows and hide each other.
        let is_hard = channel == Channel::Blended
            && factor.w > 0.95
            && texture.as_ref().is_none_or(|map| map.texture.has_hard_alpha());
        if is_hard {
            [texture] = self.maps([&slots[0].take().map(|slot| Slot { channel: Channel::Color, ..slot })]);
        }
        let opacity = (channel == Channel::Blended && !is_hard).then_some(factor.w);
        let strength = number(&extensions["KHR_materials_emissive_strength"]["emissiveStrength"], 1.0);
        let emission =
            Vec3::deserialize(&json["emissiveFactor"]).unwrap_or_default().clamp(Vec3::ZERO, Vec3::splat(1e3))
                * strength;
        let metal_roughness = match older {
            Some(older) => MetalRoughness {
                roughness: 1.0 - number(&older["glossinessFactor"], 1.0).min(older_metal.max(0.6)),
                metal: older_metal,
                map: None,
            },
            None => MetalRoughness {
                roughness: number(&pbr["roughnessFactor"], 1.0).min(1.0),
                metal: number(&pbr["metallicFactor"], 1.0),
                map: metal_roughness_map,
            },
        };
        let mut look = MeshMaterial {
            color: factor.truncate().map(f32::sqrt),
            cutout: texture.clone().filter(|map| map.texture.has_holes),
            texture,
            emission: if wants_glow_map && emission_texture.is_none() { Vec3::ZERO } else { emission },
            emission_texture,
            // One that is rough all over is as good as matt, and quicker to draw so.
            metal_roughness: (metal_roughness.roughness < 0.65 || metal_roughness.map.is_some())
                .then_some(metal_roughness),
            normal_map: normals.map(|map| NormalMap { map, strength: number(&json["normalTexture"]["scale"], 1.0) }),
            opacity: opacity.or((transmission > 0.0).then_some((1.0 - transmission).max(CLEAREST))),
            ..MeshMaterial::NEUTRAL
        };
        if extensions.get("KHR_materials_unlit").is_some() {
            (look.emission, look.emission_texture, look.metal_roughness) =
                (factor.truncate() * UNLIT_GLOW, look.texture.clone(), None);
        }
        let alpha = match mode {
            Some("MASK") => Alpha::Cut(number(&json["alphaCutoff"], 0.5) / factor.w.max(f32::MIN_POSITIVE)),
            Some("BLEND") => Alpha::Blended,
            _ => Alpha::Ignored,
        };
        Material { look, set, alpha }
    }
}
