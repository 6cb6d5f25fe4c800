//! A model's values at many points, without derivatives.

use sqp_core::Problem;

use super::Model;
use super::functions::Functions;
use crate::Error;

pub(crate) struct Sampler<'m>(Functions<'m>);

impl Model<'_> {
    pub(crate) fn sampler(&self) -> Result<Sampler<'_>, Error> {
        Ok(Sampler(Functions::new(
            self.instance()?,
            self.body.as_ref(),
        )))
    }
}

impl Sampler<'_> {
    /// Gives the objective at `x` and fills in the rows, with NaN for what is undefined. It fails
    /// where a solve would give up on the model's code.
    pub(crate) fn sample(&mut self, x: &[f64], rows: &mut [f64]) -> Result<f64, Error> {
        let objective = self.0.evaluate(x, rows);
        self.0.take_fatal_error().map_or(Ok(objective), Err)
    }
}
