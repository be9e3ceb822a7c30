//! Gauss-Lobatto points on the interval from 0 to 1, and interpolation between them.

/// The `degree + 1` points, in ascending order and exactly symmetric.
pub fn points(degree: usize) -> Vec<f64> {
    let mut points = vec![0.5; degree + 1];
    for index in 0..degree.div_ceil(2) {
        // Newton's method on (1 - x²) P'(x), from the Chebyshev points.
        let mut x = -(std::f64::consts::PI * index as f64 / degree as f64).cos();
        for _ in 0..20 {
            let (below, legendre) = (2..=degree)
                .map(|n| n as f64)
                .fold((1.0, x), |(a, b), n| (b, ((2.0 * n - 1.0) * x * b - (n - 1.0) * a) / n));
            x -= (x * legendre - below) / ((degree + 1) as f64 * legendre);
        }
        points[degree - index] = (1.0 - x) / 2.0;
        points[index] = 1.0 - points[degree - index];
    }
    points
}

/// The value at `x` of each point's Lagrange polynomial. At a point they are exactly 0 and 1.
pub fn lagrange(points: &[f64], x: f64) -> Vec<f64> {
    let factor =
        |own: f64, other: f64| if own == other { 1.0 } else { (x - other) / (own - other) };
    points.iter().map(|own| points.iter().map(|other| factor(*own, *other)).product()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_are_the_known_ones() {
        assert_eq!((points(1), points(2)), (vec![0.0, 1.0], vec![0.0, 0.5, 1.0]));
        for (degree, x) in
            [(3, 0.2f64.sqrt()), (4, (3f64 / 7.0).sqrt()), (8, 0.899_757_995_411_460_2)]
        {
            assert!((points(degree)[degree - 1] - (1.0 + x) / 2.0).abs() < 1e-15);
        }
    }
}
