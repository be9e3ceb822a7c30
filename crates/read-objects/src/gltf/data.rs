//! A glTF file's JSON, its buffers, and the arrays of numbers in them.

use std::borrow::Cow;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use octweave_base::text::quoted;
use octweave_base::{Error, Result};
use octweave_text::{decode, decode_lines};
use octweave_volume::SampleType;
use serde_json::Value;

use crate::binary::{number, slice, u32_at};
use crate::collector::Collector;
use crate::parse::Locate;

pub(super) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn integer(value: &Value, what: &str) -> Result<usize> {
    let number = value.as_f64().filter(|number| f64::from(*number as u32) == *number);
    number
        .map(|number| number as usize)
        .ok_or_else(|| Error::input(format!("the {what} is missing, or is no whole number")))
}

fn integer_or(owner: &Value, key: &str, default: usize) -> Result<usize> {
    owner.get(key).map_or(Ok(default), |value| integer(value, key))
}

/// A component's type, and the value that stands for 1 if it is normalized.
fn component(owner: &Value) -> Result<(SampleType, f64)> {
    Ok(match integer(&owner["componentType"], "componentType")? {
        5120 => (SampleType::I8, 127.0),
        5121 => (SampleType::U8, 255.0),
        5122 => (SampleType::I16, 32767.0),
        5123 => (SampleType::U16, 65535.0),
        5125 => (SampleType::U32, u32::MAX.into()),
        5126 => (SampleType::F32, 1.0),
        other => return Err(Error::input(format!("{other} is no componentType"))),
    })
}

/// The JSON of a GLB file, and its binary chunk.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    if u32_at(bytes, 4)? != 2 {
        return Err(Error::input("only version 2 of glTF is supported"));
    }
    let bytes = slice(bytes, 0, u32_at(bytes, 8)?)?;
    let chunk = |at: usize| slice(bytes, at + 8, u32_at(bytes, at)?);
    let json = chunk(12)?;
    let next = 20 + json.len();
    Ok((json, (next < bytes.len()).then(|| chunk(next)).transpose()?))
}

fn unescaped(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    decode(&bytes).into_owned()
}

fn load(uri: &str, path: &Path, out: &mut Collector) -> Result<Vec<u8>> {
    if let Some((_, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,"))
    {
        out.charge_transient(data.len())?;
        return STANDARD_NO_PAD
            .decode(data.trim_end_matches('='))
            .map_err(|_| Error::input("its data is not base64"));
    }
    if uri.contains(':') || unescaped(uri).starts_with('/') {
        return Err(Error::input(format!("{} is not a relative path", quoted(uri))));
    }
    out.bytes(&path.with_file_name(unescaped(uri)))
}

pub(super) struct Document<'a> {
    pub json: Value,
    buffers: Vec<Cow<'a, [u8]>>,
}

impl<'a> Document<'a> {
    pub fn open(path: &Path, bytes: &'a [u8], out: &mut Collector) -> Result<Self> {
        let (text, binary) =
            if bytes.starts_with(b"glTF") { chunks(bytes)? } else { (bytes, None) };
        let values = text.iter().filter(|byte| matches!(byte, b',' | b'{' | b'[')).count();
        out.charge_transient(2 * text.len() + 200 * values)?;
        let json: Value = serde_json::from_str(decode_lines(text.to_vec()).trim_end_matches('\0'))
            .map_err(|error| Error::input(format!("this is not glTF: {error}")))?;
        if !json["asset"]["version"].as_str().is_some_and(|version| version.starts_with('2')) {
            return Err(Error::input("only version 2 of glTF is supported"));
        }
        let mut required = items(&json["extensionsRequired"]).iter().filter_map(Value::as_str);
        if let Some(name) = required.find(|name| name.ends_with("_compression")) {
            return Err(Error::input(format!("the extension {} is not supported", quoted(name)))
                .with_hint("export the file without compression"));
        }
        let buffer = |(number, buffer): (usize, &Value)| match (buffer["uri"].as_str(), binary) {
            (Some(uri), _) => load(uri, path, out).map(Cow::Owned).at("buffer", number),
            (None, binary) => Ok(Cow::Borrowed(binary.filter(|_| number == 0).unwrap_or_default())),
        };
        let buffers =
            items(&json["buffers"]).iter().enumerate().map(buffer).collect::<Result<_>>()?;
        Ok(Self { json, buffers })
    }

    /// The item with index `number` in a top-level list, such as `nodes`.
    pub fn item(&self, list: &str, number: &Value) -> Result<&Value> {
        let all = items(&self.json[list]);
        all.get(integer(number, "index")?).ok_or_else(|| {
            Error::input(format!(
                "the index {number} is out of range: there are {} {list}",
                all.len()
            ))
        })
    }

    /// `count` rows of `width` numbers, from the view and the offset that `owner` names.
    fn rows(
        &self,
        owner: &Value,
        kind: SampleType,
        count: usize,
        width: usize,
    ) -> Result<Vec<f64>> {
        let view = self.item("bufferViews", &owner["bufferView"])?;
        self.item("buffers", &view["buffer"])?;
        let buffer = &self.buffers[integer(&view["buffer"], "buffer")?];
        let bytes = slice(
            buffer,
            integer_or(view, "byteOffset", 0)?,
            integer(&view["byteLength"], "byteLength")?,
        )?;
        let (start, size) = (integer_or(owner, "byteOffset", 0)?, width * kind.size());
        let (stride, mut values) = (integer_or(view, "byteStride", 0)?.max(size), Vec::new());
        for row in 0..count {
            let mut row = slice(bytes, start + row * stride, size)?;
            for _ in 0..width {
                values.push(number(&mut row, kind, false)?);
            }
        }
        Ok(values)
    }

    fn values(&self, accessor: &Value, shape: &str, out: &mut Collector) -> Result<Vec<f64>> {
        if accessor["type"] != shape {
            return Err(Error::input(format!("its type is not {shape}")));
        }
        let (count, width) =
            (integer(&accessor["count"], "count")?, if shape == "VEC3" { 3 } else { 1 });
        let (kind, one) = component(accessor)?;
        out.charge_transient(16 * count * width)?;
        let mut values = match accessor.get("bufferView") {
            // Without a view the values are zeros, by the specification.
            None => {
                out.budget.spend(4 * count * width, "an accessor has a huge count and no data")?;
                vec![0.0; count * width]
            }
            _ => self.rows(accessor, kind, count, width)?,
        };
        if let Some(sparse) = accessor.get("sparse") {
            let changed = integer(&sparse["count"], "count")?;
            if changed > count {
                return Err(Error::input(format!("it changes {changed} of its {count} values")));
            }
            let places =
                self.rows(&sparse["indices"], component(&sparse["indices"])?.0, changed, 1)?;
            for (place, row) in
                places.iter().zip(self.rows(&sparse["values"], kind, changed, width)?.chunks(width))
            {
                let place = crate::mesh::vertex_index(*place, count, 0)? as usize;
                values[place * width..][..width].copy_from_slice(row);
            }
        }
        if accessor["normalized"] == true && kind != SampleType::F32 {
            values.iter_mut().for_each(|value| *value = (*value / one).max(-1.0));
        }
        Ok(values)
    }

    /// An accessor's numbers. Its `shape` must be `VEC3` or `SCALAR`.
    pub fn accessor(&self, number: &Value, shape: &str, out: &mut Collector) -> Result<Vec<f64>> {
        self.values(self.item("accessors", number)?, shape, out).at("accessor", number)
    }
}
