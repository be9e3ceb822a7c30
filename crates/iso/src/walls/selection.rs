//! Which labels get walls, and which are merged.

use std::str::FromStr;

use octweave_base::text::quoted;
use octweave_base::{Error, Result};

/// A text such as `1-116,200+201`, where `A+B` merges B into A. Labels that are not chosen count as 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selection {
    /// Ranges that do not overlap, in order, with both ends.
    chosen: Vec<[i128; 2]>,
    /// The same, each with the label that it becomes.
    merged: Vec<([i128; 2], i128)>,
}

const ALL: [i128; 2] = [i64::MIN as i128, u64::MAX as i128];

/// `7`, `1-116` or `-5--2`.
fn range(text: &str) -> Option<[i128; 2]> {
    let text = text.trim();
    let dash = text.char_indices().skip(1).find(|(_, letter)| matches!(letter, '-' | '–'));
    let ends = dash.map_or([text; 2], |(at, dash)| [&text[..at], &text[at + dash.len_utf8()..]]);
    let [low, high] =
        ends.map(|end| end.trim().parse().ok().filter(|own| (ALL[0]..=ALL[1]).contains(own)));
    Some([low?, high?]).filter(|[low, high]| low <= high)
}

impl Default for Selection {
    fn default() -> Self {
        Self { chosen: vec![ALL], merged: Vec::new() }
    }
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut chosen, mut merged) = (Vec::new(), Vec::new());
        for item in text.split(',') {
            let ranges = match item.trim().eq_ignore_ascii_case("all") {
                true => Some(vec![ALL]),
                false => item.split('+').map(range).collect::<Option<Vec<_>>>(),
            };
            let ranges =
                ranges.filter(|all| all.len() == 1 || all[0][0] == all[0][1]).ok_or_else(|| {
                    Error::argument(format!("{} is no label, range or merge", quoted(item)))
                        .with_hint("give all, or a list such as 1-116,200+201")
                })?;
            chosen.push(ranges[0]);
            merged.extend(ranges[1..].iter().map(|own| (*own, ranges[0][0])));
        }
        chosen.sort_unstable();
        chosen.dedup_by(|next, last| {
            let overlaps = next[0] <= last[1];
            last[1] = if overlaps { last[1].max(next[1]) } else { last[1] };
            overlaps
        });
        merged.sort_unstable();
        merged.dedup();
        let all = Self { chosen, merged };
        let twice = all.merged.array_windows().find(|[a, b]| b.0[0] <= a.0[1]).map(|[_, b]| b.0[0]);
        let chained = all.merged.iter().map(|own| own.1).find(|label| all.apply(*label) != *label);
        match twice.or(chained) {
            Some(label) => Err(Error::argument(format!("the label {label} is in two merges"))
                .with_hint("write them as one, such as 1+2+3")),
            None => Ok(all),
        }
    }
}

impl Selection {
    /// What a label of the image counts as.
    pub(super) fn apply(&self, label: i128) -> i128 {
        let merge = self.merged.get(self.merged.partition_point(|own| own.0[1] < label));
        let chosen = self.chosen.get(self.chosen.partition_point(|own| own[1] < label));
        match merge.filter(|own| own.0[0] <= label) {
            Some((_, target)) => *target,
            None => chosen.filter(|own| own[0] <= label).map_or(0, |_| label),
        }
    }

    /// The labels that were chosen one by one.
    pub fn singles(&self) -> impl Iterator<Item = i128> {
        self.chosen.iter().filter(|[low, high]| low == high && *low != 0).map(|own| own[0])
    }
}
