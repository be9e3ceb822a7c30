//! Reads a JSON value within the memory budget. Two bytes of text can take a hundred as a value.

use std::fmt;

use octweave_base::Error;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::budget::Budget;

/// Deserializes a [`Value`], and stops once it would exceed the budget.
pub(crate) struct BudgetedValue<'a> {
    budget: &'a Budget,
    bytes: usize,
    /// The budget's error, which serde's cannot carry.
    failure: &'a mut Option<Error>,
}

impl<'a> BudgetedValue<'a> {
    pub fn new(budget: &'a Budget, failure: &'a mut Option<Error>) -> Self {
        Self { budget, bytes: 0, failure }
    }
}

impl<'de> DeserializeSeed<'de> for &mut BudgetedValue<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Value, D::Error> {
        // A list starts with room for four, and doubles.
        self.bytes += 4 * size_of::<Value>();
        if let Err(error) = self.budget.validate(self.bytes) {
            *self.failure = Some(error);
            return Err(de::Error::custom("stopped"));
        }
        json.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident $kind:ty,)*) => {$(
        fn $method<E>(self, scalar: $kind) -> Result<Value, E> {
            Ok(scalar.into())
        }
    )*};
}

impl<'de> Visitor<'de> for &mut BudgetedValue<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    scalars!(visit_bool bool, visit_i64 i64, visit_u64 u64, visit_f64 f64, visit_str &str,);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element_seed(&mut *self).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = members.next_key()? {
            map.insert(key, members.next_value_seed(&mut *self)?);
        }
        Ok(map.into())
    }
}
