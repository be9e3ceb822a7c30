//! `octweave info`.

use std::path::Path;

use octweave_api::commands::{
    CellListReport, DatabaseReport, EtreeReport, InfoOptions, InfoReport, ModelGrid, ModelReport,
    NamedSets, RecipeReport,
};
use octweave_api::{Resources, Result, commands};
use octweave_base::text::{counted, grouped, quoted, rounded};

use crate::flags::model::ReadArgs;
use crate::flags::volume::VolumeArgs;
use crate::printout::{Lines, Printout, times};
use crate::summaries::volume::span;

pub(crate) fn run(
    file: &Path,
    model: &ReadArgs,
    volume: &VolumeArgs,
    resources: &Resources,
) -> Result<Printout> {
    let options =
        InfoOptions { file: file.to_owned(), model: model.settings(), volume: volume.options() };
    let (outcome, mut lines) = (commands::info(&options, resources)?, Lines::new(file.display()));
    match &outcome.report {
        InfoReport::Database(report) => describe_database(&mut lines, report),
        InfoReport::Index { octree, samples } => {
            lines.octree(octree);
            lines.samples(samples);
        }
        InfoReport::Volume(report) => {
            lines.add("format", report.format);
            if report.frames > 1 {
                lines.add(
                    "frame",
                    format_args!("{} of {}", options.volume.frame.unwrap_or(0), report.frames),
                );
            }
            report.variable.iter().for_each(|name| lines.add("variable", name.escape_debug()));
            lines.samples(&report.samples);
        }
        InfoReport::Model(report) => describe_model(&mut lines, report),
        InfoReport::Etree(report) => describe_etree(&mut lines, report),
        InfoReport::Recipe(RecipeReport { domain, shapes, max_level }) => {
            lines.domain(domain);
            lines.add("shapes", format_args!("{shapes}, down to level {max_level}"));
        }
        InfoReport::CellList(CellListReport { dimension, cells, max_level }) => {
            let cells = grouped(*cells);
            lines.add(
                "cells",
                format_args!("{cells} in {dimension} dimensions, down to level {max_level}"),
            );
        }
        InfoReport::Objects(report) => lines.objects(report),
    }
    Ok(Printout::new(outcome, lines))
}

fn describe_database(lines: &mut Lines, report: &DatabaseReport) {
    lines.database(report);
    if let Some(source) = report.recipe["source"].as_str() {
        let flag = |key: &&str| {
            Some(format!(" --{} {}", key.replace('_', "-"), report.recipe[key].as_f64()?))
        };
        let flags: String =
            ["fmax", "ppw", "vs_min", "max_level"].iter().filter_map(flag).collect();
        lines.add("made from", format_args!("{}{flags}", source.escape_debug()));
    }
    for (key, text) in
        report.metadata.iter().filter(|(key, text)| NamedSets::listed(key, text).is_none())
    {
        lines.add("note", format_args!("{} = {}", quoted(key), quoted(text)));
    }
    for (level, elements) in &report.levels {
        lines.add(&format!("level {level}"), grouped(*elements));
    }
}

fn describe_model(lines: &mut Lines, report: &ModelReport) {
    lines.add("format", report.format);
    match &report.grid {
        ModelGrid::Layers { depths: [top, bottom] } => {
            lines.add("depths", format_args!("{} to {} m", rounded(*top, 9), rounded(*bottom, 9)))
        }
        ModelGrid::Samples { bounds, shape, .. } => {
            lines.add("samples", times(shape));
            lines.extent(bounds);
        }
    }
    lines.projection(&report.projection);
    for (name, variable) in &report.variables {
        let gaps = match variable.missing {
            0 => String::new(),
            missing => format!(", no data at {}", counted(missing, "sample")),
        };
        let range = &variable.range;
        let units = range.units.as_deref().unwrap_or("(no units)").escape_debug();
        lines.add(
            &name.escape_debug().to_string(),
            format_args!("{} {units}{gaps}", span(range.min, range.max, 6)),
        );
    }
    if let Some(histogram) = &report.histogram {
        lines.add(
            "values",
            format_args!("of {}, in the file's own units", report.histogram_of.escape_debug()),
        );
        lines.histogram(histogram);
    }
}

fn describe_etree(lines: &mut Lines, report: &EtreeReport) {
    lines.domain(&report.domain);
    lines.add(
        "octants",
        format_args!(
            "{}, {} interior",
            counted(report.elements, "leaf"),
            grouped(report.interior_octants)
        ),
    );
    let fields = report.fields.iter().map(|field| format!("{} ({})", field.name, field.r#type));
    lines.add("fields", Vec::from_iter(fields).join(", "));
    let dialect = report.dialect.unwrap_or("no known");
    lines.add("format", format_args!("etree, {}-endian, {dialect} metadata", report.byte_order));
}
