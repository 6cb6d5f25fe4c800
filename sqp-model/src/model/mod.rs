//! The model that users hold.

/// A nonlinear program, made by `model!`.
pub struct Model<'a> {
    body: Box<dyn Send + Sync + 'a>,
}

impl<'a> Model<'a> {
    pub(crate) fn from_body(body: impl Send + Sync + 'a) -> Self {
        Self {
            body: Box::new(body),
        }
    }
}
