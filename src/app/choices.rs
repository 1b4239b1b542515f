//! The words by which the command line names the renderer's choices, and their help.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::render::{Mode, Occlusion, SlicedField, View};
use crate::scene::Surface;

impl ValueEnum for Mode {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let word = PossibleValue::new;
        Some(match self {
            Self::Patches => word("patches").help("Cone-marched quads, interpolated where that is shown to be safe"),
            Self::Cones => word("cones").help("Cone-marched quads, then every pixel traced and lit"),
            Self::Reference => word("reference").help("Every pixel traced by plain sphere tracing, and lit in full"),
            Self::Relaxed => word("relaxed").help("Every pixel, by over-relaxed sphere tracing"),
            Self::Accelerated => word("accelerated").help("Every pixel, with steps that assume the surface is a plane"),
            Self::Segment => word("segment").help("Every pixel, with steps scaled by the field's slope along the ray"),
        })
    }
}

impl ValueEnum for Surface {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Exact, Self::Field]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Exact => PossibleValue::new("exact").help("The mesh's own triangles"),
            Self::Field => PossibleValue::new("field").help("Its baked field alone"),
        })
    }
}

impl ValueEnum for Occlusion {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Taps, Self::Cones, Self::Off]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Taps => PossibleValue::new("taps").help("Five samples along the normal"),
            Self::Cones => PossibleValue::new("cones").help("Six cones over the hemisphere"),
            Self::Off => PossibleValue::new("off"),
        })
    }
}

impl ValueEnum for SlicedField {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Solids, Self::Merged]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Solids => PossibleValue::new("solids").help("The solids' own fields"),
            Self::Merged => PossibleValue::new("merged").help("The merged field, which long rays read"),
        })
    }
}

impl ValueEnum for View {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let word = PossibleValue::new;
        Some(match self {
            Self::Shaded => word("shaded"),
            Self::Depth => word("depth"),
            Self::Normals => word("normals"),
            Self::LocalNormals => word("local-normals").help("Normals in each object's own space"),
            Self::Steps => word("steps").help("A heat map of the steps taken by each pixel's ray"),
            Self::Quads => word("quads").help("The subdivision: patches green, sky blue, traced blocks red"),
            Self::Shadow => word("shadow"),
            Self::Ao => word("ao"),
            Self::Slice => word("slice").help("The field's contours on a plane, with brick borders"),
            Self::Albedo => word("albedo").help("The base colour, with no light"),
            Self::Indirect => word("indirect").help("Sky and bounced light alone"),
        })
    }
}
