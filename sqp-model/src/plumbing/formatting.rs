//! Telling the recorder where the text of a `println!` or a `format!` goes.

use crate::record::{Destination, Site, with_recorder};

/// Formatting in progress. `Formatting::printed().of(println!(..))` lasts for just that macro.
pub struct Formatting {
    outer: Option<Destination>,
}

impl Formatting {
    /// The text is printed, so the model need not run again when a value in it changes.
    #[must_use]
    pub fn printed() -> Self {
        Self::begin(Destination::Terminal)
    }

    /// The text is kept by the code at this place.
    #[must_use]
    pub fn kept(file: &'static str, line: u32) -> Self {
        Self::begin(Destination::Text(Some(Site { file, line })))
    }

    /// Ends it, and passes its result on.
    pub fn of<T>(self, result: T) -> T {
        result
    }

    fn begin(destination: Destination) -> Self {
        let outer = with_recorder(|recorder| recorder.format_to(destination));
        Self { outer }
    }
}

impl Drop for Formatting {
    fn drop(&mut self) {
        if let Some(outer) = self.outer {
            with_recorder(|recorder| recorder.format_to(outer));
        }
    }
}

/// Stands for the expression that it is given, where the syntax tree has room only for a macro.
#[doc(hidden)]
#[macro_export]
macro_rules! __expression {
    ($expression:expr) => {
        $expression
    };
}
