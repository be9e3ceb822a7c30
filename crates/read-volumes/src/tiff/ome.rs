//! OME-TIFF's description: XML that lists images, and maps their planes to directories in any
//! number of files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Context, Error, Result};
use octweave_text::decode;
use roxmltree::{Document, Node};

use super::axes::Axes;
use super::calibration::Calibration;
use super::directory::TiffFile;
use super::image::{Image, PlaneRun, Start};
use super::planes::description;
use crate::header::checked_product;

/// The most bytes in a companion file, as in a description.
const MAX_BYTES: u64 = 64 << 20;

pub(super) fn is_ome(text: &str) -> bool {
    text.trim_start().starts_with('<') && (text.contains("<OME") || text.contains(":OME"))
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn number<T: FromStr>(node: Node, name: &str) -> Result<Option<T>> {
    let parse = |text: &str| {
        let wrong = |_| Error::input(format!("OME's {name} cannot be {}", quoted(text)));
        text.trim().parse().map_err(wrong)
    };
    node.attribute(name).map(parse).transpose()
}

/// The length of an extra axis that a Modulo annotation folds into Z, such as angles or tiles.
fn folded_into_z(annotation: Node) -> Result<Option<usize>> {
    let Some(along) = annotation.descendants().find(|n| n.tag_name().name() == "ModuloAlongZ")
    else {
        return Ok(None);
    };
    Ok(Some(match (number::<f64>(along, "Start")?, number::<f64>(along, "End")?) {
        (Some(start), Some(end)) => {
            ((end - start) / number(along, "Step")?.unwrap_or(1.0) + 1.5) as usize
        }
        _ => children(along, "Label").count(),
    }))
}

/// The OME document that describes a TIFF file.
struct Metadata<'a> {
    /// The TIFF file, and the identifier by which the XML may refer to it.
    path: &'a Path,
    uuid: Option<&'a str>,
    /// The file that holds the XML. Other files' names start from its folder.
    home: &'a Path,
    /// The samples in a pixel of the TIFF file, for channels that do not say.
    samples: usize,
}

impl Metadata<'_> {
    fn file(&self, data: Node) -> Result<PathBuf> {
        let Some(uuid) = children(data, "UUID").next() else { return Ok(self.path.to_owned()) };
        match (uuid.text().map(str::trim), uuid.attribute("FileName")) {
            // This holds even after the file has been renamed.
            (Some(id), _) if Some(id) == self.uuid => Ok(self.path.to_owned()),
            (_, Some(name)) => Ok(self.home.parent().unwrap_or(self.home).join(name)),
            _ => Err(Error::input(
                "the OME description puts planes in another file, and does not name it",
            )),
        }
    }

    /// `lengths` are those of the three axes after X and Y, in the stored order.
    fn run(&self, data: Node, lengths: &[(char, usize)]) -> Result<PlaneRun> {
        let (mut first, mut stride) = (0, 1);
        for (letter, length) in lengths {
            let index: usize = number(data, &format!("First{letter}"))?.unwrap_or(0);
            if index >= *length {
                return Err(Error::input(format!(
                    "OME's First{letter} is {index}, in an axis of {length}"
                )));
            }
            (first, stride) = (first + index * stride, stride * length);
        }
        // Without a count, a run is one plane if it names its directory, and else the whole file.
        let directory = number(data, "IFD")?;
        let count = number(data, "PlaneCount")?.or(number(data, "NumPlanes")?).filter(|n| *n > 0);
        let count =
            count.unwrap_or(if directory.is_some() { 1 } else { stride }).min(stride - first);
        Ok(PlaneRun {
            first,
            count,
            file: self.file(data)?,
            start: Start::Directory(directory.unwrap_or(0)),
        })
    }

    fn image(&self, pixels: Node, folded: usize) -> Result<Image> {
        let order = pixels.attribute("DimensionOrder").unwrap_or("XYZCT");
        if !["XYZCT", "XYZTC", "XYCZT", "XYCTZ", "XYTZC", "XYTCZ"].contains(&order) {
            return Err(Error::input(format!("OME's DimensionOrder cannot be {}", quoted(order))));
        }
        let size =
            |letter| Ok::<usize, Error>(number(pixels, &format!("Size{letter}"))?.unwrap_or(1));
        let channel = children(pixels, "Channel").next();
        let samples = channel.map_or(Ok(None), |channel| number(channel, "SamplesPerPixel"))?;
        let samples = samples.unwrap_or(self.samples).max(1);
        let (mut lengths, mut axes, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for letter in order.chars().skip(2) {
            let length = size(letter)?.div_ceil(if letter == 'C' { samples } else { 1 });
            lengths.push((letter, length));
            match letter {
                'Z' if folded > 0 && length.is_multiple_of(folded) => {
                    axes.extend([('Q', folded), ('Z', length / folded)])
                }
                _ => axes.push((letter, length)),
            }
        }
        checked_product(&[size('X')?, size('Y')?])?;
        let axes = Axes::new(axes)?;
        let runs = children(pixels, "TiffData").map(|data| self.run(data, &lengths));
        let mut runs = runs.collect::<Result<Vec<_>>>()?;
        runs.sort_by_key(|run| run.first);
        let [x, y, z] = ['X', 'Y', 'Z'].map(|axis| number(pixels, &format!("PhysicalSize{axis}")));
        let units = ['X', 'Y', 'Z']
            .map(|axis| pixels.attribute(&*format!("PhysicalSize{axis}Unit")).unwrap_or("um"));
        Ok(Image {
            runs: Some(runs).filter(|runs| !runs.is_empty()),
            size: number(pixels, "SizeX")?.zip(number(pixels, "SizeY")?).map(Into::into),
            calibration: Calibration::new([x?, y?, z?], units, &mut warnings),
            warnings,
            ..Image::new(axes)
        })
    }

    fn images(&self, root: Node) -> Result<Vec<Image>> {
        let mut folds = HashMap::new();
        for annotation in children(root, "StructuredAnnotations").flat_map(|all| all.children()) {
            folds.extend(annotation.attribute("ID").zip(folded_into_z(annotation)?));
        }
        let mut images = Vec::new();
        for node in children(root, "Image") {
            let Some(pixels) = children(node, "Pixels").next() else { continue };
            let mut annotations =
                children(node, "AnnotationRef").chain(children(pixels, "AnnotationRef"));
            let folded = annotations.find_map(|reference| folds.get(reference.attribute("ID")?));
            let name = node.attribute("Name").unwrap_or_default().to_owned();
            images.push(Image { name, ..self.image(pixels, folded.copied().unwrap_or(1))? });
        }
        if images.len() > 1 {
            images.retain(|image| image.runs.is_some());
        }
        if images.is_empty() {
            return Err(Error::input(
                "the OME description does not say where any image's planes are",
            ));
        }
        Ok(images)
    }
}

fn parse(text: &str) -> Result<Document<'_>> {
    // The parser recurses, and no OME document is nested deeply.
    if crate::keys::xml_depth(text) > 64 {
        return Err(Error::limit("the OME description is nested over 64 deep"));
    }
    Document::parse(text.trim())
        .map_err(|error| Error::input(format!("the OME description is malformed: {error}")))
}

/// The XML in a companion file, or in the one TIFF file of a set that has it all.
fn companion(path: &Path) -> Result<String> {
    if let Ok(tiff) = TiffFile::open(path) {
        return description(&tiff.directory(tiff.first)?);
    }
    let metadata = path.metadata()?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES {
        return Err(Error::limit("an OME companion must be a plain file of at most 64 MiB"));
    }
    Ok(decode(&std::fs::read(path)?).into_owned())
}

/// The images that the description of the file at `path` lists.
pub(super) fn images(text: &str, path: &Path, samples: usize) -> Result<Vec<Image>> {
    let document = parse(text)?;
    let root = document.root_element();
    let own = Metadata { path, uuid: root.attribute("UUID"), home: path, samples };
    let Some(name) = children(root, "BinaryOnly").find_map(|node| node.attribute("MetadataFile"))
    else {
        return own.images(root);
    };
    let home = path.parent().unwrap_or(path).join(name);
    let read = |text: String| Metadata { home: &home, ..own }.images(parse(&text)?.root_element());
    companion(&home).and_then(read).in_file(&home)
}
