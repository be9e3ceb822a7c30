//! The axes along which an image's planes are stored, and how they make slices and frames.

use octweave_base::{Error, Message, Result};

use crate::header::checked_product;

/// Each axis's letter and length, fastest first. `Z` counts slices, `C` channels and `T` time
/// steps. The lengths' product is known not to overflow.
#[derive(Clone, Debug)]
pub(super) struct Axes(Vec<(char, usize)>);

impl Axes {
    pub fn new(axes: Vec<(char, usize)>) -> Result<Self> {
        match checked_product(&Vec::from_iter(axes.iter().map(|axis| axis.1)))? {
            0 => Err(Error::input("the description gives an axis the length 0")),
            _ => Ok(Self(axes)),
        }
    }

    /// A plain stack of slices.
    pub fn stack(slices: usize) -> Self {
        Self(vec![('Z', slices)])
    }

    pub fn planes(&self) -> usize {
        self.0.iter().map(|axis| axis.1).product()
    }

    pub fn slices(&self) -> usize {
        self.0.iter().filter(|axis| axis.0 == 'Z').map(|axis| axis.1).product()
    }

    pub fn frames(&self) -> usize {
        self.planes() / self.slices()
    }

    /// The axes for `found` planes, where the description may have counted others.
    pub fn fitted(mut self, found: usize, warnings: &mut Vec<Message>) -> Result<Self> {
        let due = self.planes();
        let conflict = format!("the description lists {due} images, but there are {found}");
        if self.frames() == 1 {
            if due > 1 && due != found {
                warnings.push(format!("{conflict}; all are read as slices").into());
            }
            return Ok(Self::stack(found));
        }
        if !found.is_multiple_of(due) {
            return Err(Error::input(format!("{conflict}, so their order is unknown")));
        }
        if found > due {
            warnings.push(format!("{conflict}; the others are read as further frames").into());
            self.0.push(('T', found / due));
        }
        Ok(self)
    }

    /// A volume of one slice is of no use, and such a stack has usually been mislabelled. So its
    /// slowest axis becomes z.
    pub fn ensure_slices(&mut self, warnings: &mut Vec<Message>) {
        if self.slices() == 1
            && let Some((letter, count)) = self.0.iter_mut().rfind(|axis| axis.1 > 1)
        {
            let what = match std::mem::replace(letter, 'Z') {
                'C' => "channels".to_owned(),
                'T' => "time steps".to_owned(),
                other => format!("images along {other}"),
            };
            let said = format!("the description has one slice and {count} {what}");
            warnings.push(format!("{said}, so those are read as slices along z").into());
        }
    }

    /// The stored position of a frame's slice. Among frames, channels count fastest.
    pub fn plane(&self, mut frame: usize, mut slice: usize) -> usize {
        let mut plane = 0;
        for is_channel in [true, false] {
            let mut stride = 1;
            for &(letter, count) in &self.0 {
                if (letter == 'C') == is_channel {
                    let left = if letter == 'Z' { &mut slice } else { &mut frame };
                    plane += *left % count * stride;
                    *left /= count;
                }
                stride *= count;
            }
        }
        plane
    }
}
