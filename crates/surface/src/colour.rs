//! The colours that tell sheets apart.

/// A sheet's red, green and blue in linear light. The first is ivory, and the hues of the rest are
/// a golden angle apart.
pub fn colour(sheet: usize) -> [f64; 3] {
    if sheet == 0 {
        return [0.80, 0.66, 0.48];
    }
    let hue = 0.58 + (sheet - 1) as f64 * 0.381_966;
    [0.0, 2.0, 1.0].map(|thirds| {
        let wave = (((hue + thirds / 3.0).fract() * 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0);
        (0.32 + 0.52 * wave).powi(2)
    })
}
