//! LZF, which h5py offers as a fast compressor.

/// Returns `None` if the bytes are damaged, or give more than `most`.
///
/// ```text
/// 000lllll                       l + 1 plain bytes follow
/// lllddddd [llllllll] dddddddd   copy l + 2 bytes from d + 1 back; the second l is added if the first is 7
/// ```
pub(super) fn decompress(mut rest: &[u8], most: usize) -> Option<Vec<u8>> {
    let (mut out, next) =
        (Vec::new(), |rest: &mut &[u8]| rest.split_off_first().map(|byte| usize::from(*byte)));
    while let Some(control) = next(&mut rest) {
        if control < 32 {
            out.extend_from_slice(rest.split_off(..=control)?);
        } else {
            let length = 2 + (control >> 5) + if control >> 5 == 7 { next(&mut rest)? } else { 0 };
            let start = out.len().checked_sub(1 + ((control & 31) << 8 | next(&mut rest)?))?;
            let end = out.len() + length;
            while out.len() < end {
                out.extend_from_within(start..out.len().min(start + end - out.len()));
            }
        }
        (out.len() <= most).then_some(())?;
    }
    Some(out)
}
