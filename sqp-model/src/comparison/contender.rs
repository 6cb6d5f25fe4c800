//! The forms in which the runs of a comparison may be given.

use sqp_core::{Hessian, Options};

use sealed::Entry;

/// One run of [`Model::compare`](crate::Model::compare): `(label, Options)`, `(label, Hessian)`,
/// or a [`Hessian`] alone, labelled `Exact`, `Lbfgs(5)` and so on. A reference to one will also do.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a strategy or a labelled set of options",
    note = "write `Hessian::Bfgs`, `(\"label\", Hessian::Bfgs)` or `(\"label\", options)`"
)]
pub trait Contender: Entry {}

impl Contender for Hessian {}
impl<L: AsRef<str>> Contender for (L, Hessian) {}
impl<L: AsRef<str>> Contender for (L, Options) {}
impl<L: AsRef<str>> Contender for (L, &Options) {}
impl<T: Contender> Contender for &T {}

mod sealed {
    pub trait Entry {
        fn entry(&self) -> (String, super::Options);
    }
}

impl Entry for Hessian {
    fn entry(&self) -> (String, Options) {
        (self.to_string(), *self).entry()
    }
}

impl<L: AsRef<str>> Entry for (L, Hessian) {
    fn entry(&self) -> (String, Options) {
        (&self.0, Options::default().hessian(self.1)).entry()
    }
}

impl<L: AsRef<str>> Entry for (L, Options) {
    fn entry(&self) -> (String, Options) {
        (&self.0, &self.1).entry()
    }
}

impl<L: AsRef<str>> Entry for (L, &Options) {
    fn entry(&self) -> (String, Options) {
        (self.0.as_ref().to_owned(), self.1.clone())
    }
}

impl<T: Entry> Entry for &T {
    fn entry(&self) -> (String, Options) {
        T::entry(self)
    }
}
