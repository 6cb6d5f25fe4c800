//! Names for the locals, parameters, results and fields of the code, and for their parts.

/// Names the same spot of the code, in the same copy of its function, in every pass.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Site(pub(super) usize);

impl Site {
    pub(super) const MODEL: Self = Self(0);
}

/// Part of what a site holds.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub(super) site: Site,
    pub(super) steps: Vec<Step>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Step {
    Element,
    Field(usize),
}

impl From<Site> for Place {
    fn from(site: Site) -> Self {
        Self {
            site,
            steps: Vec::new(),
        }
    }
}
