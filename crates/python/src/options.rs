//! Keyword arguments, as the Python half has checked them, and the options that they stand for.

use std::path::PathBuf;
use std::str::FromStr;

use octweave_api::commands::{
    ExportOptions, LabelOptions, LabelSettings, ModelOptions, ModelSettings, VolumeOptions,
    WriterOptions, export_format, parse_dtype,
};
use octweave_api::{Error, NoData, Result};
use pyo3::prelude::*;

/// Parses a keyword's text, and names the keyword if that fails.
pub fn parsed<T: FromStr<Err = Error>>(keyword: &str, text: Option<String>) -> Result<Option<T>> {
    text.map(|text| text.parse().map_err(|error: Error| error.at(keyword))).transpose()
}

/// The value of `no_data`: a word, a number, or a number for each variable.
#[derive(FromPyObject)]
enum NoDataKeyword {
    Text(String),
    Value(f64),
    Values(Vec<(String, f64)>),
}

/// The keywords for a velocity model.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ModelKeywords {
    fmax: Option<f64>,
    ppw: Option<f64>,
    vs_min: Option<f64>,
    surface_size: Option<f64>,
    derive: Option<Vec<(String, String)>>,
    fields: Option<Vec<String>>,
    units: Option<Vec<(String, String)>>,
    columns: Option<Vec<String>>,
    r#use: Option<Vec<(String, String)>>,
    vp_vs_ratio: Option<f64>,
    reference: Option<PathBuf>,
    layers: Option<String>,
    projection: Option<String>,
    missing_value: Option<f64>,
    no_data: Option<NoDataKeyword>,
    water: Option<String>,
    lonlat_box: Option<[[f64; 3]; 2]>,
    vertical: Option<String>,
    topography: Option<PathBuf>,
    depth_from: Option<String>,
}

impl ModelKeywords {
    pub fn options(self) -> Result<ModelOptions> {
        let settings = ModelSettings {
            fields: self.fields,
            units: self.units.unwrap_or_default(),
            aliases: self.r#use.unwrap_or_default(),
            derive: self.derive.unwrap_or_default(),
            columns: self.columns,
            missing_value: self.missing_value,
            layers: parsed("layers", self.layers)?,
            reference: self.reference,
            vp_vs_ratio: self.vp_vs_ratio,
            projection: parsed("projection", self.projection)?,
            no_data: match self.no_data {
                Some(NoDataKeyword::Text(text)) => parsed("no_data", Some(text))?,
                Some(NoDataKeyword::Value(value)) => Some(NoData::Value(value)),
                Some(NoDataKeyword::Values(values)) => Some(NoData::Values(values)),
                None => None,
            },
            water: parsed("water", self.water)?,
            region: None,
            lonlat_region: self.lonlat_box,
            vertical: parsed("vertical", self.vertical)?,
            topography: self.topography,
            depth_from: parsed("depth_from", self.depth_from)?,
        };
        Ok(ModelOptions {
            fmax: self.fmax,
            ppw: self.ppw,
            vs_min: self.vs_min,
            surface_size: self.surface_size,
            settings,
        })
    }
}

/// The keywords for a label image.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct LabelKeywords {
    labels: bool,
    threshold: Option<f64>,
    otsu: bool,
    gaussian: Option<f64>,
    skin: Option<u32>,
    keep_background: bool,
    max_size: Option<u32>,
    largest_component: bool,
}

impl LabelKeywords {
    pub fn options(&self) -> LabelOptions {
        let Self {
            labels,
            threshold,
            otsu,
            gaussian,
            skin,
            keep_background,
            max_size,
            largest_component,
        } = *self;
        LabelOptions {
            labels,
            settings: LabelSettings {
                threshold,
                otsu,
                gaussian,
                skin,
                keep_background,
                max_size,
                largest_component,
            },
        }
    }
}

/// The keywords for reading a volume.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct VolumeKeywords {
    frame: Option<usize>,
    variable: Option<String>,
    grid: Option<PathBuf>,
    shape: Option<[usize; 3]>,
    /// As NumPy writes a type, with its byte order.
    dtype: Option<String>,
    big_endian: bool,
    offset: Option<u64>,
    spacing: Option<[f64; 3]>,
}

impl VolumeKeywords {
    pub fn options(self) -> Result<VolumeOptions> {
        let Self { frame, variable, grid, shape, dtype, big_endian, offset, spacing } = self;
        let dtype = dtype.as_deref().map(parse_dtype).transpose();
        let (dtype, is_big) = dtype
            .map_err(|error| error.with_kind(octweave_api::ErrorKind::Argument).at("dtype"))?
            .unzip();
        let (big_endian, offset) = (big_endian || is_big == Some(true), offset.unwrap_or(0));
        Ok(VolumeOptions {
            frame,
            variable,
            grid,
            shape,
            dtype,
            big_endian,
            offset,
            spacing,
            wants_labels: false,
        })
    }
}

/// The keywords of `export`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExportKeywords {
    format: Option<String>,
    r#box: Option<Vec<f64>>,
    materials: Option<String>,
    bins: Option<u32>,
    parts: Option<u32>,
    compress: bool,
    faces: bool,
    temperature: bool,
    tetrahedra: bool,
    order: Option<u8>,
    fit: Option<PathBuf>,
    fit_value: Option<f64>,
}

impl ExportKeywords {
    pub fn options(self, output: PathBuf) -> Result<ExportOptions> {
        let Self {
            format,
            r#box: region,
            materials,
            bins,
            parts,
            compress,
            faces,
            temperature,
            tetrahedra,
            order,
            fit,
            fit_value,
        } = self;
        let format = format.as_deref().map(export_format).transpose()?;
        Ok(ExportOptions {
            output,
            format,
            region,
            writer: WriterOptions {
                materials,
                bins,
                parts,
                compress,
                faces,
                omits_temperature: !temperature,
                tetrahedra,
                order,
                fit,
                fit_value,
            },
        })
    }
}
