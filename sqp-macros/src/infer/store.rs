//! What is carried from pass to pass: a shape for each local, parameter, result and field.

use std::collections::HashMap;

use super::shape::{MAX_FIELDS, Shape};
use super::site::{Place, Site, Step};

/// Mutable references nest no deeper than this, except in a cycle.
const MAX_INDIRECTIONS: usize = 4;

/// Tells apart the sites that belong to another.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Key {
    Nth(usize),
    Parameter(usize),
    Result,
    Member(String),
    /// The copy of a function for these arguments.
    Arguments(Vec<Shape>),
    /// The copy of a function that all deep recursion shares.
    Shared,
}

/// An expression's shape, and where an assignment to it would go.
#[derive(Clone)]
pub(super) struct Located {
    pub(super) shape: Shape,
    pub(super) places: Vec<Place>,
}

#[derive(Default)]
struct Slot {
    /// What it was declared with last. A callback may see it through a reference before this
    /// pass gets to the declaration.
    initial: Shape,
    /// What `initial` was at the end of the last pass.
    former_initial: Shape,
    /// What this pass has written to it.
    written: Shape,
    /// What the last pass wrote.
    remembered: Shape,
}

pub(super) struct Store {
    sites: HashMap<(Site, Key), Site>,
    slots: Vec<Slot>,
}

impl From<Shape> for Located {
    fn from(shape: Shape) -> Self {
        Self {
            shape,
            places: Vec::new(),
        }
    }
}

impl Step {
    fn of(self, shape: &Shape) -> Shape {
        match self {
            Self::Element => shape.element(),
            Self::Field(index) => shape.field(index),
        }
    }

    /// The least shape that has `part` here.
    fn around(self, part: Shape) -> Shape {
        match self {
            Self::Element => part.many(),
            Self::Field(index) => {
                // The tuple's length is unknown, and its other fields must have room.
                let mut fields = vec![Shape::Never; MAX_FIELDS.max(index + 1)];
                fields[index] = part;
                Shape::Tuple(fields)
            }
        }
    }
}

impl Located {
    pub(super) fn part(&self, step: Step) -> Self {
        let extend = |place: &Place| Place {
            site: place.site,
            steps: [&place.steps[..], &[step]].concat(),
        };
        Self {
            shape: step.of(&self.shape),
            places: self.places.iter().map(extend).collect(),
        }
    }

    /// The shape of `&mut` of this.
    pub(super) fn borrowed(self) -> Shape {
        if self.places.is_empty() || matches!(self.shape, Shape::Mutable(_)) {
            return self.shape;
        }
        Shape::Mutable(self.places)
    }
}

impl Store {
    pub(super) fn new() -> Self {
        Self {
            sites: HashMap::new(),
            slots: vec![Slot::default()],
        }
    }

    pub(super) fn site(&mut self, owner: Site, key: Key) -> Site {
        *self.sites.entry((owner, key)).or_insert_with(|| {
            self.slots.push(Slot::default());
            Site(self.slots.len() - 1)
        })
    }

    pub(super) fn read(&self, site: Site) -> Shape {
        let slot = &self.slots[site.0];
        slot.initial.join(&slot.written).join(&slot.remembered)
    }

    pub(super) fn locate(&self, site: Site) -> Located {
        Located {
            shape: self.read(site),
            places: vec![site.into()],
        }
    }

    /// Declares the site, and returns its shape with all that will be written to it.
    pub(super) fn declare(&mut self, site: Site, shape: Shape) -> Shape {
        self.slots[site.0].initial = shape;
        self.read(site)
    }

    /// Makes the site wide enough for `shape`, and returns what it then is.
    pub(super) fn widen(&mut self, site: Site, shape: &Shape) -> Shape {
        let slot = &mut self.slots[site.0];
        slot.written = slot.written.join(shape);
        self.read(site)
    }

    /// As [`Self::widen`], for what an expression stands for.
    pub(super) fn write(&mut self, target: &Located, shape: &Shape) -> Shape {
        let joined = target.shape.join(shape);
        // Several places must agree with each other too.
        let part = if target.places.len() > 1 {
            &joined
        } else {
            shape
        };
        for place in &target.places {
            let whole = place
                .steps
                .iter()
                .rfold(part.clone(), |part, step| step.around(part));
            self.widen(place.site, &whole);
        }
        joined
    }

    /// What `value` refers to, if it is a mutable reference.
    pub(super) fn follow(&self, mut value: Located) -> Located {
        for _ in 0..MAX_INDIRECTIONS {
            let Shape::Mutable(places) = value.shape else {
                return value;
            };
            let read = |place: &Place| {
                place
                    .steps
                    .iter()
                    .fold(self.read(place.site), |shape, step| step.of(&shape))
            };
            let shape = places
                .iter()
                .fold(Shape::Never, |all, place| all.join(&read(place)));
            value = Located { shape, places };
        }
        Shape::UNKNOWN.into()
    }

    /// The shape with each mutable reference replaced by what it refers to.
    pub(super) fn resolve(&self, shape: &Shape) -> Shape {
        shape.map(&|leaf| self.follow(leaf.clone().into()).shape)
    }

    /// Ends a pass, and says whether it is a fixed point: it wrote exactly what it had assumed.
    /// Unless told to `keep` them, this drops the shapes that earlier passes wrote and it did not.
    pub(super) fn settle(&mut self, keep: bool) -> bool {
        let mut settled = true;
        for slot in &mut self.slots {
            let mut learnt = std::mem::take(&mut slot.written).doubted();
            if keep {
                learnt = learnt.join(&slot.remembered);
            }
            settled &= learnt == slot.remembered;
            slot.remembered = learnt;
            settled &= slot.initial == slot.former_initial;
            slot.former_initial.clone_from(&slot.initial);
        }
        settled
    }
}
