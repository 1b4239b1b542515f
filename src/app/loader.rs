//! Loads levels as the command line asks, and passes on their warnings.

use std::sync::Arc;

use crate::files::{Source, Store};
use crate::level::{self, Level, LevelError, LoadOptions};

#[derive(Clone, Default)]
pub struct Loader(pub LoadOptions);

impl Loader {
    pub fn load(&self, source: &Source) -> Result<Arc<Level>, LevelError> {
        let level = level::load(
            source,
            &LoadOptions { scale: self.0.scale.filter(|_| matches!(source.store, Store::Disk)), ..self.0.clone() },
        )?;
        level.warnings.iter().for_each(|warning| eprintln!("{warning}"));
        Ok(Arc::new(level))
    }
}
