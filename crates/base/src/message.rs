//! Errors, hints and warnings that name options without saying how to spell them.
//!
//! The same option is `--no-data void` to the command and `no_data="void"` to Python. So the engine
//! keeps the option as data within the sentence, and each front supplies a [`Spelling`].

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

/// A sentence for the user. [`message!`](crate::message!) joins one from its parts. It has no
/// `Display`, since only a front knows how to spell it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Message(Vec<Part>);

/// A stretch of a [`Message`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Part {
    /// Text that every front shows as it is.
    Text(String),
    /// One option.
    Option(OptionName),
    /// The front's word for options in general, such as "flags".
    Options,
    /// One of the commands, such as `info`.
    Command(String),
}

/// An option's name in snake case, and perhaps a value to give it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OptionName {
    /// The name, such as `no_data`.
    pub name: String,
    /// The value that is advised.
    pub value: Option<OptionValue>,
}

/// An option's value, with enough of its type to write it as a flag or in Python.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum OptionValue {
    /// On or off.
    Switch(bool),
    /// A number, or a placeholder such as `TABLE`. It needs no quotes.
    Literal(String),
    /// A string.
    Word(String),
    /// Several values.
    List(Vec<Self>),
    /// One key of a map, and its value.
    Entry(String, Box<Self>),
}

/// Names an option in a message.
pub fn option(name: &str) -> OptionName {
    OptionName { name: name.to_owned(), value: None }
}

/// Names a command in a message.
pub fn command(name: &str) -> Part {
    Part::Command(name.to_owned())
}

impl OptionValue {
    fn numbers(numbers: [impl Display; 3]) -> Self {
        Self::List(numbers.map(|number| Self::Literal(number.to_string())).into())
    }
}

impl OptionName {
    /// With any value.
    pub fn with(self, value: OptionValue) -> Self {
        Self { value: Some(value), ..self }
    }

    /// Turned on or off.
    pub fn switch(self, is_on: bool) -> Self {
        self.with(OptionValue::Switch(is_on))
    }

    /// With a number or a placeholder.
    pub fn literal(self, value: impl Display) -> Self {
        self.with(OptionValue::Literal(value.to_string()))
    }

    /// With a string.
    pub fn word(self, value: impl Display) -> Self {
        self.with(OptionValue::Word(value.to_string()))
    }

    /// With a list of strings.
    pub fn words<const N: usize>(self, words: [&str; N]) -> Self {
        self.with(OptionValue::List(words.map(|word| OptionValue::Word(word.to_owned())).into()))
    }

    /// With a number for each axis.
    pub fn numbers(self, numbers: [impl Display; 3]) -> Self {
        self.with(OptionValue::numbers(numbers))
    }

    /// With the least and the greatest corner of a box.
    pub fn corners(self, corners: [[impl Display; 3]; 2]) -> Self {
        self.with(OptionValue::List(corners.map(OptionValue::numbers).into()))
    }

    /// With a string under a key.
    pub fn entry(self, key: impl Display, word: impl Display) -> Self {
        self.with(OptionValue::Entry(key.to_string(), OptionValue::Word(word.to_string()).into()))
    }
}

/// Names the `memory` option with a budget of at least so many bytes.
pub fn memory_option(bytes: u64) -> OptionName {
    option("memory").word(format_args!("{}MiB", bytes.div_ceil(1 << 20)))
}

/// Without quotes or brackets, as in `vs=km/s` or `1,2,3`.
impl Display for OptionValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(is_on) => is_on.fmt(f),
            Self::Literal(text) | Self::Word(text) => f.write_str(text),
            Self::List(all) => Vec::from_iter(all.iter().map(Self::to_string)).join(",").fmt(f),
            Self::Entry(key, value) => write!(f, "{key}={value}"),
        }
    }
}

/// How a front writes options and commands.
pub trait Spelling {
    /// One option, with its value if it has one.
    fn option(&self, option: &OptionName) -> String;
    /// The word for options in general.
    fn options(&self) -> &'static str;
    /// One command.
    fn command(&self, name: &str) -> String;
}

/// The spelling of the Rust library, such as `` `no_data(void)` ``.
pub struct Plain;

impl Spelling for Plain {
    fn option(&self, OptionName { name, value }: &OptionName) -> String {
        value.as_ref().map_or_else(|| format!("`{name}`"), |value| format!("`{name}({value})`"))
    }

    fn options(&self) -> &'static str {
        "options"
    }

    fn command(&self, name: &str) -> String {
        format!("`{name}`")
    }
}

impl Message {
    /// The parts of several messages, one after another.
    pub fn concat(messages: &mut [Self]) -> Self {
        Self(messages.iter_mut().flat_map(|message| message.0.drain(..)).collect())
    }

    /// Whether another message was joined on as its end.
    pub fn ends_with(&self, end: &Self) -> bool {
        self.0.ends_with(&end.0)
    }

    /// Puts a prefix before the name of each option.
    pub fn prefix_options(&mut self, prefix: &str) {
        for part in &mut self.0 {
            if let Part::Option(option) = part {
                option.name.insert_str(0, prefix);
            }
        }
    }

    /// The sentence as a front shows it.
    pub fn spelled(&self, spelling: &dyn Spelling) -> String {
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Option(option) => spelling.option(option),
            Part::Options => spelling.options().to_owned(),
            Part::Command(name) => spelling.command(name),
        };
        self.0.iter().map(spell).collect()
    }
}

impl From<Part> for Message {
    fn from(part: Part) -> Self {
        Self(vec![part])
    }
}

impl From<OptionName> for Message {
    fn from(option: OptionName) -> Self {
        Part::Option(option).into()
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Part::Text(text).into()
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// Joins text, options and other messages: `message!["try ", option("water").word("void")]`.
#[macro_export]
macro_rules! message {
    ($($part:expr),+ $(,)?) => {
        $crate::Message::concat(&mut [$($crate::Message::from($part)),+])
    };
}
