//! What receivers have in common.

use num_complex::Complex32;

use crate::error::Result;

/// Takes a stream in pieces of any size, and reports on it. The reports do not depend on the pieces.
pub(crate) trait Receive {
    type Report;

    /// Takes the next samples of each antenna, equally many.
    fn push(&mut self, antennas: &[&[Complex32]], reports: &mut Vec<Self::Report>) -> Result<()>;

    /// Reports what remains once the stream has ended.
    fn finish(&mut self, reports: &mut Vec<Self::Report>) -> Result<()>;

    /// The reports on a whole stream.
    fn whole(&mut self, antennas: &[&[Complex32]]) -> Result<Vec<Self::Report>> {
        let mut reports = Vec::new();
        self.push(antennas, &mut reports)?;
        self.finish(&mut reports)?;
        Ok(reports)
    }
}
