//! Coordinate reference systems (CRS): parsing and comparing names, and which ones mean degrees.

use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result, message};
use octweave_geometry::{Projection, degree_lengths};
use serde_json::{Value, json};

use crate::esri::esri_code;

/// Inclusive ranges of EPSG codes that hold geographic systems and no projected ones.
#[rustfmt::skip]
const GEOGRAPHIC: &[(u32, u32)] = &[
    (3819, 3824), (3888, 3889), (3906, 3906), (4001, 4025), (4027, 4036), (4040, 4047),
    (4052, 4055), (4074, 4081), (4120, 4216), (4218, 4388), (4463, 4466), (4469, 4470),
    (4472, 4472), (4475, 4483), (4490, 4490), (4555, 4558), (4600, 4646), (4657, 4765),
    (4801, 4811), (4813, 4821), (4823, 4824), (4883, 5013), (5132, 5132), (5228, 5233),
    (5245, 5246), (5251, 5252), (5263, 5264), (5323, 5324), (5340, 5342), (5353, 5354),
    (5359, 5360), (5364, 5365), (5370, 5381), (5392, 5393), (5451, 5451), (5464, 5464),
    (5467, 5467), (5488, 5489), (5498, 5500), (5524, 5527), (5545, 5546), (5560, 5561),
    (5592, 5593), (5628, 5628), (5681, 5681), (5830, 5830), (5885, 5886), (5942, 5942),
    (6134, 6135), (6144, 6144), (6207, 6207), (6310, 6311), (6318, 6325), (6349, 6349),
    (6364, 6365), (6649, 6649), (6667, 6668), (6696, 6700), (6705, 6706), (6782, 6783),
    (6881, 6883), (6892, 6892), (6894, 6894), (6917, 6917), (6979, 6983), (6986, 6990),
    (7034, 7042), (7072, 7073), (7084, 7088), (7133, 7139), (7372, 7373), (7400, 7400),
    (7404, 7404), (7406, 7406), (7408, 7410), (7414, 7414), (7423, 7423), (7657, 7686),
    (7797, 7798), (7816, 7816), (7843, 7844), (7880, 7881), (7885, 7886), (7900, 7931),
    (8042, 8043), (8085, 8086), (8231, 8255), (8349, 8351), (8360, 8360), (8399, 8431),
    (8449, 8449), (8542, 8545), (8684, 8685), (8694, 8699), (8817, 8818), (8860, 8902),
    (8906, 8907), (8916, 8949), (8972, 9019), (9053, 9140), (9147, 9148), (9152, 9153),
    (9183, 9184), (9248, 9248), (9251, 9251), (9253, 9253), (9267, 9267), (9286, 9294),
    (9299, 9299), (9308, 9309), (9332, 9333), (9364, 9364), (9372, 9372), (9379, 9384),
    (9403, 9403), (9422, 9453), (9462, 9470), (9474, 9475), (9500, 9547), (9656, 9657),
    (9695, 9696), (9701, 9707), (9723, 9739), (9754, 9758), (9763, 9763), (9776, 9785),
    (9866, 9866), (9871, 9871), (9883, 9893), (9907, 9907), (9924, 9924), (9939, 9939),
    (9948, 9950), (9964, 9964), (9969, 9969), (9974, 9974), (9989, 10158), (10175, 10178),
    (10185, 10185), (10191, 10191), (10196, 10196), (10204, 10204), (10209, 10209), (10214, 10214),
    (10219, 10219), (10224, 10224), (10229, 10229), (10237, 10237), (10245, 10245), (10249, 10249),
    (10252, 10252), (10256, 10256), (10260, 10260), (10265, 10265), (10268, 10268), (10272, 10272),
    (10277, 10277), (10283, 10284), (10293, 10305), (10307, 10312), (10318, 10328), (10345, 10414),
    (10468, 10468), (10474, 10475), (10486, 10488), (10507, 10507), (10545, 10571), (10605, 10606),
    (10623, 10623), (10628, 10628), (10651, 10659), (10670, 10673), (10679, 10686), (20001, 20001),
    (20033, 20041), (20043, 20046),
];

/// A coordinate system that a file declares.
pub(crate) struct Crs {
    /// `EPSG:N` where the code is known, or else the text.
    pub name: String,
    pub is_geographic: bool,
    /// Whether its name tells degrees from lengths. A code of another authority, such as IAU, does not.
    pub is_known: bool,
    /// The system as a GeoJSON `crs` member.
    pub member: Value,
}

/// The EPSG code in a code, a URN, a URL, or at the top level of WKT.
fn epsg_code(upper: &str) -> Option<u32> {
    if upper.ends_with("CRS84") || upper.ends_with("CRS84H") || upper == "WGS84" {
        return Some(4326);
    }
    // Of the two parts of a compound URN, the first is the horizontal one.
    let rest = match upper.contains('[') {
        true => upper
            .rsplit_once("[\"EPSG\",")?
            .1
            .strip_suffix("]]")
            .filter(|rest| !rest.contains(']'))?,
        false => upper.split_once("EPSG")?.1.split([',', '+', ' ']).next()?,
    };
    rest.trim_matches([' ', '"']).rsplit([':', '/', '#']).next()?.parse().ok()
}

fn is_geographic_text(upper: &str) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| upper.contains(word));
    has(&[
        "GEOGCS",
        "GEOGCRS",
        "GEODCRS",
        "GEOGRAPHICCRS",
        "=LONGLAT",
        "=LATLON",
        "=LONLAT",
        "CRS83",
        "CRS27",
        "ESRI:104",
        "ESRI::104",
    ]) && !has(&["PROJCS", "PROJCRS", "PROJECTEDCRS"])
}

impl Crs {
    /// From a code, a URN, a PROJ string or WKT.
    pub fn named(text: &str) -> Self {
        let (text, upper) = (text.trim(), text.trim().to_ascii_uppercase());
        let code = epsg_code(&upper);
        let is_listed =
            |code| GEOGRAPHIC.iter().any(|(first, last)| (*first..=*last).contains(&code));
        let is_geographic = code.is_some_and(is_listed) || is_geographic_text(&upper);
        let urn = match code.or_else(|| esri_code(text)) {
            Some(4326) => "urn:ogc:def:crs:OGC:1.3:CRS84".to_owned(),
            Some(code) => format!("urn:ogc:def:crs:EPSG::{code}"),
            None => text.to_owned(),
        };
        Self {
            name: code.map_or_else(|| text.to_owned(), |code| format!("EPSG:{code}")),
            is_geographic,
            is_known: is_geographic || code.is_some() || upper.contains(['[', '=']),
            member: json!({"type": "name", "properties": {"name": urn}}),
        }
    }

    /// From a GeoJSON `crs` member, which is kept as it is. Null declares nothing.
    pub fn from_member(member: Value) -> Option<Self> {
        let properties = &member["properties"];
        let text = [&member, &properties["name"], &properties["urn"], &properties["href"]]
            .into_iter()
            .find_map(Value::as_str);
        let code = || properties.get("code").map(|code| format!("EPSG:{code}").replace('"', ""));
        let crs = Self::named(&text.map(str::to_owned).or_else(code)?);
        Some(if member.is_object() { Self { member, ..crs } } else { crs })
    }

    /// The parameters of a projection in WKT, sorted. Zeros and ones are left out, since writers
    /// differ on listing them.
    fn parameters(&self) -> Option<Vec<f32>> {
        let upper = self.name.to_ascii_uppercase();
        let number = |rest: &str| rest.split([',', ']']).nth(1)?.trim().parse().ok();
        let mut all: Vec<f32> = upper.split("PARAMETER[").skip(1).filter_map(number).collect();
        all.retain(|x| *x != 0.0 && *x != 1.0);
        all.sort_by(f32::total_cmp);
        all.dedup();
        upper.starts_with("PROJCS").then_some(all)
    }

    /// Compares this system with `other`, which belongs to `owner`. Fails if they surely differ,
    /// unless `is_lenient`, and returns a warning if they may differ.
    pub fn agree(&self, other: &Self, owner: Message, is_lenient: bool) -> Result<Option<Message>> {
        if self.name == other.name {
            return Ok(None);
        }
        let [own, expected] = [self, other].map(|crs| quoted(crs.title()));
        let message = message![
            format!("its coordinate system is {own}, and that of "),
            owner,
            format!(" is {expected}")
        ];
        let have_codes = [self, other].iter().all(|crs| crs.name.starts_with("EPSG:"));
        let maps_differ = self.parameters().zip(other.parameters()).is_some_and(|(a, b)| a != b);
        if !is_lenient && (have_codes || maps_differ) {
            return Err(Error::input(message).with_hint("convert the files to one system"));
        }
        Ok(Some(message![message, "; they are taken to be the same"]))
    }

    /// Whether it is Web Mercator or World Mercator.
    pub fn is_mercator(&self) -> bool {
        let upper = self.name.to_ascii_uppercase();
        matches!(&*upper, "EPSG:3857" | "EPSG:3395" | "EPSG:3785" | "EPSG:900913")
            || ["WEB_MERCATOR", "PSEUDO-MERCATOR", "WORLD_MERCATOR"]
                .iter()
                .any(|n| upper.contains(n))
    }

    /// A short name, for messages.
    pub fn title(&self) -> &str {
        self.name.split('"').nth(1).unwrap_or(&self.name)
    }
}

/// A definition that other programs can read, as a PROJ string, a code or WKT, of the projection
/// that was given as `text`.
pub(super) fn projection_name(projection: &Projection, text: &str) -> String {
    let Some([longitude, latitude]) = projection.centre() else {
        // Our maps are in metres, whatever unit their text names.
        let is_unit = |word: &&str| word.starts_with("+units=") || word.starts_with("+to_meter=");
        return text.split_whitespace().filter(|word| !is_unit(word)).collect::<Vec<_>>().join(" ");
    };
    let [east, north] = degree_lengths(latitude);
    let radius = north.to_degrees();
    if east <= north {
        let parallel = (east / north).acos().to_degrees();
        return format!(
            "+proj=eqc +lat_ts={parallel} +lat_0={latitude} +lon_0={longitude} +R={radius}"
        );
    }
    // Near the equator a degree of longitude is longer than one of latitude, which no parallel of a
    // sphere can match. The map then needs a stretch, which only WKT can express.
    let (degree, metre) = (r#"ANGLEUNIT["degree",0.0174532925199433]"#, r#"LENGTHUNIT["metre",1]"#);
    let terms = [
        ("A0", 0.0),
        ("A1", east / north),
        ("A2", 0.0),
        ("B0", -north * latitude),
        ("B1", 0.0),
        ("B2", 1.0),
    ]
    .map(|(name, value)| {
        let unit = if name.ends_with('0') { metre } else { r#"SCALEUNIT["unity",1]"# };
        format!(r#"PARAMETER["{name}",{value},{unit}]"#)
    });
    format!(
        concat!(
            r#"DERIVEDPROJCRS["Equirectangular",BASEPROJCRS["Square",BASEGEOGCRS["Sphere","#,
            r#"DATUM["Sphere",ELLIPSOID["Sphere",{},0]]],CONVERSION["Square","#,
            r#"METHOD["Equidistant Cylindrical (Spherical)"],PARAMETER["Longitude of natural origin",{},{}]]],"#,
            r#"DERIVINGCONVERSION["Stretch",METHOD["Affine parametric transformation",ID["EPSG",9624]],{}],"#,
            r#"CS[Cartesian,2],AXIS["x",east],AXIS["y",north],{}]"#,
        ),
        radius,
        longitude,
        degree,
        terms.join(","),
        metre
    )
}
