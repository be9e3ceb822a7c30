//! Sources as a table, with a moment tensor, a fault or a force in each row.

use octweave_base::text::rounded;
use octweave_base::{Error, Result};

use super::positions::has_position;
use super::setting::Setting;
use super::stations::check_burial;
use crate::columns::{Columns, Input, Measure, Row};
use crate::waves::history::{History, LEAD};
use crate::waves::sources::{Action, Fault, Source};

const ACTIONS: &str =
    "mxx,myy,mzz,mxy,mxz,myz, or strike,dip,rake with moment or magnitude, or fx,fy,fz";

pub(super) fn read(input: &Input, setting: &mut Setting) -> Result<Vec<Source>> {
    let columns = Columns::find(input, &has_position)?.ok_or_else(|| {
        Error::input("this is no CMTSOLUTION, no SRF and no table of sources")
            .with_hint(format!("a table has x,y,z or lon,lat,depth, and then {ACTIONS}"))
    })?;
    let position = columns.position()?;
    let tensor = columns.group(
        [&["mxx"], &["myy"], &["mzz"], &["mxy", "myx"], &["mxz", "mzx"], &["myz", "mzy"]],
        Measure::Moment,
    )?;
    let angles = columns.group([&["strike"], &["dip"], &["rake"]], Measure::Angle)?;
    let force = columns.group([&["fx"], &["fy"], &["fz"]], Measure::Force)?;
    let moment = columns.column(&["moment", "m0"], Measure::Moment)?;
    let magnitude = columns.column(&["magnitude", "mw", "mag"], Measure::Magnitude)?;
    let (time, sigma) = (
        columns.column(&["time", "t0"], Measure::Time)?,
        columns.column(&["sigma"], Measure::Time)?,
    );
    let burial = columns.column(&["burial"], Measure::Length)?;
    columns.place(&|name| name == "name")?;
    if !columns.unused().is_empty() {
        columns.warn(
            setting,
            &format!("the sources' columns {} are not used", columns.unused().join(", ")),
        );
    }
    let fault = |row: &Row, [strike, dip, rake]: [f64; 3], north: f64| {
        if !(0.0..=90.0).contains(&dip) {
            return Err(Error::input(format!(
                "dip is {}, and must be from 0 to 90 degrees",
                rounded(dip, 6)
            )));
        }
        let fault = Fault::new(strike + north, dip);
        Ok(Action::Moment(fault.tensor(
            fault.slip(rake),
            2.0 * scalar_moment(row.optional(moment)?, row.optional(magnitude)?)?,
        )))
    };
    let sources = columns.rows(setting, &|row, setting| {
        let ([x, y], z) = position.read(row, setting)?;
        let burial = row.optional(burial)?;
        burial.map_or(Ok(()), |burial| check_burial(burial, z))?;
        let buried = burial.map(|burial| Ok::<_, Error>((setting.ground)([x, y])? - burial));
        let z = (z.or(buried.transpose()?).or(row.optional(position.elevation)?))
            .ok_or_else(|| Error::input("the source has no z, no depth and no burial"))?;
        let action = match (row.group(tensor)?, row.group(angles)?, row.group(force)?) {
            (Some([xx, yy, zz, xy, xz, yz]), None, None) => {
                Action::Moment([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
            }
            (None, Some(angles), None) => fault(row, angles, setting.north([x, y]))?,
            (None, None, Some(force)) => Action::Force(force),
            _ => {
                return Err(Error::input(format!(
                    "a source needs exactly one of these: {ACTIONS}"
                )));
            }
        };
        let sigma = match row.optional(sigma)? {
            Some(own) if own <= 0.0 && setting.sigma.is_none() => {
                return Err(Error::input(format!(
                    "sigma is {}, and must be above zero",
                    rounded(own, 6)
                )));
            }
            own => setting.sigma_for(own),
        };
        let history =
            History::Gaussian { time: row.optional(time)?.unwrap_or(LEAD * sigma), sigma };
        Ok(Source { row: row.number, position: [x, y, z], action, history })
    })?;
    let places = Vec::from_iter(sources.iter().map(|one| [one.position[0], one.position[1]]));
    columns.doubt_places(&position, &places, setting);
    // Catalogues count in kilometres, and do not say so.
    let deepest = sources.iter().map(|source| -source.position[2]).fold(0.0, f64::max);
    if position.depth.is_some_and(|depth| columns.is_bare(depth))
        && deepest > 0.0
        && -1000.0 * deepest >= setting.bounds[0][2]
    {
        let deepest = rounded(deepest, 6);
        columns.warn(setting, &format!("no source is deeper than {deepest} m; name the column \"depth (km)\" or \"depth (m)\" to settle its units"));
    }
    Ok(sources)
}

/// The moment of a fault, from its own or from its moment magnitude.
fn scalar_moment(moment: Option<f64>, magnitude: Option<f64>) -> Result<f64> {
    let fault = match (moment, magnitude.map(|mw| libm::pow(10.0, 1.5 * mw + 9.1))) {
        _ if moment.is_some_and(|moment| moment < 0.0) => "moment is below zero",
        _ if magnitude.is_some_and(|mw| mw.abs() > 12.0) => {
            "magnitude is beyond 12; is it a moment?"
        }
        // Catalogues round a magnitude to a tenth.
        (Some(given), Some(implied)) if !(0.7..1.4).contains(&(given / implied)) => {
            "moment, in N·m, and magnitude disagree"
        }
        (Some(moment), _) | (None, Some(moment)) => return Ok(moment),
        (None, None) => "a fault needs a moment or a magnitude",
    };
    Err(Error::input(fault))
}
