//! The EPSG codes of the coordinate systems that a shapefile's `.prj` gives only by Esri's name.

/// Families of zones: the name before the zone's number, what follows it, the zones, and the code
/// that zone 0 would have.
const ZONES: [(&str, &str, [u32; 2], u32); 9] = [
    ("WGS_1984_UTM_Zone_", "N", [1, 60], 32600),
    ("WGS_1984_UTM_Zone_", "S", [1, 60], 32700),
    ("ETRS_1989_UTM_Zone_", "N", [28, 37], 25800),
    ("ED_1950_UTM_Zone_", "N", [28, 38], 23000),
    ("NAD_1983_UTM_Zone_", "N", [1, 23], 26900),
    ("NAD_1927_UTM_Zone_", "N", [1, 22], 26700),
    ("SIRGAS_2000_UTM_Zone_", "S", [17, 25], 31960),
    ("GDA_1994_MGA_Zone_", "", [48, 58], 28300),
    ("GDA2020_MGA_Zone_", "", [46, 59], 7800),
];

const NAMES: [(&str, u32); 18] = [
    ("GCS_WGS_1984", 4326),
    ("GCS_ETRS_1989", 4258),
    ("GCS_North_American_1983", 4269),
    ("WGS_1984_Web_Mercator_Auxiliary_Sphere", 3857),
    ("ETRS_1989_LAEA", 3035),
    ("British_National_Grid", 27700),
    ("IRENET95_Irish_Transverse_Mercator", 2157),
    ("RD_New", 28992),
    ("Belge_Lambert_1972", 31370),
    ("RGF_1993_Lambert_93", 2154),
    ("CH1903+_LV95", 2056),
    ("CH1903_LV03", 21781),
    ("SWEREF99_TM", 3006),
    ("EUREF_FIN_TM35FIN", 3067),
    ("EUREF-FIN_TM35FIN", 3067),
    ("S-JTSK_Krovak_East_North", 5514),
    ("NZGD_2000_New_Zealand_Transverse_Mercator", 2193),
    ("NAD_1983_Contiguous_USA_Albers", 5070),
];

/// The code of a system in well-known text, if it is a common one. Any other is passed on as text,
/// from which PROJ finds the code.
pub(crate) fn esri_code(wkt: &str) -> Option<u32> {
    // People change the unit and keep the name.
    let name = wkt
        .split('"')
        .nth(1)
        .filter(|_| wkt.starts_with("GEOGCS") || wkt.contains(r#"UNIT["Meter",1"#))?;
    let zoned = ZONES.iter().find_map(|(family, half, [first, last], base)| {
        let zone = name.strip_prefix(family)?.strip_suffix(half)?.parse::<u32>().ok()?;
        (*first..=*last).contains(&zone).then(|| base + zone)
    });
    zoned.or_else(|| Some(NAMES.iter().find(|known| known.0 == name)?.1))
}
