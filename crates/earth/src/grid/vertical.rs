//! Which way a model's vertical axis counts.

use octweave_base::{Message, message, option};

use crate::Vertical;

/// A vertical axis, and how much is known of its direction.
pub(crate) struct VerticalAxis<'a> {
    name: &'a str,
    /// Whether it counts downward, if anything says so.
    down: Option<bool>,
    /// Whether the file does more than name it.
    is_stated: bool,
    /// Whether the user has said so.
    is_given: bool,
}

impl<'a> VerticalAxis<'a> {
    pub fn new(
        name: &'a str,
        down: Option<bool>,
        is_stated: bool,
        given: Option<Vertical>,
    ) -> Self {
        let down = given.map(|way| way == Vertical::Depth).or(down);
        Self { name, down, is_stated, is_given: given.is_some() }
    }

    pub fn is_down(&self) -> bool {
        self.down == Some(true)
    }

    /// The advice that reads it the other way.
    pub fn turn_over(&self) -> Option<Message> {
        let (other, word) =
            if self.is_down() { ("an elevation", "elevation") } else { ("a depth", "depth") };
        (!self.is_given).then(|| {
            message![
                format!("if {} is {other}, use ", self.name.escape_debug()),
                option("vertical").word(word)
            ]
        })
    }

    /// Turns its coordinates into heights, and warns if its direction is in doubt.
    pub fn to_heights(&self, values: &mut [f64]) -> Option<Message> {
        let doubt = match self.down {
            None if values.iter().all(|z| *z >= 0.0) => Some("is taken to point up"),
            Some(true) if !self.is_stated && values.iter().all(|depth| *depth <= 0.0) => {
                Some("is never above 0, so the model lies above the ground")
            }
            _ => None,
        };
        if self.is_down() {
            values.iter_mut().for_each(|depth| *depth = 0.0 - *depth);
        }
        Some(message![format!("{} {}; ", self.name.escape_debug(), doubt?), self.turn_over()?])
    }
}
